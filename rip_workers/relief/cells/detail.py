"""The minimum-detail filter: a patch that is too small to print takes the stack of a neighbour."""

import math

import numpy as np

from rip_workers.color.morphology import greatest
from rip_workers.kernels.jit import kernel
from rip_workers.relief.colour.palette import EMPTY, Palette
from rip_workers.relief.colour.spaces import to_lab

_UNASSIGNED = -1  # a cell that has no stack yet
_ALIKE = 20.0  # ΔE; a greater difference is an edge in the picture


def remove_specks(cells: np.ndarray, palette: Palette, size: tuple[float, float], min_detail: float) -> np.ndarray:
    """Returns the cells changed so that every patch of one stack holds a square of `min_detail`.

    Empty cells stay empty, and cells that lie in such a square keep their stack. A square that is all specks takes the
    one of its stacks that is nearest to its mean colour. The other cells are filled from their neighbours, and material
    too narrow for any square is dropped.
    """
    rows, columns = square_of(min_detail, cells.shape, size)
    if rows * columns == 1:
        return cells
    wide = _in_squares((cells != EMPTY).astype(np.int32), rows, columns)
    # Grow the mask, since no square reaches into the curve of a round edge and its cells must be kept.
    material = greatest(wide, max(rows, columns), max(rows, columns)) & (cells != EMPTY)
    kept = np.where(_in_squares(cells, rows, columns), cells, np.where(material, _UNASSIGNED, EMPTY)).astype(np.int32)
    lab = to_lab(palette.colours)
    # A square across an edge would dent it, so mixed squares are filled only in wide gaps, or as a last resort.
    for spread in (_ALIKE / 2, _ALIKE):
        _fill_squares(kept, _square_ends(_unassigned(kept), rows, columns), cells, lab, rows, columns, spread)
    for room in (2, 1):
        gaps = _in_squares(_unassigned(kept), room * rows, room * columns).astype(np.int32, order="C")
        _fill_squares(kept, _square_ends(gaps, rows, columns), cells, lab, rows, columns, np.inf)
        _fill_from_neighbours(kept, cells, lab, max(rows, columns) // 2)
    return np.maximum(kept, EMPTY)


def square_of(side: float, shape: tuple[int, ...], size: tuple[float, float]) -> tuple[int, ...]:
    """Returns the rows and columns that a square of this side in mm takes, in a picture of this shape and size."""
    counts = zip(shape, size[::-1], strict=True)
    return tuple(min(count, math.ceil(side * count / length - 1e-6) or 1) for count, length in counts)


def _unassigned(kept: np.ndarray) -> np.ndarray:
    return (kept == _UNASSIGNED).astype(np.int32)


def _extend_upward(marks: np.ndarray, reach: int) -> np.ndarray:
    """Returns the marks extended upward by `reach` rows. It works in steps that double."""
    marks, done = marks.copy(), 0
    while done < reach:
        shift = min(done + 1, reach - done)
        marks[:-shift] |= marks[shift:]
        done += shift
    return marks


def _in_squares(cells: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Returns which cells lie in some square of `rows` by `columns` that holds one value other than 0."""
    return _extend_upward(_extend_upward(_square_ends(cells, rows, columns), rows - 1).T, columns - 1).T


@kernel
def _square_ends(cells: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Marks the bottom right cell of each square that holds one value other than 0."""
    ends = np.zeros(cells.shape, np.bool_)
    tall = np.zeros(cells.shape[1], np.int32)
    for y in range(cells.shape[0]):
        run = 0
        for x in range(cells.shape[1]):
            value = cells[y, x]
            run = run + 1 if x and cells[y, x - 1] == value else 1
            tall[x] = 0 if run < columns else tall[x] + 1 if y and cells[y - 1, x] == value else 1
            ends[y, x] = value != 0 and tall[x] >= rows
    return ends


@kernel
def _difference(first: np.ndarray, second: np.ndarray) -> float:
    return (first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2 + (first[2] - second[2]) ** 2


@kernel
def _fill_squares(
    kept: np.ndarray, ends: np.ndarray, cells: np.ndarray, lab: np.ndarray, rows: int, columns: int, spread: float
) -> None:
    """Fills the unassigned squares that `ends` marks, if their colours average within `spread` of their mean."""
    for bottom in range(rows - 1, kept.shape[0]):
        for right in range(columns - 1, kept.shape[1]):
            top, left = bottom - rows + 1, right - columns + 1
            if not ends[bottom, right]:
                continue
            # Squares of one size can only overlap at a corner.
            if max(kept[top, left], kept[top, right], kept[bottom, left], kept[bottom, right]) != _UNASSIGNED:
                continue
            square = cells[top : bottom + 1, left : right + 1].flatten()
            mean = np.zeros(3)
            for stack in square:
                for axis in range(3):
                    mean[axis] += lab[stack, axis] / len(square)
            best, variance = square[0], 0.0
            for stack in square:
                variance += _difference(lab[stack], mean) / len(square)
                if _difference(lab[stack], mean) < _difference(lab[best], mean):
                    best = stack
            if variance <= spread**2:
                kept[top : bottom + 1, left : right + 1] = best


@kernel
def _fill_from_neighbours(kept: np.ndarray, cells: np.ndarray, lab: np.ndarray, max_wait: int) -> None:
    """Fills unassigned cells ring by ring, each from the side neighbour that is most like its own colour.

    A cell that is offered only unlike colours waits `max_wait` rings for a better one, which keeps edges in place.
    """
    rows, columns = kept.shape
    offers, waited = np.full(kept.shape, _UNASSIGNED, np.int32), np.zeros(kept.shape, np.int32)
    ring, offered = np.flatnonzero(kept > 0), np.empty(kept.size, np.int64)
    count = 0
    while len(ring) or count:
        for place in ring:
            row, column = place // columns, place % columns
            stack = kept[row, column]
            for y, x in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
                if not (0 <= y < rows and 0 <= x < columns) or kept[y, x] != _UNASSIGNED:
                    continue
                own = lab[cells[y, x]]
                if offers[y, x] == _UNASSIGNED:
                    offers[y, x], offered[count] = stack, y * columns + x
                    count += 1
                elif _difference(lab[stack], own) < _difference(lab[offers[y, x]], own):
                    offers[y, x] = stack
        asked, count = offered[:count].copy(), 0
        for place in asked:
            y, x = place // columns, place % columns
            if waited[y, x] >= max_wait or _difference(lab[offers[y, x]], lab[cells[y, x]]) <= _ALIKE**2:
                kept[y, x] = offers[y, x]
            else:
                waited[y, x] += 1
                offered[count] = place
                count += 1
        ring = asked[kept.ravel()[asked] != _UNASSIGNED]
