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
    return np.asarray(((boxes[..., :2] >= box[:2]) & (boxes[..., 2:] <= box[2:])).all(axis=-1))
