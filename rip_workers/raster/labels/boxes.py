"""Boxes as arrays of left, top, right and bottom. A `boxes` argument may be one box or many."""

import numpy as np


def sides(boxes: np.ndarray) -> np.ndarray:
    return boxes[..., 2:] - boxes[..., :2]


def area(boxes: np.ndarray) -> np.ndarray:
    return sides(boxes).prod(axis=-1)


def fits(boxes: np.ndarray, size: tuple[float, float]) -> np.ndarray:
    """Whether each box fits a size of (short side, long side), upright or turned."""
    return np.asarray((np.sort(sides(boxes)) <= size).all(axis=-1))


def hull(*boxes: np.ndarray) -> np.ndarray:
    together = np.vstack(boxes)
    return np.append(together[:, :2].min(axis=0), together[:, 2:].max(axis=0))


def around(marks: np.ndarray) -> np.ndarray:
    """Returns the box of the true cells, of which there must be some."""
    rows, columns = np.flatnonzero(marks.any(axis=1)), np.flatnonzero(marks.any(axis=0))
    return np.array([columns[0], rows[0], columns[-1] + 1, rows[-1] + 1])


def gaps(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Returns the distance of each box from `box`, which is negative where they overlap."""
    return np.maximum(boxes[..., :2] - box[2:], box[:2] - boxes[..., 2:]).max(axis=-1)


def overlap(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return gaps(boxes, box) < 0


def within(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.asarray(((boxes[..., :2] >= box[..., :2]) & (boxes[..., 2:] <= box[..., 2:])).all(axis=-1))


def part(cells: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Returns a view of the cells that lie in a box."""
    left, top, right, bottom = np.maximum(box, 0)
    return cells[top:bottom, left:right]


def tightened(marks: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Returns the box of the true cells within a box, or that box if there are none."""
    inside = part(marks, box)
    return around(inside) + np.tile(np.maximum(box[:2], 0), 2) if inside.any() else box


def grown(boxes: np.ndarray, distance: int) -> np.ndarray:
    return boxes + np.array([-distance, -distance, distance, distance])


def profile(cells: np.ndarray, axis: int) -> np.ndarray:
    """Returns whether each column (axis 0) or each row (axis 1) has a true cell."""
    return np.asarray(cells.any(axis=axis))


def runs(line: np.ndarray) -> np.ndarray:
    """Returns the start and the end of each run of true cells."""
    padded = np.zeros(len(line) + 2, bool)
    padded[1:-1] = line
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def pooled(cells: np.ndarray, side: int) -> np.ndarray:
    """Returns the greatest value in each square of `side` cells."""
    for _ in range(2):
        most = cells[::side].copy(order="K")
        for start in range(1, side):
            rows = cells[start::side]
            np.maximum(most[: len(rows)], rows, out=most[: len(rows)])
        cells = most.T
    return cells
