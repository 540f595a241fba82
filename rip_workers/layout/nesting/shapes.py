"""The one polygon that a piece takes up: its ink, its cut paths and its caption, with half the gap all round."""

from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from rip_workers.base.units import MM_PER_INCH, to_millimetres
from rip_workers.layout import lettering
from rip_workers.layout.looks import Look
from rip_workers.layout.plan import Piece
from rip_workers.raster.page import CutPath
from rip_workers.ticket import Ticket

_MOST_EDGES = 60_000  # between an inked cell and a blank one; artwork with more is traced in larger cells
_MOST_CORNERS = 100
_CORNER = 0.36  # cells by which a contour cuts off a cell's corner


class Shape(NamedTuple):
    """In millimetres from the centre of the upright piece's box."""

    outline: shapely.Polygon  # with half the gap
    area: float  # without it
    caption: tuple[float, float, float, float] | None
    reach: tuple[float, float, float, float]  # the box of all that prints or is cut


def shape_of(piece: Piece, look: Look | None, cuts: list[CutPath], ticket: Ticket) -> Shape:
    """Returns a piece's shape. Without a `look`, that is its whole box."""
    width, height = map(to_millimetres, piece.size, ticket.dpi)
    box = shapely.box(-width / 2, -height / 2, width / 2, height / 2)
    dot = MM_PER_INCH / min(ticket.dpi)
    inked = _inked(look, (width, height)).intersection(box) if look and look.is_inked.any() else box
    lines = [shapely.LineString(path.points) for path in cuts if len(path.points) > 1]
    parts = [inked, *(line.simplify(dot / 2).buffer(dot, quad_segs=1) for line in lines)]
    caption = _caption(piece.caption, shapely.union_all(parts), dot) if piece.caption else None
    body = _in_one_part(shapely.union_all([*parts, *([shapely.box(*caption)] if caption else [])]))
    outline = body.buffer(ticket.gap / 2, join_style="mitre", mitre_limit=1.2) if ticket.gap else body
    return Shape(_with_few_corners(_filled(outline), dot), body.area, caption, body.bounds)


def _inked(look: Look, size: tuple[float, float]) -> shapely.Geometry:
    """Returns polygons that hold every inked cell."""
    mask, cell = look.is_inked, MM_PER_INCH / np.array(look.dpi)
    while np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1]) > _MOST_EDGES:
        even = np.pad(mask, [(0, side % 2) for side in mask.shape])
        mask, cell = even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2], 2 * cell
    rings = contourpy.contour_generator(z=np.pad(mask, 1).astype(np.float32), line_type="Separate").lines(0.5)
    areas = [shapely.Polygon((np.asarray(ring) - 0.5) * cell - np.divide(size, 2)) for ring in rings]
    tolerance = 0.5 * cell.max()
    grown = shapely.buffer(
        shapely.simplify(areas, tolerance), tolerance + _CORNER * cell.max(), join_style="mitre", mitre_limit=1.5
    )
    return shapely.union_all(grown)


def _caption(text: str, body: shapely.Geometry, dot: float) -> tuple[float, float, float, float]:
    """Returns a caption's box, below the body's lowest point and as far as it can be within its width."""
    left, _, right, bottom = body.bounds
    points, width = shapely.get_coordinates(body), lettering.caption_width(text, right - left)
    lowest = points[points[:, 1] > bottom - 2 * dot, 0].mean()
    start = min(max(lowest - width / 2, left), right - width) if width <= right - left else (left + right - width) / 2
    top = bottom + lettering.CAPTION_CLEARANCE + dot
    return start, top, start + width, top + lettering.CAPTION_HEIGHT


def _filled(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(shape) if part.area])


def _in_one_part(shape: shapely.Geometry) -> shapely.Polygon:
    """Joins the parts of a piece, such as its letters, by closing ever wider gaps between them."""
    joined = shape = _filled(shape)
    radius, most = 1.0, np.ptp(shapely.get_coordinates(shape), axis=0).max()
    while not isinstance(joined, shapely.Polygon):
        if radius > most:
            return shape.convex_hull
        closed = shape.buffer(radius, quad_segs=4).simplify(radius / 20).buffer(-0.9 * radius, quad_segs=4)
        joined, radius = _filled(shapely.union_all([closed, shape])), 2 * radius
    return joined


def _with_few_corners(shape: shapely.Polygon, dot: float) -> shapely.Polygon:
    """Returns a polygon that holds the shape and has few corners, since each slows the search."""
    simple, tolerance = shape.simplify(1e-6), dot / 2
    while len(simple.exterior.coords) > _MOST_CORNERS:
        coarse = shape.simplify(tolerance).buffer(tolerance, join_style="mitre", mitre_limit=2)
        simple, tolerance = _filled(coarse).simplify(1e-6), 1.5 * tolerance
    return simple
