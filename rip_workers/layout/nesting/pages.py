"""Fills sheets or a roll with nested pieces, a block at a time.

A block is a share of the pieces that one search can handle. The same block is laid again for as long as its pieces
last, so thousands of copies cost no more than a few hundred. All budgets count steps, so the result never varies.
"""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from rip_workers.base.errors import InputError
from rip_workers.base.units import MM_PER_INCH, to_dots, to_millimetres
from rip_workers.layout.arranging import Laid, by_boxes, room_of
from rip_workers.layout.cells import size_of
from rip_workers.layout.nesting.shapes import Shape
from rip_workers.layout.plan import Caption, Piece, Placement
from rip_workers.raster import confined
from rip_workers.raster.geometry import Box
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from rip_workers.layout.nesting import strip as strip
else:
    strip = confined.ChildModule("rip_workers.layout.nesting.strip")

log = logging.getLogger(__name__)
_MOST_IN_A_BLOCK = 200
_FOR_ONE_BLOCK, _FOR_EACH_PIECE, _FOR_ALL = 5_000_000, 110_000, 10_000_000  # evaluations
_SETTING_UP = 1500  # evaluations for each piece that a search's first layout is counted as
_FIRST_DENSITY, _TRIES = 0.8, 4  # for filling a page
_SLACK = 0.01  # mm by which a piece may be too wide, since sparrow counts touching as overlap
_MOST_OVERLAP = 1e-3  # mm²


class _Nested(NamedTuple):
    piece: int
    turned: int
    x: float  # of the centre of its box
    y: float
    bottom: float


