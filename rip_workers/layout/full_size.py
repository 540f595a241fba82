"""Keeps a page at full size if only its blank edges lie where the printer cannot print."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from rip_workers.raster.bands import to_depth
from rip_workers.raster.geometry import OVERHANG, Lengths
from rip_workers.raster.page import Document, Page
from rip_workers.raster.readers import reader_of
from rip_workers.raster.sizing import located
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

_SURVEY_DPI = 100
_PALEST_INK = 3  # of 255; a JPEG's white may be this far off


def with_full_size_pages(source: Source, document: Document, ticket: Ticket) -> Document:
    """Returns the document with those pages at full size that fit the paper, and whose ink fits its printable area.

    The pages that were shrunk only for the unprintable edge are drawn once more, coarsely and in grey.
    """
    placing, room = source.placing, source.placing.medium
    shrunk = [number for number, geometry in document.by_page.items() if geometry.is_scaled]
    has_own_size = placing.width or placing.height or placing.bleed or placing.crop != "off"
    if not (room and shrunk and any(ticket.unprintable_edges)) or has_own_size or ticket.margin or ticket.marks:
        return document
    on_paper = replace(source.for_auxiliary_render(), placing=replace(placing, medium=ticket.medium_size))
    reader = reader_of(document.kind)
    whole = replace(located(document.kind, reader.measure(on_paper), on_paper), ready=False)
    numbers = [number for number in shrunk if not whole.by_page[number].is_scaled]
    if not numbers:
        return document
    geometries = dict(document.by_page)
    coarse = on_paper.in_grey().anti_aliased(min(_SURVEY_DPI / max(placing.dpi), 1))
    with contextlib.closing(reader.pages(coarse, whole, numbers)) as pages:
        for page in pages:
            geometry = whole.by_page[page.number]
            if _ink_fits(page, geometry.size, room):
                length = geometry.size[1] if math.isinf(room[1]) else room[1]
                geometries[page.number] = replace(geometry, medium=(room[0], length))
    return document.with_pages(geometries, source.dpi)


def _ink_fits(page: Page, size: Lengths, room: Lengths) -> bool:
    """Returns whether all ink of a page of this size lies within the room, when both have the same centre."""
    columns, rows = np.zeros(page.width, bool), []
    for band in page.bands:
        is_inked = to_depth(band, np.uint8).max(axis=2) > _PALEST_INK
        columns |= is_inked.any(axis=0)
        rows.append(is_inked.any(axis=1))
    for inked, side, most in zip((columns, np.concatenate(rows)), size, room, strict=True):
        from_centre = np.abs((np.flatnonzero(inked) + 0.5) / len(inked) - 0.5) * side
        if from_centre.max(initial=0) > (most + OVERHANG) / 2:
            return False
    return True
