"""Between shapely's polygons and a plan. Coordinates here count GRID steps, and are whole once snapped."""

import numpy as np
import shapely

from rip_workers.relief.model import GRID, Plan
from rip_workers.relief.palette import EMPTY


def faces_between(lines: np.ndarray | list[shapely.Geometry]) -> np.ndarray:
    """The polygons that these lines enclose. Snap rounding makes them meet exactly, at whole coordinates."""
    noded = shapely.union_all(lines, grid_size=1)
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))


def inner_points(faces: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.point_on_surface(faces))


def plan_of(faces: np.ndarray, stacks: np.ndarray) -> Plan:
    """The borders between faces whose stacks differ. Neighbours must share their vertices."""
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
    return Plan((np.column_stack(np.divmod(keys, 2**32)[::-1]) * GRID).astype(np.int32), borders, sides[differs])
