"""The geometry of a target, in cells, and the code on it that lets a scan be read with no other file.

A target has a mark in each corner and its code twice, at the top and the bottom. Between them lies one strip for each
ink: the patches of a wedge, or a field of dots. A colour chart has the same marks and code round its patches.

A `layout` says how large a target is: 1 to MOST_INKS for so many strips, and beyond that one for each of CHART_ROWS.
"""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rip_workers.fields.inkset import PROCESS_PLATES, InkSet
from rip_workers.press.spread import Floats

WIDTH = 72
MOST_INKS = 4  # on one target, which then fits A4 and letter
# Close steps, since a diffusion screen's gain changes with its texture. Not 50, where it may lock into a pattern.
TINTS = tuple(sorted((0, 2, 4, *range(1, 100, 2), 98, 100)))
MARK = 5
PATCH = 5
DOT_PITCH = 2
LEFT = 3
CODE_SHAPE = (3, 48)
CELL_MM = 1.4
CHART_WIDTH, CHART_PATCH, CHART_COLUMNS = 136, 6, 21
CHART_ROWS = (1, 5, 10, 20, 27)  # of the strip, and of the charts for more and more inks; the last fills A4 or letter
LAYOUTS = range(1, MOST_INKS + len(CHART_ROWS) + 1)
VERSIONS = _OF_STRIPS, _OF_CHART = 1, 2
_BORDER, _HEADING = 9, 3
_CHART_LEFT = 6
_COLUMNS, _ROWS, _LABEL = 11, 5, 2
_STRIP = _HEADING + _ROWS * (_LABEL + PATCH)
_FIELD_BITS = {
    "version": 2,
    "has_dots": 1,
    "mirrored": 1,
    "negative": 1,
    "bits": 4,
    "screen": 12,
    "centi_dpi_x": 22,
    "centi_dpi_y": 22,
    "cell_x": 11,
    "cell_y": 11,
    "dot_x": 6,
    "dot_y": 6,
    "ink_count": 3,
    "process": 7,
    "spots": 15,
}
_CHECK_BITS = CODE_SHAPE[0] * CODE_SHAPE[1] - sum(_FIELD_BITS.values())
_WHITENING = np.unpackbits(np.arange(1, 19, dtype=np.uint8) * np.uint8(167))  # breaks up long runs of one colour
_MOST_DOUBTFUL_BITS = 8


def digest(field: str, names: Sequence[str]) -> int:
    """Returns a checksum of these names that fits a field of the code. The names themselves are too long."""
    return zlib.crc32("\n".join(names).casefold().encode()) % 2 ** _FIELD_BITS[field]


def in_target_order(inks: InkSet) -> tuple[str, ...]:
    """Returns the inks as their strips follow each other. The code names those with a process ink's name first."""
    every = (*inks.process, *inks.spots)
    return (*(ink for ink in PROCESS_PLATES if ink in every), *(ink for ink in every if ink not in PROCESS_PLATES))


def largest(field: str) -> int:
    """Returns the largest value that a field of the code can hold."""
    return 2 ** _FIELD_BITS[field] - 1


