"""The areas that lines enclose. Coordinates are snapped to whole numbers, so their unit must be small."""

import numpy as np
import shapely


def faces_between(lines: np.ndarray | list[shapely.Geometry]) -> np.ndarray:
    """Returns the polygons that these lines enclose. Snap rounding makes them meet exactly, at whole coordinates."""
    noded = shapely.union_all(lines, grid_size=1)
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))


def inner_points(faces: np.ndarray) -> np.ndarray:
    """Returns one point inside each face."""
    return shapely.get_coordinates(shapely.point_on_surface(faces))


def fill_area(lines: list[np.ndarray], rule: str) -> shapely.Geometry:
    """Returns the area that these outlines enclose under a fill rule."""
    rings = [np.rint(np.vstack([points, points[:1]])) for points in lines if len(points) > 2]
    if len(rings) == 1:
        polygon = shapely.Polygon(rings[0])
        if polygon.is_valid:
            return polygon
    faces = faces_between([shapely.LineString(ring) for ring in rings])
    if not len(faces):
        return shapely.Polygon()
    points = inner_points(faces)
    edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    rays = shapely.box(points[:, 0], points[:, 1], edges[..., 0].max() + 1, points[:, 1])
    face, edge = shapely.STRtree(shapely.linestrings(edges)).query(rays)
    (x0, y0), (x1, y1) = (edges[edge] - points[face, None]).transpose(1, 2, 0)
    rising = (y1 > 0).astype(int) - (y0 > 0)
    winding = np.bincount(face, rising * (rising * (x0 * y1 - x1 * y0) > 0), len(faces))
    return shapely.union_all(faces[winding % 2 == 1 if rule == "evenodd" else winding != 0])
