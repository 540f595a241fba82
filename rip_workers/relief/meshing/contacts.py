"""Making a closed surface a manifold where it touches itself along an edge or at a point.

Each piece of surface that meets there gets vertices of its own, a few steps apart in x and y, so that they stay apart
when a slicer merges equal vertices. `corners` holds three vertex indices for each triangle; a corner also names the
edge that leaves it.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rip_workers.relief.model import SNAP

_REACH = SNAP // 2 - 1
_SHIFTS = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1).T - _REACH
_SHIFTS = _SHIFTS[(_SHIFTS**2).sum(axis=1).argsort(kind="stable")]
_TRIED = 21  # shifts: all of two steps or less


def separate_contacts(vertices: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the vertices and corners of the surface with its contacts separated. `vertices` are in steps, not mm."""
    twins = _twins(vertices, corners)
    indices = np.arange(len(corners))
    links = coo_array((np.ones(len(corners), bool), (indices, _next(twins))), shape=(len(corners),) * 2)
    count, fans = connected_components(links, directed=False)
    places = np.empty((count, 3))
    places[fans] = vertices[corners]
    places, corners = _bend_double_edges(places, fans.astype(np.int64), twins)
    return _shift_apart(places, corners, first_bend=count), corners


def _next(corner: np.ndarray) -> np.ndarray:
    return corner + np.where(corner % 3 == 2, -2, 1)


def _twins(vertices: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Returns, for each edge, the same edge in the triangle on the other side of the same wedge of material."""
    following = _next(np.arange(len(corners)))
    ends = corners[following]
    low, high = np.minimum(corners, ends), np.maximum(corners, ends)
    axis, wing = vertices[high] - vertices[low], vertices[ends[following]] - vertices[low]
    upright = ~axis[:, :2].any(axis=1)
    # The angle of each triangle round its edge. Only horizontal and vertical edges can have more than two.
    sideways = axis[:, 0] * wing[:, 1] - axis[:, 1] * wing[:, 0]
    angles = np.where(upright, np.arctan2(wing[:, 1], wing[:, 0]), np.arctan2(wing[:, 2], sideways))
    keys = low * len(vertices) + high
    order = np.lexsort((angles, keys))
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    previous = np.roll(order, 1)
    previous[firsts] = order[np.append(firsts[1:], len(order)) - 1]
    forward = (corners < ends)[order]
    twins = np.empty_like(order)
    twins[order[forward]], twins[previous[forward]] = previous[forward], order[forward]
    return twins


def _bend_double_edges(places: np.ndarray, corners: np.ndarray, twins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Adds a midpoint to one of two pieces of surface wherever they still share both ends of an edge."""
    ends = corners[_next(np.arange(len(corners)))]
    forward = np.flatnonzero(corners < ends)
    doubles = np.delete(forward, np.unique((corners * len(places) + ends)[forward], return_index=True)[1])
    middles = (places[corners[doubles]] + places[ends[doubles]]) / 2
    halfway: np.ndarray = np.full(len(corners), -1)
    halfway[doubles] = halfway[twins[doubles]] = len(places) + np.arange(len(doubles))
    triangles, halfway = corners.reshape(-1, 3), halfway.reshape(-1, 3)
    for side in range(3):
        cut = np.flatnonzero(halfway[:, side] >= 0)
        after, before = (side + 1) % 3, (side + 2) % 3
        halves, waiting = triangles[cut], halfway[cut]
        halves[:, side] = triangles[cut, after] = halfway[cut, side]
        waiting[:, [side, before]] = halfway[cut, after] = -1
        triangles, halfway = np.concatenate([triangles, halves]), np.concatenate([halfway, waiting])
    return np.concatenate([places, middles]), triangles.ravel()


def _shift_apart(places: np.ndarray, corners: np.ndarray, first_bend: int) -> np.ndarray:
    """Shifts vertices that coincide, and all bends, by the least that moves no wall outward and folds no flat face."""
    spots = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    crowded = np.flatnonzero((np.bincount(spots)[spots] > 1) | (np.arange(len(places)) >= first_bend))
    shifts = _SHIFTS[: max(_TRIED, np.bincount(spots).max() + 1)]
    number = np.full(len(places), -1)
    number[crowded] = np.arange(len(crowded))
    touching = np.flatnonzero(number[corners] >= 0)
    own, second, third = (places[corners[corner]] for corner in (touching, _next(touching), _next(_next(touching))))
    normals = np.cross(second - own, third - own)
    is_flat = ~normals[:, :2].any(axis=1)
    outward = normals[:, :2] / np.where(is_flat, 1, np.hypot(*normals[:, :2].T))[:, None]
    far_side = (third - second)[:, :2]
    costs = np.empty((len(crowded), len(shifts)), np.float32)
    for index, (x, y) in enumerate(shifts):
        folds = is_flat & ((normals[:, 2] + far_side[:, 0] * y - far_side[:, 1] * x) * normals[:, 2] <= 0)
        cost = np.maximum(outward[:, 0] * x + outward[:, 1] * y, 0) + 1000 * folds
        costs[:, index] = np.bincount(number[corners[touching]], cost, len(crowded)) + index * 1e-4
    costs[crowded >= first_bend, 0] = np.inf

    # At each spot, the vertex with the most to lose from moving chooses first.
    waiting = np.argsort(-costs[:, 1:].min(axis=1), kind="stable")
    spots = np.unique(spots[crowded], return_inverse=True)[1]
    taken = np.zeros(costs.shape, bool)
    while len(waiting):
        turn = np.unique(spots[waiting], return_index=True)[1]
        choosing, waiting = waiting[turn], np.delete(waiting, turn)
        chosen = np.where(taken[spots[choosing]], np.inf, costs[choosing]).argmin(axis=1)
        taken[spots[choosing], chosen] = True
        places[crowded[choosing], :2] += shifts[chosen]
    return places
