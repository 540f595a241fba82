"""The stack whose colour is nearest."""

import numpy as np

from rip_workers.relief.colour.palette import EMPTY, Palette
from rip_workers.relief.colour.spaces import in_space

OPAQUE = 128  # the least alpha that gets material
_STEPS = 256  # per unit of the space; whole numbers make distances, and so ties, exact on every machine
_TREE_FROM = 400  # palette colours; below that, one matrix product is faster than loading and walking a tree
_CHUNK = 512  # colours at a time, so that their distances stay in the cache


def coordinates(srgb: np.ndarray, space: str) -> np.ndarray:
    """Returns colours as whole-numbered points in the space that they are matched in."""
    return np.rint(in_space(srgb, space) * _STEPS)


def candidates(palette: Palette, space: str) -> tuple[np.ndarray, np.ndarray]:
    """Returns the preferred stack of each distinct colour, best first, and the coordinates of these stacks."""
    stacks = palette.preferred()
    points = coordinates(palette.colours[stacks], space)
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return stacks[first], points[first]


def nearest_stacks(srgb: np.ndarray, palette: Palette, space: str) -> np.ndarray:
    """Returns the nearest stack for each of (n, 3) colours. Of stacks equally near, the preferred one wins."""
    stacks, points = candidates(palette, space)
    wanted = coordinates(srgb, space)
    if len(points) >= _TREE_FROM:
        from scipy.spatial import KDTree  # slow to load, and only a large palette needs it

        # A fourth axis, too short to outweigh one step, settles ties.
        ranked = np.column_stack([points, np.sqrt(np.arange(len(points)) / len(points))])
        return stacks[KDTree(ranked).query(np.pad(wanted, ((0, 0), (0, 1))))[1]]
    weights = np.vstack([-2 * points.T, (points**2).sum(axis=1)])
    wanted = np.pad(wanted, ((0, 0), (0, 1)), constant_values=1)
    found = np.empty(len(wanted), np.intp)
    for start in range(0, len(wanted), _CHUNK):
        found[start : start + _CHUNK] = (wanted[start : start + _CHUNK] @ weights).argmin(axis=1)
    return stacks[found]


def colour_table(rgba: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns a picture's distinct colours, and each pixel's index among them."""
    packed = np.ascontiguousarray(rgba).view("<u4")[..., 0] & 0xFFFFFF
    present = np.zeros(2**24, bool)
    present[packed] = True
    distinct = np.flatnonzero(present)
    table = np.empty(2**24, np.int32)
    table[distinct] = np.arange(len(distinct))
    return distinct.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3], table[packed]


def match_cells(rgba: np.ndarray, palette: Palette, space: str) -> np.ndarray:
    """Returns the nearest stack for each pixel, or the empty stack where the pixel is not opaque."""
    colours, index = colour_table(rgba)
    cells = nearest_stacks(colours, palette, space).astype(np.int32)[index]
    cells[rgba[..., 3] < OPAQUE] = EMPTY
    return cells
