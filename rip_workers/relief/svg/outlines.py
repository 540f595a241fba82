"""The area that a shape's stroke covers."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.elements import length
from rip_workers.raster.svg.paths import MOST_PIECES, Line, diagonal

_MOST_DASHES = 20_000
_CUSP = 0.01  # the cosine of half the angle of a turn that almost reverses
_CAPS = {"round": "round", "square": "square"}


class NotVectorError(Exception):
    """The whole drawing has to be rasterized, for the reason given."""


def stroke_area(lines: list[Line], style: Style, view: tuple[float, float], tolerance: float) -> shapely.Geometry:
    """Returns the area that a stroke along these lines covers.

    It is in the shape's own units, so that a transform stretches the pen too.
    """
    radius = length(style.get("stroke-width"), diagonal(view), 1) / 2
    if radius <= 0:
        return shapely.Polygon()
    cap, join = _CAPS.get(style.get("stroke-linecap", ""), "flat"), style.get("stroke-linejoin", "miter")
    pieces = min(MOST_PIECES, max(2, math.ceil(math.pi / 2 * math.sqrt(radius / (8 * tolerance)))))
    parts = []
    limit = 1 if join == "bevel" else length(style.get("stroke-miterlimit"), 1, 4)
    for points, closed, joins in (dash for line in lines for dash in _dashes(line, style, diagonal(view))):
        if len(points) == 1:
            parts.append(shapely.buffer(shapely.Point(points[0]), radius, quad_segs=pieces, cap_style=cap))
            continue
        pen = {"cap_style": "flat" if closed else cap, "join_style": "round" if join == "round" else "bevel"}
        parts.append(shapely.buffer(shapely.LineString(points), radius, quad_segs=pieces, **pen))
        if join != "round":
            # Past the limit SVG bevels a join, where shapely would only cut its tip short.
            tips, cosine = _mitres(np.vstack([points, points[1]]) if closed else points, radius)
            shows, joins = radius * (1 - cosine**2) > tolerance, joins[1 : len(tips) + 1]
            parts.extend(shapely.polygons(tips[shows & joins & (cosine * limit >= 1)]))
            for tip, sharpness in zip(tips[shows & ~joins], cosine[shows & ~joins], strict=True):
                disc = shapely.buffer(shapely.Point(tip[0]), radius, quad_segs=pieces)
                parts.append(disc if sharpness <= _CUSP else disc.intersection(shapely.Polygon(tip)))
    return shapely.union_all(parts)


def _mitres(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the four corners of the mitre at each inner point, and the cosine of half the turn there."""
    steps = np.diff(points, axis=0)
    normals = steps[:, ::-1] * (1, -1) / np.maximum(np.hypot(*steps.T), 1e-300)[:, None]
    before, after = normals[:-1], normals[1:]
    cosine = np.sqrt(np.maximum(1 + (before * after).sum(axis=1), 1e-12) / 2)
    outward = radius * np.sign(before[:, :1] * after[:, 1:] - before[:, 1:] * after[:, :1])
    corner, before, after = points[1:-1], before * outward, after * outward
    tip = (before + after) / (2 * cosine[:, None] ** 2)
    return np.stack([corner, corner + before, corner + tip, corner + after], axis=1), cosine


def _dashes(line: Line, style: Style, whole: float) -> Iterator[Line]:
    """Yields the dashes that the style cuts a line into, or the whole line if it has none."""
    pattern = [length(text, whole, -1) for text in style.get("stroke-dasharray", "").replace(",", " ").split()]
    if not pattern or min(pattern) < 0 or not sum(pattern) or len(line.points) == 1:
        yield line
        return
    marks = np.cumsum([0, *pattern * (1 + len(pattern) % 2)])
    travelled = np.append(0, np.hypot(*np.diff(line.points, axis=0).T).cumsum())
    if travelled[-1] / marks[-1] * len(pattern) > _MOST_DASHES:
        raise NotVectorError("it has too many dashes")
    offset = length(style.get("stroke-dashoffset"), whole) % marks[-1]
    spans = np.arange(-offset, travelled[-1], marks[-1])[:, None] + marks[:-1]
    for start, end in spans.reshape(-1, 2):
        if (end > 0 or start == 0) and start < travelled[-1]:
            stops = np.append([start, end], travelled[(travelled > start) & (travelled < end)])
            stops = np.unique(stops.clip(0, travelled[-1]))
            points = np.column_stack([np.interp(stops, travelled, axis) for axis in line.points.T])
            yield Line(points, False, np.isin(stops, travelled[line.joins]))
