"""Packs rectangles, aiming for the fewest pages and then the shortest last page. The result is deterministic.

Pieces of one size go in rows and columns, which a guillotine can cut. Mixed sizes are laid on a skyline, each time
into its lowest gap, and a seeded search tries other orders.
"""

import heapq
import itertools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rip_workers.raster.geometry import Box, Size

_SEARCH_BUDGET = 12_000_000  # tests of one size against one gap; about two seconds
_MOST_TRIES = 4000
_TIGHT_FIT = 0.02  # of the width: a piece that fills its gap to within this is preferred
_MIN_SHRINKABLE = 200  # dots


class SizeGroup(NamedTuple):
    """Pieces of one size. An orientation that is not allowed is None."""

    upright: Size | None
    turned: Size | None
    count: int  # type: ignore[assignment]


class Slot(NamedTuple):
    group: int
    turned: bool
    box: Box


Pages = list[list[Slot]]


def fits(size: Size, room: Size) -> bool:
    return size[0] <= room[0] and size[1] <= room[1]


def pack(groups: Sequence[SizeGroup], room: Size, gap: Size, *, is_roll: bool, searches: bool = True) -> Pages:
    """Returns the slots on each page, from the top. Every orientation that is given must fit the room.

    Unless it `searches`, it is quick, and the pages may be a little longer.
    """
    pages = (
        _pack_in_grids(groups[0], room, gap, is_roll)
        if len(groups) == 1
        else _pack_by_search(groups, room, gap, searches)
    )
    return [sorted(page, key=lambda slot: (slot.box.top, slot.box.left)) for page in pages]


class _Block(NamedTuple):
    """Rows and columns of pieces with the same orientation."""

    turned: bool
    size: Size
    area: Box
    columns: int
    rows: int


def _pack_in_grids(group: SizeGroup, room: Size, gap: Size, is_roll: bool) -> Pages:
    full, rest = _blocks(group, room, gap), group.count
    if not is_roll and group.upright:
        all_upright = [_block(False, group.upright, Box.at(0, 0, room), gap)]
        if rest <= _capacity(all_upright):
            full = all_upright
    whole, rest = divmod(rest, _capacity(full))
    pages = [[*_slots(full, gap)]] * whole if whole else []
    if rest and is_roll:
        short, long = 0, room[1]
        while long - short > 1:
            middle = (short + long) // 2
            is_enough = _capacity(_blocks(group, (room[0], middle), gap, exact_length=True)) >= rest
            short, long = (short, middle) if is_enough else (middle, long)
        exact = _blocks(group, (room[0], long), gap, exact_length=True)
        if _capacity(exact) >= rest:
            full = exact
    # A sheet may have room for millions of tiny pieces, so only the slots that are used are made.
    from_the_top = heapq.merge(*(_slots([block], gap) for block in full), key=lambda slot: slot.box[::-1])
    return [*pages, list(itertools.islice(from_the_top, rest))] if rest else pages


def _capacity(blocks: list[_Block]) -> int:
    return sum(block.columns * block.rows for block in blocks)


def _blocks(group: SizeGroup, room: Size, gap: Size, *, exact_length: bool = False) -> list[_Block]:
    """Returns the arrangement that holds the most pieces: one block, or two that are side by side or stacked."""
    orientations = [(turned, size) for turned, size in enumerate(group[:2]) if isinstance(size, tuple)]

    def block(orientation: int, area: Box) -> _Block:
        return _block(bool(orientations[orientation][0]), orientations[orientation][1], area, gap, exact_length)

    choices = [[block(orientation, Box.at(0, 0, room))] for orientation in range(len(orientations))]
    if len(orientations) == 2:
        (width, height), (whole,) = orientations[0][1], choices[0]
        for columns in range(whole.columns - 1, 0, -1):
            edge = columns * (width + gap[0])
            choices.append([block(0, Box(0, 0, edge - gap[0], room[1])), block(1, Box(edge, 0, *room))])
        edge = whole.columns * (width + gap[0])
        choices.append([whole, block(1, Box(edge, 0, *room))])
        # Rows of the two heights repeat their pattern, so only so many need be tried.
        for rows in range(whole.rows, max(whole.rows - 200, 0), -1):
            edge = rows * (height + gap[1])
            choices.append([block(0, Box(0, 0, room[0], min(edge - gap[1], room[1]))), block(1, Box(0, edge, *room))])
    return max(choices, key=_capacity)


def _block(turned: bool, size: Size, area: Box, gap: Size, exact_length: bool = False) -> _Block:
    """Returns the grid of pieces that fits `area`.

    Sizes were rounded to dots, so a large piece may lose its last dot. That way three times 70 mm still fit 210 mm.
    """

    def count(axis: int, exact: bool) -> int:
        slack = 0.5 if size[axis] >= _MIN_SHRINKABLE and not exact else 0
        if size[axis] > area.size[axis]:
            return 0
        return int((area.size[axis] + gap[axis] + slack) / (size[axis] + gap[axis] - slack))

    return _Block(turned, size, area, count(0, False), count(1, exact_length))


