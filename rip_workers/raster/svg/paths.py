"""Turns an SVG's shapes into lines of points."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import svgelements

from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.elements import length, numbers

MOST_PIECES = 2000  # of one curve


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
    count = math.ceil(min(MOST_PIECES, math.sqrt(bend / (8 * tolerance))))
    places = np.arange(1, count) / max(count, 1)
    if count and stroked:
        # Caps and joins follow the curve's own direction at its ends, not that of a chord.
        places = np.concatenate([[0.02 / count], places, [1 - 0.02 / count]])
    between = np.array(segment.npoint(places), float) if len(places) else np.empty((0, 2))
    return np.vstack([between, tuple(segment.end)])