@dataclass(frozen=True)
class Target:
    """What a target's code says about it: how it was made, and which inks it shows."""

    has_dots: int
    mirrored: int
    negative: int
    bits: int
    screen: int  # a digest of its name
    centi_dpi_x: int
    centi_dpi_y: int
    cell_x: int  # in dots of the plate
    cell_y: int
    dot_x: int
    dot_y: int
    ink_count: int
    process: int  # one bit for each process plate that has a strip
    spots: int  # a digest of the names of the other strips
    version: int = _OF_STRIPS

    @classmethod
    def of_chart(cls, inks: Sequence[str], total: int, patches: int) -> Self:
        """Returns the code of a colour chart, which has its own use for two fields and none for most."""
        own = {"cell_x": total, "cell_y": patches // CHART_COLUMNS, "spots": digest("spots", inks), "ink_count": 1}
        return cls(**dict.fromkeys(_FIELD_BITS, 0) | own | {"version": _OF_CHART})

    @property
    def is_chart(self) -> bool:
        return self.version == _OF_CHART

    @property
    def chart_total(self) -> int:
        return self.cell_x

    @property
    def chart_rows(self) -> int:
        return self.cell_y

    @property
    def layout(self) -> int:
        is_known = self.is_chart and self.chart_rows in CHART_ROWS
        return MOST_INKS + 1 + CHART_ROWS.index(self.chart_rows) if is_known else self.ink_count

    def code(self) -> NDArray[np.bool_]:
        """Returns the code's cells, true where inked: the fields, followed by their checksum."""
        digits = "".join(f"{getattr(self, field):0{bits}b}" for field, bits in _FIELD_BITS.items())
        digits += f"{zlib.crc32(digits.encode()) % 2**_CHECK_BITS:0{_CHECK_BITS}b}"
        return (np.array([*map(int, digits)]) != _WHITENING).reshape(CODE_SHAPE)

    @classmethod
    def from_codes(cls, upper: NDArray[np.bool_], lower: NDArray[np.bool_]) -> Self | None:
        """Decodes a target from the two scanned copies of its code, or returns None if that fails.

        Where dust makes the copies differ, mixtures of them are tried until one has the right checksum.
        """
        for code in _readings(upper, lower):
            digits = iter("".join(map(str, (code.ravel() != _WHITENING).astype(int))))
            target = cls(**{field: int("".join(itertools.islice(digits, n)), 2) for field, n in _FIELD_BITS.items()})
            if target.ink_count and (target.code() == code).all():
                return target
        return None


def _readings(upper: NDArray[np.bool_], lower: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Yields the codes that two copies may stand for: each copy, then mixtures of the two."""
    yield from (upper, lower, upper & lower, upper | lower)
    doubtful = np.flatnonzero(upper != lower)
    if len(doubtful) <= _MOST_DOUBTFUL_BITS:
        for choice in itertools.product((False, True), repeat=len(doubtful)):
            code = upper.copy()
            code.flat[doubtful] = choice
            yield code


def height(ink_count: int) -> int:
    return 2 * _BORDER + ink_count * _STRIP


def size(layout: int) -> tuple[int, int]:
    if layout <= MOST_INKS:
        return WIDTH, height(layout)
    return CHART_WIDTH, 2 * _BORDER + _HEADING + CHART_PATCH * CHART_ROWS[layout - MOST_INKS - 1]


def mark_centres(layout: int) -> Floats:
    """Returns the centres of the corner marks, clockwise from the top left. Like every place here, each is (x, y)."""
    near = LEFT + MARK / 2 - 1
    right, bottom = np.subtract(size(layout), near)
    return np.array([(near, near), (right, near), (right, bottom), (near, bottom)])


def code_corners(layout: int) -> list[tuple[int, int]]:
    """Returns the top left corner of each of the code's two copies."""
    across, down = size(layout)
    left = (across - CODE_SHAPE[1]) // 2
    return [(left, 2), (left, down - 2 - CODE_SHAPE[0])]


def chart_corners(patches: int) -> Floats:
    """Returns the top left corner of each patch of a colour chart."""
    row, column = np.divmod(np.arange(patches), CHART_COLUMNS)
    return np.column_stack([_CHART_LEFT + column * CHART_PATCH, _BORDER + _HEADING + row * CHART_PATCH]).astype(float)


def strip_top(strip: int) -> int:
    return _BORDER + strip * _STRIP


def patch_corners(strip: int) -> Floats:
    """Returns the top left corner of each tint's patch in a strip of the wedge."""
    row, column = np.divmod(np.arange(len(TINTS)), _COLUMNS)
    top = strip_top(strip) + _HEADING + _LABEL
    return np.column_stack([LEFT + column * (PATCH + 1), top + row * (PATCH + _LABEL)]).astype(float)


def swatch_box(strip: int) -> tuple[int, int, int, int]:
    """Returns the left, top, width and height of the solid in a strip of dots, which shows the ink's colour.

    That colour decides in which channels of the scan the dots are read.
    """
    return WIDTH - LEFT - 8, strip_top(strip), 8, 2


def dot_grid(strip: int) -> tuple[range, range]:
    """Returns the cell corners across and down at which dots are centred."""
    top = strip_top(strip)
    return range(LEFT + 1, WIDTH - LEFT, DOT_PITCH), range(top + _HEADING + 1, top + _STRIP - 1, DOT_PITCH)


def paper_places(layout: int) -> Floats:
    """Returns places that are bare: all round a chart; or on a wedge beside each label, down both sides and below."""
    if layout > MOST_INKS:
        across, down = size(layout)
        sides = [(x, y) for x in (2, across - 2) for y in range(_BORDER, down - _BORDER + 1, 3)]
        return np.array(
            [*sides, *((x, y) for y in (_BORDER - 1, down - _BORDER + 1.5) for x in range(10, across - 9, 4))]
        )
    ink_count = layout
    beside = [np.add(patch_corners(strip), (PATCH - 0.5, -1)) for strip in range(ink_count)]
    margins = [
        (x, y) for x in (LEFT - 1.5, WIDTH - LEFT + 0.5) for y in range(_BORDER, height(ink_count) - _BORDER + 2, 3)
    ]
    below = [(x, height(ink_count) - _BORDER + 1) for x in range(12, WIDTH - 11, 6)]
    return np.vstack([*beside, margins, below])
