"""Recognises a stroke that has been converted to a filled shape, and finds the line along its middle."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from rip_workers.raster.areas import fill_area

_STEPS = 10_000  # in a millimetre
_FARTHEST = 1e6  # mm
# The widths in mm up to which a shape is a stroke: if it is _LONG times as long as wide, and if it is _VERY_LONG.
_RING_WIDTHS, _OPEN_WIDTHS = (0.75, 1.1), (0.4, 0.4)  # an open shape that is wider may be a slot or a letter
_LONG, _VERY_LONG = 15, 100
_MOST_SAMPLES = 200_000
_TOLERANCE = 0.005  # mm


def without_outlined_strokes(
    lines: Sequence[Sequence[tuple[float, float]]], fill_rule: str, scale: float
) -> list[np.ndarray] | None:
    """Returns a filled shape's edges, with the middle in place of those of each outlined stroke; None if it has none.

    Lines are in millimetres on the plate, where the shape is `scale` times as large as in its file.
    """
    rings = [np.array(line) for line in lines]
    if not all(np.abs(ring).max() < _FARTHEST for ring in rings):
        return None
    area = fill_area([ring * _STEPS for ring in rings], fill_rule)
    parts = [part for part in shapely.get_parts(shapely.transform(area, lambda points: points / _STEPS)) if part.area]
    middles = [_middle(part) if _is_stroke(part, scale) else [] for part in parts]
    if not any(middles):
        return None
    found = [line for part, middle in zip(parts, middles, strict=True) for line in middle or shapely.get_rings(part)]
    return [shapely.get_coordinates(line) for line in found]


def _width(part: shapely.Polygon) -> float:
    return 2 * part.area / part.length


def _is_stroke(part: shapely.Polygon, scale: float) -> bool:
    """Whether a shape is thin, long, and nowhere much wider than elsewhere."""
    width, length = _width(part), part.length / 2
    thin, thin_if_very_long = _RING_WIDTHS if part.interiors else _OPEN_WIDTHS
    is_thin = width <= thin and length >= _LONG * width
    is_thin |= min(width, width / scale) <= thin_if_very_long and length >= _VERY_LONG * width
    return is_thin and part.buffer(-0.8 * width).is_empty  # where two strokes cross, 0.71 of the width is free


def _middle(part: shapely.Polygon) -> list[shapely.Geometry]:
    """Returns the lines along the middle of a thin shape."""
    width = _width(part)
    if len(part.interiors) == 1:
        # For a plain ring this is exact, and keeps corners sharp.
        inner = shapely.Polygon(part.exterior).buffer(-width / 2, join_style="mitre", mitre_limit=10)
        is_ring = inner.geom_type == "Polygon" and not inner.is_empty and part.contains(inner.exterior)
        if is_ring and inner.exterior.buffer(2 * width).contains(part):
            return [inner.exterior]
    return _medial_axis(part, width)


def _medial_axis(part: shapely.Polygon, width: float) -> list[shapely.Geometry]:
    """Returns the lines that are equally far from a shape's two sides, without the short branches into its corners."""
    if part.length / width > _MOST_SAMPLES * 2:
        return []
    step = max(width / 3, part.length / _MOST_SAMPLES)
    samples = np.unique(shapely.get_coordinates(part.boundary.segmentize(step)).round(5), axis=0)
    from scipy.spatial import Voronoi

    # Samples along a straight side are in one line, which Qhull handles slowly unless they are moved a little.
    diagram = Voronoi(samples + np.random.default_rng(0).uniform(-1, 1, samples.shape) * step / 1000)
    ridges = np.array(diagram.ridge_vertices)
    shapely.prepare(part)
    is_inside = np.append(shapely.contains_xy(part, *diagram.vertices.T), False)  # -1 is a vertex at infinity
    ridges = ridges[is_inside[ridges].all(axis=1)]
    edges = shapely.linestrings(diagram.vertices[ridges])
    lines = _merged(edges[shapely.contains(part, edges)])
    while len(lines) > 1:
        ends = [(line.coords[0], line.coords[-1]) for line in lines]
        count = Counter(end for pair in ends for end in pair)
        is_free = np.array([min(count[first], count[last]) == 1 for first, last in ends])
        is_branch = is_free & (shapely.length(lines) < 2 * width)
        if not is_branch.any():
            break
        lines = _merged(lines[~is_branch])
    return shapely.simplify(lines, max(_TOLERANCE, width / 20)).tolist()


def _merged(lines: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else lines