def _slots(blocks: list[_Block], gap: Size) -> Iterator[Slot]:
    def spans(block: _Block, axis: int, count: int) -> list[tuple[int, int]]:
        total = min(count * (block.size[axis] + gap[axis]), block.area.size[axis] + gap[axis])
        edges = [block.area[axis] + index * total // count for index in range(count + 1)]
        return [(start, following - gap[axis]) for start, following in itertools.pairwise(edges)]

    for block in blocks:
        if block.columns and block.rows:
            columns = spans(block, 0, block.columns)
            for top, bottom in spans(block, 1, block.rows):
                yield from (Slot(0, block.turned, Box(left, top, right, bottom)) for left, right in columns)


_Orientation = tuple[int, int, int, bool]  # a width and a height with the gap, the group, and whether it is turned
_Positions = list[list[tuple[int, int, _Orientation]]]


def _pack_by_search(groups: Sequence[SizeGroup], room: Size, gap: Size, searches: bool) -> Pages:
    orientations = [
        (size[0] + gap[0], size[1] + gap[1], index, bool(turned))
        for index, group in enumerate(groups)
        for turned, size in enumerate((group.upright, group.turned))
        if size
    ]
    counts, space = [group.count for group in groups], (room[0] + gap[0], room[1] + gap[1])
    starts = [
        sorted(orientations, key=key, reverse=True)
        for key in (
            lambda orientation: (orientation[0] * orientation[1], not orientation[3]),
            lambda orientation: (max(orientation[:2]), orientation[0]),
            lambda orientation: (orientation[0] + orientation[1], orientation[1]),
            lambda orientation: orientation[0],
            lambda orientation: orientation[1],
        )
    ]
    cost, positions, order = min(
        ((*_skyline(order, counts, space), order) for order in starts), key=lambda found: found[0]
    )
    next_random = random.Random(0).random  # the only method whose results are stable across Python versions
    tries = min(_SEARCH_BUDGET // (sum(counts) * (len(orientations) + 40)), _MOST_TRIES, 10 * len(orientations) ** 2)
    for _ in range(tries * searches):
        other, first, second = order.copy(), int(next_random() * len(order)), int(next_random() * len(order))
        other[first], other[second] = other[second], other[first]
        found = _skyline(other, counts, space)
        if found[0] <= cost:
            (cost, positions), order = found, other
    return [
        [
            Slot(orientation[2], orientation[3], Box.at(x, y, (orientation[0] - gap[0], orientation[1] - gap[1])))
            for x, y, orientation in page
        ]
        for page in positions
    ]


def _skyline(order: list[_Orientation], counts: list[int], space: Size) -> tuple[tuple[int, int], _Positions]:
    """Packs the pieces, and returns the cost (page count, last page's length) and their positions.

    Each gap takes the first piece in `order` that fits tightly, or else the first that fits.
    """
    left, waiting, pages, tight_fit = counts.copy(), order, [], _TIGHT_FIT * space[0]
    while waiting:
        page: list[tuple[int, int, _Orientation]] = []
        edges, tops = [0, space[0]], [0]  # the skyline's segments: where each begins, and how far it is filled
        while waiting and (y := min(tops)) < space[1]:
            at = tops.index(y)
            width, height, chosen = edges[at + 1] - edges[at], space[1] - y, None
            for orientation in waiting:
                if orientation[0] <= width and orientation[1] <= height:
                    if width - orientation[0] <= tight_fit:
                        chosen = orientation
                        break
                    chosen = chosen or orientation
            before, after = tops[at - 1] if at else space[1], tops[at + 1] if at + 1 < len(tops) else space[1]
            if chosen is None:
                tops[at] = min(before, after)
            else:
                x = edges[at] if before >= after else edges[at + 1] - chosen[0]  # against the taller side
                page.append((x, y, chosen))
                if chosen[0] < width:
                    edges.insert(at + 1, x + chosen[0] if before >= after else x)
                    tops.insert(at, y)
                    at += before < after
                tops[at] = y + chosen[1]
                left[chosen[2]] -= 1
                if not left[chosen[2]]:
                    waiting = [orientation for orientation in waiting if orientation[2] != chosen[2]]
            for seam in (at + 1, at):
                if 0 < seam < len(tops) and tops[seam] == tops[seam - 1]:
                    del tops[seam], edges[seam]
        pages.append(page)
    return (len(pages), max(y + orientation[1] for _, y, orientation in pages[-1])), pages
