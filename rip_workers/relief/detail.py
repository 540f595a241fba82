"""The minimum-detail filter: what is too small to print takes the stack of a neighbour."""

import math

import numpy as np

from rip_workers.jit import kernel
from rip_workers.relief.colours import to_lab
from rip_workers.relief.palette import EMPTY, Palette

_OPEN = -1  # a cell that waits for a stack


def remove_specks(cells: np.ndarray, palette: Palette, size: tuple[float, float], min_detail: float) -> np.ndarray:
    """Afterwards every patch of one stack holds a square of `min_detail`. Empty cells stay empty.

    Cells in such a square stay. Where a whole square is specks, it takes the one of its stacks that is nearest to its
    mean colour. Other cells are grown into from these, and material too narrow for any square is dropped.
    """
    rows, columns = (
        min(count, math.ceil(min_detail * count / length - 1e-6) or 1)
        for count, length in zip(cells.shape, size[::-1], strict=True)
    )
    if rows * columns == 1:
        return cells
    wide = _in_squares((cells != EMPTY).astype(np.int32), rows, columns)
    # No square reaches into the curve of a round edge, which must keep its cells all the same.
    material = _widened(wide, max(rows, columns)) & (cells != EMPTY)
    kept = np.where(_in_squares(cells, rows, columns), cells, np.where(material, _OPEN, EMPTY)).astype(np.int32)
    lab = to_lab(palette.colours)
    _plant(kept, _square_ends((kept == _OPEN).astype(np.int32), rows, columns), cells, lab, rows, columns)
    _grow(kept, cells, lab)
    return np.maximum(kept, EMPTY)


def _spread(marks: np.ndarray, reach: int) -> np.ndarray:
    """Marks drawn out upward by `reach` rows, in doubling steps."""
    marks, done = marks.copy(), 0
    while done < reach:
        shift = min(done + 1, reach - done)
        marks[:-shift] |= marks[shift:]
        done += shift
    return marks


def _widened(marks: np.ndarray, reach: int) -> np.ndarray:
    for _ in range(4):
        marks = np.rot90(_spread(marks, reach))
    return marks


def _in_squares(cells: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return _spread(_spread(_square_ends(cells, rows, columns), rows - 1).T, columns - 1).T


@kernel
def _square_ends(cells: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The bottom right cell of each square that holds one value other than 0."""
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
def _plant(kept: np.ndarray, ends: np.ndarray, cells: np.ndarray, lab: np.ndarray, rows: int, columns: int) -> None:
    for bottom in range(rows - 1, kept.shape[0]):
        for right in range(columns - 1, kept.shape[1]):
            top, left = bottom - rows + 1, right - columns + 1
            # A square planted earlier can only overlap this one at a corner on its top side.
            if not ends[bottom, right] or kept[top, left] != _OPEN or kept[top, right] != _OPEN:
                continue
            square = cells[top : bottom + 1, left : right + 1].flatten()
            mean = np.zeros(3)
            for stack in square:
                for axis in range(3):
                    mean[axis] += lab[stack, axis] / len(square)
            best = square[0]
            for stack in square:
                if _difference(lab[stack], mean) < _difference(lab[best], mean):
                    best = stack
            kept[top : bottom + 1, left : right + 1] = best


@kernel
def _grow(kept: np.ndarray, cells: np.ndarray, lab: np.ndarray) -> None:
    """Fill open cells ring by ring, each from the side neighbour that is most like its own colour."""
    rows, columns = kept.shape
    queue = np.empty(kept.size, np.int64)
    queued = kept != _OPEN
    start = end = 0
    for place in range(kept.size):
        if kept.flat[place] > 0:
            queue[end] = place
            end += 1
    offers = np.full(kept.shape, _OPEN, np.int32)
    while start < end:
        ring, start = queue[start:end], end
        for place in ring:
            row, column = place // columns, place % columns
            stack = kept[row, column]
            for y, x in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
                if not (0 <= y < rows and 0 <= x < columns) or kept[y, x] != _OPEN:
                    continue
                own = lab[cells[y, x]]
                if not queued[y, x]:
                    queued[y, x], offers[y, x], queue[end] = True, stack, y * columns + x
                    end += 1
                elif _difference(lab[stack], own) < _difference(lab[offers[y, x]], own):
                    offers[y, x] = stack
        for place in queue[start:end]:
            kept.flat[place] = offers.flat[place]
