"""Tracing artwork, and moving cut paths outward or inward."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from rip_workers.base.units import MM_PER_INCH
from rip_workers.layout.planes import Planes, stored
from rip_workers.layout.tracing import ARCS, Mask, Tracer
from rip_workers.raster import read, survey
from rip_workers.raster.page import CutPath, Document, Page
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import OUTLINE

_DPI, _MOST_PIXELS = 508, 200_000_000
_LOSSY = ("jpeg", "webp", "heic", "avif", "jp2")
_PALEST = 12  # of 255: on an opaque white ground, more ink than this is artwork


def traced(source: Source, document: Document, numbers: Sequence[int], ticket: Ticket) -> dict[int, list[CutPath]]:
    """Returns the paths round each page's artwork, at the ticket's offset. Holes in the artwork are not cut."""
    largest = max(width * height for _, width, height in document.pages or ())
    most = min(_MOST_PIXELS, source.limits.max_pixels)
    fine = source.for_auxiliary_render().anti_aliased(min(_DPI / min(ticket.dpi), math.sqrt(most / largest)))
    on_ground = _pages_on_impure_ground(source, document, numbers) if ticket.white == "off" else set()
    cleared = replace(fine, reading=replace(fine.reading, clear_ground=True))
    found: dict[int, list[CutPath]] = {}
    for drawing, own in ((fine, sorted(set(numbers) - on_ground)), (cleared, sorted(on_ground))):
        if own:
            with contextlib.closing(read.shapes(drawing, document, own, Effects.of(ticket).knockout)) as pages:
                found |= {page.number: _outline(page, drawing, ticket) for page in pages}
    return found


def _pages_on_impure_ground(source: Source, document: Document, numbers: Sequence[int]) -> set[int]:
    """Returns the pages whose pale, plain ground cannot be told from the design by its ink alone.

    It is off-white, or has a lossy format's ripples, or the design of an image reaches its edge.
    """
    if source.reading.clear_ground:
        return set()
    is_image, is_lossy = read.is_image(document.kind), document.kind in _LOSSY
    return {
        number
        for number, ground in survey.grounds(source.in_grey(), document.kind, numbers).items()
        if ground.plain and ground.is_white
        if is_lossy or max(ground.plain.colour) > _PALEST or (is_image and ground.plain.share < 1)
    }


def _outline(page: Page, source: Source, ticket: Ticket) -> list[CutPath]:
    planes = stored(page, source)
    try:
        tracer = Tracer(source, MM_PER_INCH / np.array(source.dpi), ticket.cut_offset)
        found = (tracer.outlines(mask) for mask in _masks(planes, ticket))
        areas = next((areas for areas in found if areas is not None), [])
    finally:
        planes.ink.path.unlink()
        planes.opacity.path.unlink()
    return [CutPath(OUTLINE, tuple(area.exterior.coords)) for area in areas]


def _masks(planes: Planes, ticket: Ticket) -> list[Mask]:
    """Chooses what to trace: the inked part of an opaque page with a white ground, and otherwise the opaque part.

    The first of these masks that holds any artwork is used.
    """
    inked, opaque = Mask(planes.ink, _PALEST + 0.5), Mask(planes.opacity, 127.5)
    is_on_white = ticket.white == "off" and planes.is_opaque and planes.most_ink_on_rim <= _PALEST
    return [inked, opaque] if is_on_white else [opaque]


def offset_paths(paths: list[CutPath], offset: float, check: Callable[[], None]) -> list[CutPath]:
    """Returns the paths with closed ones moved outward by `offset`, which shrinks holes. Open paths are unchanged."""
    if not offset:
        return paths
    closed = [path for path in paths if is_closed(path.points)]
    moved = [path for path in paths if not is_closed(path.points)]
    areas = [shapely.make_valid(shapely.Polygon(path.points)) for path in closed]
    shapely.prepare(areas)
    index = shapely.STRtree(areas)
    for path, area in zip(closed, areas, strict=True):
        check()
        near = [areas[other] for other in index.query(area) if closed[other].name == path.name]
        depth = sum(other.contains_properly(area) for other in near)
        for part in shapely.get_parts(area.buffer(-offset if depth % 2 else offset, quad_segs=ARCS)):
            moved += [] if part.is_empty else [CutPath(path.name, tuple(part.exterior.coords))]
    return moved


def is_closed(points: np.ndarray | Sequence[tuple[float, float]]) -> bool:
    return len(points) > 3 and tuple(points[0]) == tuple(points[-1])


def clipped(points: np.ndarray, box: np.ndarray) -> list[np.ndarray]:
    """Returns the parts of a line that lie within a box."""
    parts = shapely.get_parts(shapely.clip_by_rect(shapely.LineString(points), *box))
    return [shapely.get_coordinates(part) for part in parts if part.length]
