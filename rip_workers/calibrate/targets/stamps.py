"""What is drawn on a target, as stamps that can be laid into any band."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from rip_workers.calibrate.targets import geometry
from rip_workers.calibrate.targets.geometry import Target
from rip_workers.color.lookup import SOLID

_TEXT_ROWS = 96  # text is drawn at this height, then scaled to the plate's dots


class Stamp(NamedTuple):
    """A rectangle of one ink's amounts, and the place of its top left corner in dots."""

    ink: str
    left: int
    top: int
    amounts: NDArray[np.uint16]


class TargetStamps:
    """Everything that is drawn on one target, from which any band of any ink can be made.

    `key_ink` prints the marks, the code and the text, since a pale ink could not be found in a scan.
    """

    def __init__(self, target: Target, inks: Sequence[str], key_ink: str, caption: str) -> None:
        self._target, self._key_ink = target, key_ink
        self.width, self.height = geometry.WIDTH * target.cell_x, geometry.height(len(inks)) * target.cell_y
        self._stamps = [*self._frame(), self._text(caption, 12, 6, 48, 2)]
        for strip, ink in enumerate(inks):
            self._stamps.append(self._text(ink, geometry.LEFT, geometry.strip_top(strip), 54, 2.6))
            self._stamps += self._dots(strip, ink) if target.has_dots else self._patches(strip, ink)

    def band(self, ink: str, rows: range) -> NDArray[np.uint16]:
        """Returns one ink's amounts in these rows, negative or mirrored if the target is."""
        band = np.zeros((len(rows), self.width), np.uint16)
        for own, left, top, amounts in self._stamps:
            if own == ink and top < rows.stop and top + len(amounts) > rows.start:
                part, start = amounts[max(rows.start - top, 0) : rows.stop - top], max(top - rows.start, 0)
                band[start : start + len(part), left : left + part.shape[1]] = part
        band = ~band if self._target.negative else band
        return band[:, ::-1] if self._target.mirrored else band

    def _box(self, ink: str, left: float, top: float, width: float, height: float, amount: int = SOLID) -> Stamp:
        across, down = self._target.cell_x, self._target.cell_y
        amounts = np.broadcast_to(np.uint16(amount), (round(height * down), round(width * across)))
        return Stamp(ink, round(left * across), round(top * down), amounts)

    def _frame(self) -> Iterator[Stamp]:
        for x, y in geometry.mark_centres(self._target.ink_count):
            for side, amount in ((geometry.MARK, SOLID), (geometry.MARK - 2, 0), (geometry.MARK - 4, SOLID)):
                yield self._box(self._key_ink, x - side / 2, y - side / 2, side, side, amount)
        for left, top in geometry.code_corners(self._target.ink_count):
            for row, column in np.argwhere(self._target.code()):
                yield self._box(self._key_ink, left + column, top + row, 1, 1)

    def _patches(self, strip: int, ink: str) -> Iterator[Stamp]:
        for tint, (left, top) in zip(geometry.TINTS, geometry.patch_corners(strip), strict=True):
            yield self._box(ink, left, top, geometry.PATCH, geometry.PATCH, round(tint * SOLID / 100))
            yield self._text(str(tint), left, top - 1.7, 3, 1.6)

    def _dots(self, strip: int, ink: str) -> Iterator[Stamp]:
        target, (xs, ys) = self._target, geometry.dot_grid(strip)
        yield self._box(ink, *geometry.swatch_box(strip))
        row = np.zeros(self.width, np.uint16)
        for x in xs:
            row[x * target.cell_x - target.dot_x // 2 :][: target.dot_x] = SOLID
        for y in ys:
            yield Stamp(ink, 0, y * target.cell_y - target.dot_y // 2, np.broadcast_to(row, (target.dot_y, self.width)))

    def _text(self, text: str, left: float, top: float, width: float, height: float) -> Stamp:
        box = self._box(self._key_ink, left, top, width, height)
        return box._replace(amounts=letters(text, box.amounts.shape, width / height) * np.uint16(SOLID))


def letters(text: str, shape: tuple[int, ...], aspect: float) -> NDArray[np.bool_]:
    """Returns a line of text in these rows and columns, which print `aspect` times as wide as they are high."""
    picture = Image.new("L", (round(_TEXT_ROWS * aspect), _TEXT_ROWS))
    ImageDraw.Draw(picture).text((0, 0), text, 255, ImageFont.load_default(0.8 * _TEXT_ROWS))
    return np.asarray(picture.resize((shape[1], shape[0]), Image.Resampling.BILINEAR)) > 110
