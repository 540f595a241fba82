"""Tracing artwork, and moving cut paths outward or inward."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import contourpy
import numpy as np
import shapely

from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.base.windows import Windows
from rip_workers.raster import read
from rip_workers.raster.bands import cut
from rip_workers.raster.page import CutPath, Document, Page
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import OUTLINE

_DPI, _MOST_PIXELS = 508, 200_000_000
_SIDE = 512  # of the squares that are traced one at a time
_SPECK = 0.1  # mm²
_SMOOTHING = 0.2  # mm: the radius that inward corners get
_PALEST = 12  # of 255: on an opaque white ground, more ink than this is artwork
_ARCS = 48  # lines in a quarter of a circle


def traced(source: Source, document: Document, numbers: Sequence[int], ticket: Ticket) -> dict[int, list[CutPath]]:
    """Returns the paths round each page's artwork, at the ticket's offset. Holes in the artwork are not cut."""
    largest = max(width * height for _, width, height in document.pages or ())
    fine = source.for_auxiliary_render().anti_aliased(min(_DPI / min(ticket.dpi), math.sqrt(_MOST_PIXELS / largest)))
    with contextlib.closing(read.shapes(fine, document, numbers, Effects.of(ticket).knockout)) as pages:
        return {page.number: _outline(page, fine.dpi, ticket) for page in pages}


def _outline(page: Page, dpi: Resolution, ticket: Ticket) -> list[CutPath]:
    dot, offset = MM_PER_INCH / np.array(dpi), ticket.cut_offset
    centre = np.array([page.width, page.height]) / 2 + 0.5  # values lie at pixel centres, and a 1-pixel border is added
    shape = shapely.transform(_shape(page, ticket, _SPECK / dot.prod()), lambda points: (points - centre) * dot)
    solid = [shapely.Polygon(part.exterior) for part in shapely.get_parts(shape) if part.area > _SPECK]
    shape = shapely.union_all(solid).simplify(0.6 * dot.max())
    if offset:
        shape = shape.buffer(offset + _SMOOTHING, quad_segs=_ARCS).buffer(-_SMOOTHING, quad_segs=8).simplify(0.005)
    rings = shapely.get_parts(shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(shape)]))
    return [CutPath(OUTLINE, tuple(ring.exterior.coords)) for ring in rings if not ring.is_empty]


def _shape(page: Page, ticket: Ticket, speck: float) -> shapely.Geometry:
    """Returns the opaque part in pixels, or the inked part if the page is fully opaque with a white border."""
    width, height = page.width + 2, page.height + 2
    windows = Windows(range(top, min(top + _SIDE + 1, height)) for top in range(0, height - 1, _SIDE))
    opaque, inked, top = list[shapely.Geometry](), list[shapely.Geometry](), 0
    is_on_white = ticket.white == "off"
    for band in cut(page.bands, (-1, -1, width - 1, height - 1)):
        for window in windows.push(band):
            is_first, is_last = top == 0, top + len(window) == height
            inner = window[is_first : len(window) - is_last, 1:-1]
            rims = [inner[:, 0, 0], inner[:, -1, 0], *[inner[0, :, 0]] * is_first, *[inner[-1, :, 0]] * is_last]
            is_on_white = bool(is_on_white and inner[1:-1, 1:-1, 1].all() and max(rim.max() for rim in rims) <= _PALEST)
            opaque += _polygons(window[..., 1], 127.5, top, speck)
            inked += _polygons(window[..., 0], _PALEST + 0.5, top, speck) if is_on_white else []
            top += _SIDE
    return shapely.union_all(inked if is_on_white and inked else opaque)


def _polygons(plane: np.ndarray, level: float, top: int, speck: float) -> Iterator[shapely.Geometry]:
    """Yields polygons of the areas in some rows that are above `level`. Those of neighbouring squares meet exactly."""
    for left in range(0, plane.shape[1] - 1, _SIDE):
        square = plane[:, left : left + _SIDE + 1]
        whole = shapely.box(left, top, left + square.shape[1] - 1, top + len(square) - 1)
        if square.min() > level:
            yield whole
        elif square.max() > level:
            found = contourpy.contour_generator(z=square, fill_type="OuterOffset").filled(level, np.inf)
            for points, offsets in zip(*found, strict=True):
                outer, *holes = np.split(points + np.array([left, top]), offsets[1:-1])
                part = shapely.Polygon(outer, [hole for hole in holes if len(hole) > 12])
                if part.area > speck or not whole.contains_properly(part):
                    yield part


def offset_paths(paths: list[CutPath], offset: float) -> list[CutPath]:
    """Returns the paths with closed ones moved outward by `offset`, which shrinks holes. Open paths are unchanged."""
    if not offset:
        return paths
    closed = {path: shapely.make_valid(shapely.Polygon(path.points)) for path in paths if is_closed(path.points)}
    moved = [path for path in paths if path not in closed]
    for path, area in closed.items():
        depth = sum(other.name == path.name and closed[other].contains_properly(area) for other in closed)
        for part in shapely.get_parts(area.buffer(-offset if depth % 2 else offset, quad_segs=_ARCS)):
            moved += [] if part.is_empty else [CutPath(path.name, tuple(part.exterior.coords))]
    return moved


def is_closed(points: np.ndarray | Sequence[tuple[float, float]]) -> bool:
    return len(points) > 3 and tuple(points[0]) == tuple(points[-1])


def clipped(points: np.ndarray, box: np.ndarray) -> list[np.ndarray]:
    """Returns the parts of a line that lie within a box."""
    parts = shapely.get_parts(shapely.clip_by_rect(shapely.LineString(points), *box))
    return [shapely.get_coordinates(part) for part in parts if part.length]
