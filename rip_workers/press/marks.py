"""Finding the four corner marks of a printed target in a picture, at any angle and in perspective."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

LEAST_CELL = 3  # pixels across a fifth of a mark
_MOST_MARKS = 7


def find_marks(grey: np.ndarray) -> np.ndarray:
    """Returns the centres of the likely corner marks, surest first.

    A mark is a dark dot in a light gap in a dark ring, in the right proportions.
    """
    grey = ndimage.uniform_filter(grey, 1 + 2 * (max(grey.shape) // 1000))
    darkest, lightest = np.percentile(grey, (0.5, 99.5))
    found = [_marks_at_threshold(grey < level) for level in np.linspace(darkest, lightest, 12)[1:-1]]
    centres, groups = np.concatenate(found), []
    while len(centres):
        near = np.hypot(*(centres[:, :2] - centres[0, :2]).T) <= centres[0, 2]
        groups.append(centres[near, :2])
        centres = centres[~near]
    groups.sort(key=len, reverse=True)
    return np.array([np.median(group, axis=0) for group in groups[:_MOST_MARKS]])


def _marks_at_threshold(dark: np.ndarray) -> np.ndarray:
    """Returns the x, y and cell size of each mark in a two-tone picture."""
    (centres, areas), (gap_centres, gap_areas) = _blobs(dark), _blobs(~dark)
    if len(centres) < 2 or not len(gap_centres):
        return np.empty((0, 3))
    distance, pair = KDTree(centres).query(gap_centres, k=2)
    dot, ring = np.sort(areas[pair], axis=1).T
    cell = np.sqrt((dot + gap_areas + ring) / 25)
    # The dot, the gap and the ring cover 1, 8 and 16 cells; blur moves the borders.
    fits = (distance[:, 1] < cell * 0.5) & (cell >= LEAST_CELL - 0.5) & (dot > 0.2 * cell**2) & (dot < 2.5 * cell**2)
    fits &= (gap_areas > 4 * cell**2) & (gap_areas < 12 * cell**2)
    return np.column_stack([gap_centres, cell])[fits]


def _blobs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the centre and the area of each connected region of at least three pixels."""
    labels = ndimage.label(mask)[0]
    # Sum over the runs along each row, which are far fewer than the pixels.
    y, x = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    y, start, end = y[::2], x[::2], x[1::2]
    blob, run = labels[y, start], end - start
    areas, across, down = (np.bincount(blob, run * values, 1) for values in (1, (start + end) / 2, y + 0.5))
    large = areas >= 3
    return np.column_stack([across, down])[large] / areas[large, None], areas[large]


def corner_orderings(marks: np.ndarray) -> Iterator[np.ndarray]:
    """Yields each way that four of the marks can be the target's corners, mirrored too."""
    for four in map(np.array, itertools.combinations(marks, 4)):
        ring = four[np.arctan2(*(four - four.mean(axis=0)).T).argsort()]
        for direction, turn in itertools.product((1, -1), range(4)):
            yield np.roll(ring[::direction], turn, axis=0)


def perspective(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Returns the 3x3 perspective matrix that takes the `source` points to the `target` points."""
    equations = []
    for (x, y), (u, v) in zip(source, target, strict=True):
        equations += [(x, y, 1, 0, 0, 0, -u * x, -u * y), (0, 0, 0, x, y, 1, -v * x, -v * y)]
    return np.append(np.linalg.lstsq(np.array(equations), target.ravel())[0], 1).reshape(3, 3)


def projected(view: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Returns (x, y) places mapped through the 3x3 perspective matrix `view`."""
    seen = places @ view[:, :2].T + view[:, 2]
    return seen[..., :2] / np.maximum(seen[..., 2:], 1e-9)
