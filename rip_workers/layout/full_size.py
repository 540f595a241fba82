"""Keeps a page at full size if only its blank edges lie where the printer cannot print."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from rip_workers.raster.bands import to_depth
from rip_workers.raster.geometry import OVERHANG, Crop, Edges, Geometry, Lengths
from rip_workers.raster.page import Document, Page
from rip_workers.raster.readers import PRINTERS_RASTERS, reader_of
from rip_workers.raster.sizing import located
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

_SURVEY_DPI = 100
_PALEST_INK = 3  # of 255; a JPEG's white may be this far off


def with_full_size_pages(source: Source, document: Document, ticket: Ticket) -> Document:
    """Returns the document with those pages at full size that fit the paper, and whose ink fits its printable area.

    The pages that were shrunk only for the unprintable edge are drawn once more, coarsely and in grey. A printer's
    raster was drawn for the ticket's other margins too, so it keeps its size within those.
    """
    placing, room = source.placing, source.placing.medium
    is_for_printer = document.kind in PRINTERS_RASTERS
    edges = ticket.margins if is_for_printer or not (ticket.margin or ticket.marks) else (0, 0, 0, 0)
    if not (room and any(edges)) or placing.width or placing.height or placing.bleed:
        return document
    pages = document.by_page.items()
    shrunk = [number for number, geometry in pages if geometry.is_scaled and (geometry.crop or Crop()).is_whole]
    if not shrunk or (placing.crop != "off" and not is_for_printer):
        return document
    on_paper = replace(source.for_auxiliary_render(), placing=replace(placing, medium=ticket.medium_size))
    reader = reader_of(document.kind)
    whole = replace(located(document.kind, reader.measure(on_paper), on_paper), ready=False)
    numbers = [number for number in shrunk if not whole.by_page[number].is_scaled]
    if not numbers:
        return document
    left, top, right, bottom = edges
    edges = (right, top, left, bottom) if placing.mirror else edges  # a page is mirrored after it is placed
    geometries = dict(document.by_page)
    coarse = on_paper.in_grey().anti_aliased(min(_SURVEY_DPI / max(placing.dpi), 1))
    with contextlib.closing(reader.pages(coarse, whole, numbers)) as drawn:
        for page in drawn:
            geometry = whole.by_page[page.number]
            kept = _kept(geometry, _ink_from_centre(page, geometry.size), room, edges)
            geometries[page.number] = kept or geometries[page.number]
    return document.with_pages(geometries, source.dpi)


def _kept(geometry: Geometry, ink: list[np.ndarray], room: Lengths, edges: Edges) -> Geometry | None:
    """Returns the page centred on the paper, or else within the margins, or None if either would cut its ink off."""
    is_roll = math.isinf(room[1])
    centred = replace(geometry, medium=(room[0], geometry.size[1] if is_roll else room[1]))
    on_paper = replace(centred, edges=(edges[0], 0, edges[2], 0) if is_roll else edges)
    for placed in (on_paper, centred):
        margins = placed.edges or (0, 0, 0, 0)
        axes = zip(ink, margins[:2], margins[2:], room, strict=True)
        if all(np.all(np.abs(at - (before - after) / 2) <= (most + OVERHANG) / 2) for at, before, after, most in axes):
            return placed
    return None


def _ink_from_centre(page: Page, size: Lengths) -> list[np.ndarray]:
    """Returns how far each column with ink, and each row, lies from the centre of a page of this size."""
    columns, rows = np.zeros(page.width, bool), []
    for band in page.bands:
        is_inked = to_depth(band, np.uint8).max(axis=2) > _PALEST_INK
        columns |= is_inked.any(axis=0)
        rows.append(is_inked.any(axis=1))
    axes = zip((columns, np.concatenate(rows)), size, strict=True)
    return [((np.flatnonzero(inked) + 0.5) / len(inked) - 0.5) * side for inked, side in axes]
