"""Smooth borders from cells. Neighbours share each border, so no gap or overlap can arise."""

import numpy as np
import shapely

from rip_workers.raster.areas import inner_points
from rip_workers.relief.model import SNAP, step_for

_MOST_SHIFT = 0.45  # cells; under a half, so that no two borders can cross
_ROUNDS = 4
_CORNER_ARM = 4  # cells of straight border on both sides that make a turn a corner, not a stair


def cell_faces(
    cells: np.ndarray, size: tuple[float, float], min_detail: float, *, smooth: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Returns a polygon in the plan's units for each patch of cells, empty ones too, and the stack of each."""
    rows, columns = cells.shape
    cells = cells[::-1]
    segments = _segments(cells)
    lattice = np.stack(np.divmod(segments, columns + 1)[::-1], axis=-1)
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.linestrings(lattice))))
    faces = shapely.get_parts(shapely.polygonize(chains))
    x, y = inner_points(faces).astype(int).T
    stacks = cells[y, x]

    cell = np.divide(size, (columns, rows)) / (step_for(size) * SNAP)
    if not smooth:
        corners = shapely.coverage_simplify(faces, 0.01, simplify_boundary=False)
        return shapely.transform(corners, lambda old: np.rint(old * cell)), stacks
    points, places = _smoothed(segments, cells.shape)
    places = np.rint(places * cell)
    faces = shapely.transform(faces, lambda old: places[np.searchsorted(points, old @ (1, columns + 1))])
    tolerance = max(0.8 * cell.min(), 0.3 * min_detail / (step_for(size) * SNAP))
    # Valid faces with shared borders can only overlap if one has turned over, and then their areas add up to more.
    area = shapely.area(faces).sum()
    for share in (1, 0.5):
        simple = shapely.coverage_simplify(faces, tolerance * share, simplify_boundary=False)
        if shapely.is_valid(simple).all() and abs(shapely.area(simple).sum() - area) < 0.5:
            return simple, stacks
    return faces, stacks


def _segments(cells: np.ndarray) -> np.ndarray:
    """Returns the cell sides between unlike stacks, then the frame, as pairs of lattice points.

    A point's number is y * points across + x.
    """
    rows, columns = cells.shape
    across = columns + 1
    y, x = np.nonzero(cells[:, :-1] != cells[:, 1:])
    upright = (y * across + x + 1)[:, None] + (0, across)
    y, x = np.nonzero(cells[:-1] != cells[1:])
    level = ((y + 1) * across + x)[:, None] + (0, 1)
    segments = [upright, level]
    corners = [0, columns, rows * across, rows * across + columns]
    ends = np.unique(np.concatenate([upright.ravel(), level.ravel(), corners]))
    y, x = np.divmod(ends, across)
    for side in (y == 0, y == rows, x == 0, x == columns):
        segments.append(np.column_stack([ends[side][:-1], ends[side][1:]]))
    return np.concatenate(segments)


def _smoothed(segments: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the lattice points in use, and where each moves to. Junctions, corners and the frame stay."""
    points, ends = np.unique(segments.ravel(), return_inverse=True)
    y, x = np.divmod(points, shape[1] + 1)
    origin = np.column_stack([x, y]).astype(float)
    others = ends.reshape(-1, 2)[:, ::-1].ravel()
    degree = np.bincount(ends)
    moves = (degree == 2) & (x > 0) & (y > 0) & (x < shape[1]) & (y < shape[0])
    first = (np.cumsum(degree) - degree)[moves]
    neighbours = np.repeat(np.arange(len(points))[:, None], 2, axis=1)
    neighbours[moves] = others[ends.argsort(kind="stable")][first[:, None] + (0, 1)]

    is_corner = moves & (origin[neighbours].mean(axis=1) != origin).any(axis=1)
    for arm in neighbours.T:
        previous, here = np.arange(len(points)), arm
        for _ in range(_CORNER_ARM - 1):
            previous, here = here, neighbours[here].sum(axis=1) - previous
            here = np.where(moves[previous], here, previous)
        is_corner &= (np.abs(origin[here] - origin).max(axis=1) == _CORNER_ARM) | ~moves[here]
    neighbours[is_corner] = np.flatnonzero(is_corner)[:, None]

    places = origin
    for _ in range(_ROUNDS):
        # The step back undoes the shrinking that averaging alone would cause.
        for pull in (0.5, -0.3):
            places = places + pull * (places[neighbours].mean(axis=1) - places)
    return points, places.clip(origin - _MOST_SHIFT, origin + _MOST_SHIFT)