class Nester:
    """Works in millimetres, on a strip that is half the gap larger all round than the room, as the shapes are."""

    def __init__(
        self, pieces: list[Piece], shapes: list[Shape], source: Source, ticket: Ticket, *, effort: float = 1
    ) -> None:
        self._pieces, self._shapes, self._source, self._ticket = pieces, shapes, source, ticket
        self._room = room_of(ticket)
        self._width, self._length = (side + ticket.gap + _SLACK for side in map(to_millimetres, self._room, ticket.dpi))
        self._turns = [self._turns_of(piece, shape) for piece, shape in zip(pieces, shapes, strict=True)]
        self._effort, self._budget = effort, effort * _FOR_ALL
        self._density = _FIRST_DENSITY
        self._solved: dict[tuple[tuple[int, int], ...], list[_Nested]] = {}

    def _turns_of(self, piece: Piece, shape: Shape) -> list[int]:
        left, top, right, bottom = shape.outline.bounds
        sides = right - left, bottom - top
        allowed = range(4) if piece.may_turn else [0]
        return [turn for turn in allowed if sides[turn % 2] < self._width and sides[1 - turn % 2] < self._length]

    def improved(self, by_rectangles: list[Laid]) -> list[Laid]:
        """Returns the nested pages, or those given if nesting does not make them fewer or the last one shorter."""
        if sum(piece.copies for piece in self._pieces) < 2:
            return by_rectangles
        try:
            nested = self._pages()
        except InputError as error:  # the child's own fault, since it reads no file
            log.warning("the pieces are packed by their rectangles: %s", error)
            return by_rectangles
        return min(by_rectangles, nested, key=lambda pages: (len(pages), pages[-1].length))

    def _pages(self) -> list[Laid]:
        left = Counter({index: piece.copies for index, piece in enumerate(self._pieces) if self._turns[index]})
        pages: list[list[_Nested]] = [[]]
        used, last = 0.0, list[_Nested]()
        while left:
            self._source.check()
            fits_again = last and used + _length(last) <= self._length and _counts(last) <= left
            block = last if fits_again else self._block(left, self._length - used)
            if block:
                pages[-1] += [each._replace(y=each.y + used, bottom=each.bottom + used) for each in block]
                left, last = left - _counts(block), block if not used or fits_again else last or block
                used += _length(block)
            elif not used:
                break
            if not block or (used > 0.9 * self._length and left):
                pages, used = [*pages, []], 0
        laid = [self._in_dots(page) for page in pages if page]
        rest = [left[index] if self._turns[index] else piece.copies for index, piece in enumerate(self._pieces)]
        return self._followed_by_rectangles(laid, rest) if any(rest) else laid

    def _block(self, left: Counter[int], room: float) -> list[_Nested]:
        """Returns as many of the pieces that are left as fit in that length, up to a block. It may be none."""
        queue = self._in_turn(left, room)
        areas = np.cumsum([self._shapes[index].outline.area for index in queue])
        total = sum(self._shapes[index].outline.area * count for index, count in left.items())
        blocks = max(left.total() / _MOST_IN_A_BLOCK, total / (self._density * self._width * self._length), 1)
        repeats = min(left.values()) >= blocks  # the same block then serves for most of them
        searches = min(math.ceil(blocks), 3 if repeats else 1 + len(left))
        low, high, best = 0, len(queue) + 1, list[_Nested]()
        count = max(int(np.searchsorted(areas, self._density * self._width * room, "right")), 1)
        is_roomy = len(queue) and areas[-1] < 0.4 * self._width * room
        for _ in range(_TRIES if queue else 0):
            block = self._search(queue[:count], searches * (1 if is_roomy else _TRIES))
            inside = [each for each in block if each.bottom <= room]
            best = max(best, inside, key=self._area)
            low, high = (count, high) if block and len(inside) == len(block) else (low, count)
            if not block or high - low <= 1:
                break
            aimed = int(np.searchsorted(areas, areas[count - 1] * room / _length(block), "right"))
            count = min(max(aimed, low + 1), high - 1)
        if best and room == self._length and not is_roomy:
            self._density = max(self._area(best) / (self._width * room), 0.3) * 1.03
        return best

    def _in_turn(self, left: Counter[int], room: float) -> list[int]:
        """Returns the next pieces that could fit, so mixed that any first few are like the whole."""
        fitting = [index for index in left if self._least_length(index) < room]
        fitting.sort(key=lambda index: -self._shapes[index].outline.area)
        places = (
            ((copy + rank * 0.618034 % 1) / left[index], index)
            for rank, index in enumerate(fitting)
            for copy in range(min(left[index], _MOST_IN_A_BLOCK))
        )
        total = sum(left[index] for index in fitting)
        size = math.ceil(total / math.ceil(total / _MOST_IN_A_BLOCK)) if total else 0
        return [index for _, index in sorted(places)[:size]]

    def _least_length(self, index: int) -> float:
        left, top, right, bottom = self._shapes[index].outline.bounds
        return min(right - left if turn % 2 else bottom - top for turn in self._turns[index])

    def _area(self, block: list[_Nested]) -> float:
        return sum(self._shapes[each.piece].outline.area for each in block)

    def _search(self, indices: Sequence[int], searches: int) -> list[_Nested]:
        """Returns these pieces nested from the top, or none if the budget is spent. `searches` are yet to share it."""
        counts = tuple(sorted(Counter(indices).items()))
        if counts not in self._solved and self._budget > 0:
            most = self._effort * min(_FOR_ONE_BLOCK, _FOR_EACH_PIECE * len(indices))
            evaluations = max(int(min(most, self._budget / searches - _SETTING_UP * len(indices))), 1000)
            self._budget -= evaluations + self._effort * _SETTING_UP * len(indices)
            items = [
                (list(self._shapes[index].outline.exterior.coords), count, self._turns[index])
                for index, count in counts
            ]
            found = confined.call(self._source, "nesting", strip.solve, self._width, items, evaluations) or []
            self._solved[counts] = self._checked([(counts[item][0], *place) for item, *place in found], len(indices))  # type: ignore[misc]
        return self._solved.get(counts, [])

    def _checked(self, found: list[tuple[int, int, float, float]], count: int) -> list[_Nested]:
        """Returns the placements, or none unless all are there, within the strip, and clear of each other."""
        if len(found) != count:
            return []
        outlines = np.array(
            [affinity.translate(_turned(self._shapes[piece].outline, turn), x, y) for piece, turn, x, y in found]
        )
        bounds = shapely.bounds(outlines)
        one, other = shapely.STRtree(outlines).query(outlines, "intersects")
        overlaps = shapely.area(shapely.intersection(outlines[one[one < other]], outlines[other[one < other]]))
        if (
            bounds[:, 0].min() < -_SLACK
            or bounds[:, 2].max() > self._width + _SLACK
            or overlaps.max(initial=0) > _MOST_OVERLAP
        ):
            log.warning("a nested block was not sound, and is not used")
            return []
        top = bounds[:, 1].min()
        return [
            _Nested(piece, turn, x, y - top, bottom - top)
            for (piece, turn, x, y), bottom in zip(found, bounds[:, 3], strict=True)
        ]

    def _in_dots(self, page: list[_Nested]) -> Laid:
        ticket, placements, captions, length = self._ticket, [], [], 1
        per_mm, half_gap = np.array(ticket.dpi) / MM_PER_INCH, ticket.gap / 2
        for piece, turned, x, y, _ in sorted(page, key=lambda each: (each.y, each.x)):
            shape, size = self._shapes[piece], size_of(self._pieces[piece], turned, ticket)
            corner = np.floor((np.array([x, y]) - half_gap) * per_mm - np.divide(size, 2) + 0.5)
            centre = np.tile(corner + np.divide(size, 2), 2)
            reach = np.rint(np.array(_turned(shapely.box(*shape.reach), turned).bounds) * np.tile(per_mm, 2) + centre)
            # Rounding must not push ink over an edge.
            shift = np.maximum(-reach[:2], 0) - np.maximum(reach[2:] - self._room, 0)
            placements.append(
                Placement(piece, turned, Box.at(int(corner[0] + shift[0]), int(corner[1] + shift[1]), size))
            )
            length = max(length, int(reach[3] + shift[1]))
            if shape.caption:
                edges = (
                    np.array(_turned(shapely.box(*shape.caption), turned).bounds) * np.tile(per_mm, 2)
                    + centre
                    + np.tile(shift, 2)
                )
                captions.append(Caption(piece, turned, Box(*map(math.ceil, edges[:2]), *map(math.floor, edges[2:]))))
        return Laid(placements, captions, length)

    def _followed_by_rectangles(self, laid: list[Laid], rest: list[int]) -> list[Laid]:
        """Returns the pages with the other pieces after them, on the last page if they fit there."""
        first, *others = by_boxes(self._pieces, rest, self._ticket)
        top = laid[-1].length + to_dots(self._ticket.gap, self._ticket.dpi.y) if laid else 0
        if not laid or top + first.length > self._room[1]:
            return [*laid, first, *others]

        def lowered(box: Box) -> Box:
            return Box.at(box.left, box.top + top, box.size)

        placements = laid[-1].placements + [each._replace(box=lowered(each.box)) for each in first.placements]
        captions = laid[-1].captions + [each._replace(box=lowered(each.box)) for each in first.captions]
        return [*laid[:-1], Laid(placements, captions, top + first.length), *others]


def _turned(shape: shapely.Geometry, quarters: int) -> shapely.Geometry:
    """Returns a shape turned clockwise on a page whose Y runs down."""
    return affinity.rotate(shape, 90 * quarters, origin=(0, 0))


def _length(block: list[_Nested]) -> float:
    return max(each.bottom for each in block)


def _counts(block: list[_Nested]) -> Counter[int]:
    return Counter(each.piece for each in block)
