"""Converting between shapely's polygons and a plan.

Coordinates here are in the plan's units, of SNAP steps each, and are whole numbers once snapped.
"""

import numpy as np
import shapely

from rip_workers.relief.colour.palette import EMPTY
from rip_workers.relief.model import SNAP, Plan


def plan_of(faces: np.ndarray, stacks: np.ndarray) -> Plan:
    """Returns the plan of the borders between faces whose stacks differ. Neighbours must share their vertices."""
    rings, face = shapely.get_rings(shapely.orient_polygons(faces), return_index=True)
    places, ring = shapely.get_coordinates(rings, return_index=True)
    places = np.rint(places).astype(np.int64)
    keys, point = np.unique(places[:, 1] << 32 | places[:, 0], return_inverse=True)
    follows = (ring[:-1] == ring[1:]) & (point[:-1] != point[1:])
    start, end, stack = point[:-1][follows], point[1:][follows], stacks[face[ring[:-1][follows]]]
    pairs, border = np.unique(np.minimum(start, end) << 32 | np.maximum(start, end), return_inverse=True)
    sides = np.full((len(pairs), 2), EMPTY, np.int32)
    sides[border, (start > end).astype(int)] = stack
    differs = sides[:, 0] != sides[:, 1]
    borders = np.column_stack(np.divmod(pairs[differs], 2**32)).astype(np.int32)
    return Plan((np.column_stack(np.divmod(keys, 2**32)[::-1]) * SNAP).astype(np.int32), borders, sides[differs])


def dissolve(faces: np.ndarray, stacks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merges neighbouring faces that have the same stack, and returns the new faces and their stacks."""
    distinct = np.unique(stacks)
    merged = [shapely.coverage_union_all(faces[stacks == stack]) for stack in distinct]
    parts, index = shapely.get_parts(merged, return_index=True)
    return parts, distinct[index]


def absorb_narrow(
    faces: np.ndarray, stacks: np.ndarray, width: float, *, fill_gaps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Gives each face that is nowhere `width` wide the stack of the neighbour that it shares most border with.

    Without `fill_gaps`, empty faces stay empty, and only an island that is too narrow as a whole is dropped.
    """
    while True:
        faces, stacks = dissolve(faces, stacks)
        narrow = _is_narrow(faces, width) & (fill_gaps | (stacks != EMPTY))
        plan = plan_of(faces, np.arange(len(faces)) + 1)
        inner = plan.sides.min(axis=1) > 0
        lengths = np.hypot(*np.diff(plan.points[plan.borders[inner]], axis=1)[:, 0].T)
        sides = plan.sides[inner].astype(np.int64) - 1
        keys, pair = np.unique(np.concatenate([sides, sides[:, ::-1]]) @ (len(faces), 1), return_inverse=True)
        own, other = np.divmod(keys[np.bincount(pair, np.tile(lengths, 2)).argsort(kind="stable")], len(faces))
        # A face merges only into one that ranks higher, so that no two swap their stacks.
        rank = np.lexsort((shapely.area(faces), ~narrow)).argsort()
        merges = narrow[own] & (rank[other] > rank[own]) & (fill_gaps | (stacks[other] != EMPTY))
        if not merges.any():
            return faces, np.where(narrow, EMPTY, stacks)
        merged_into = np.arange(len(faces))
        merged_into[own[merges]] = other[merges]
        while (merged_into != merged_into[merged_into]).any():
            merged_into = merged_into[merged_into]
        stacks = stacks[merged_into]


def _is_narrow(faces: np.ndarray, width: float) -> np.ndarray:
    narrow = np.zeros(len(faces), bool)
    # Every point of a narrow face is within half the width of its outline, which bounds its area.
    rings = 1 + shapely.get_num_interior_rings(faces)
    doubtful = shapely.area(faces) <= shapely.length(faces) * width / 2 + rings * width**2
    narrow[doubtful] = shapely.is_empty(shapely.buffer(faces[doubtful], -width / 2))
    return narrow
