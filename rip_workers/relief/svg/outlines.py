"""The area that a shape's fill or stroke covers."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely
import svgelements

from rip_workers.relief.outlines.faces import faces_between, inner_points
from rip_workers.relief.svg.document import NotVectorError, Style, length, numbers

_MOST_PIECES = 2000  # of one curve
_MOST_DASHES = 20_000
_CUSP = 0.01  # the cosine of half the angle of a turn that almost reverses
_CAPS = {"round": "round", "square": "square"}


class Line(NamedTuple):
    """A subpath as points. A closed one ends on its first point."""

    points: np.ndarray
    closed: bool
    joins: np.ndarray  # true where two segments meet, false within a curve


def path_data(kind: str, style: Style, view: tuple[float, float]) -> str:
    """Returns any shape as the `d` of a path."""
    x, cx, rx, x1, x2, width = (length(style.get(name), view[0]) for name in ("x", "cx", "rx", "x1", "x2", "width"))
    y, cy, ry, y1, y2, height = (length(style.get(name), view[1]) for name in ("y", "cy", "ry", "y1", "y2", "height"))
    rx, ry = rx if "rx" in style else ry, ry if "ry" in style else rx
    if kind == "path":
        return style.get("d", "")
    if kind == "line":
        return f"M{x1} {y1}L{x2} {y2}"
    if kind in ("polyline", "polygon"):
        values = numbers(style.get("points", ""))
        pairs = " ".join(map(str, values[: len(values) // 2 * 2]))
        return f"M{pairs}{'Z' * (kind == 'polygon')}" if pairs else ""
    if kind == "circle":
        rx = ry = length(style.get("r"), diagonal(view))
    if kind != "rect":
        x, y, width, height = cx - rx, cy - ry, 2 * rx, 2 * ry
    if min(width, height) <= 0:
        return ""
    right, bottom, rx, ry = x + width, y + height, min(rx, width / 2), min(ry, height / 2)
    if min(rx, ry) <= 0:
        return f"M{x} {y}H{right}V{bottom}H{x}Z"
    arc = f"A{rx} {ry} 0 0 1 "
    sides = [f"{arc}{right - rx} {bottom}H{x + rx}", f"{arc}{x} {bottom - ry}V{y + ry}"]
    if kind != "rect":
        return f"M{right} {cy}{arc}{cx} {bottom}{arc}{x} {cy}{arc}{cx} {y}{arc}{right} {cy}Z"
    return f"M{x + rx} {y}H{right - rx}{arc}{right} {y + ry}V{bottom - ry}{''.join(sides)}{arc}{x + rx} {y}Z"


def diagonal(view: tuple[float, float]) -> float:
    """Returns the length that a percentage refers to where it is neither across nor down, as SVG defines it."""
    return math.hypot(*view) / math.sqrt(2)


def flatten(data: str, tolerance: float, *, stroked: bool) -> list[Line]:
    """Returns each subpath of a path's `d` as points, with curves cut into chords that stay within `tolerance`."""
    path = svgelements.Path()
    with suppress(ValueError, TypeError, AttributeError, IndexError):  # a path is drawn up to its first error
        path.parse(data)
    lines: list[Line] = []
    pieces: list[np.ndarray] = []

    def finish(closed: bool) -> None:
        if len(pieces) > 1:
            points = np.concatenate(pieces)
            moved = np.abs(np.diff(points, axis=0)).max(axis=1) > tolerance * 1e-6
            joins = np.concatenate([np.arange(len(piece)) == len(piece) - 1 for piece in pieces])
            kept = np.append(True, moved)
            points = points[kept]
            points[-1] = points[0] if closed else points[-1]
            lines.append(Line(points, closed, joins[kept]))
        pieces.clear()

    for segment in path:
        if isinstance(segment, svgelements.Move):
            finish(closed=False)
        elif segment.start is not None and segment.end is not None:
            pieces += [] if pieces else [np.array([tuple(segment.start)], float)]
            pieces.append(_along(segment, tolerance, stroked))
            if isinstance(segment, svgelements.Close):
                finish(closed=True)
    finish(closed=False)
    return lines


def _along(segment: svgelements.PathSegment, tolerance: float, stroked: bool) -> np.ndarray:
    """Returns the points after a segment's start, so close that no chord is more than `tolerance` from the curve."""
    if isinstance(segment, svgelements.Linear):
        return np.array([tuple(segment.end)], float)
    if isinstance(segment, svgelements.Arc):
        bend = max(segment.rx, segment.ry) * segment.sweep**2
    else:
        bend = 6 * np.linalg.norm(np.diff([tuple(point) for point in segment], n=2, axis=0), axis=1).max()
    count = math.ceil(min(_MOST_PIECES, math.sqrt(bend / (8 * tolerance))))
    places = np.arange(1, count) / max(count, 1)
    if count and stroked:
        # Caps and joins follow the curve's own direction at its ends, not that of a chord.
        places = np.concatenate([[0.02 / count], places, [1 - 0.02 / count]])
    between = np.array(segment.npoint(places), float) if len(places) else np.empty((0, 2))
    return np.vstack([between, tuple(segment.end)])


def fill_area(lines: list[np.ndarray], rule: str) -> shapely.Geometry:
    """Returns the area that these outlines enclose under a fill rule. It is in the plan's units, as `lines` are."""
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


def stroke_area(lines: list[Line], style: Style, view: tuple[float, float], tolerance: float) -> shapely.Geometry:
    """Returns the area that a stroke along these lines covers.

    It is in the shape's own units, so that a transform stretches the pen too.
    """
    radius = length(style.get("stroke-width"), diagonal(view), 1) / 2
    if radius <= 0:
        return shapely.Polygon()
    cap, join = _CAPS.get(style.get("stroke-linecap", ""), "flat"), style.get("stroke-linejoin", "miter")
    pieces = min(_MOST_PIECES, max(2, math.ceil(math.pi / 2 * math.sqrt(radius / (8 * tolerance)))))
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
