"""What is added round a page: bleed where the file has none of its own, or room for white to spread into."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rip_workers.base.deferred import load
from rip_workers.base.units import to_dots
from rip_workers.raster.page import Document, Page
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def border_of(number: int, document: Document, source: Source) -> tuple[int, int]:
    """Returns the dots that are added at either side of a page, and above and below it."""
    width = 0 if number in document.has_bleed else source.ticket.bleed or source.room
    return to_dots(width, source.ticket.dpi.x), to_dots(width, source.ticket.dpi.y)


def bordered(page: Page, document: Document, source: Source) -> Page:
    across, down = border_of(page.number, document, source)
    if not (across or down):
        return page
    width, height = page.width + 2 * across, page.height + 2 * down
    bands = load(__package__, "bands")

    def chunks() -> Iterator["ndarray"]:
        if not source.ticket.bleed:
            return bands.cut(page.bands, (-across, -down, width - across, height - down))
        return bands.carried_on(page.bands, page.height, across, down)

    return dataclasses.replace(
        page, width=width, height=height, bands=bands.reband(chunks(), source.band_rows(width), height)
    )
