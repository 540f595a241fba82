"""Cutting a page into the bands that the screen takes."""

from collections.abc import Iterator

from rip_workers.base.windows import Windows, spans
from rip_workers.encode.page import require_fit
from rip_workers.pipeline.job import Band, PageShape
from rip_workers.press.apply import halo_rows
from rip_workers.raster.page import Page
from rip_workers.ticket import Ticket


def page_bands(ticket: Ticket, page: Page, rows: int) -> Iterator[Band]:
    """Yields bands of `rows` rows, with the halo rows that pre-compensation needs."""
    require_fit(ticket, page.width, page.height)  # preflight cannot know the size of a PostScript page
    shape = PageShape(
        page.number,
        page.width,
        page.height,
        [*page.channels],
        page.prescreened,
        page.spot_colours,
        rows,
        page.barcodes,
        page.repeats,
    )
    with_halo = Windows(spans(page.height, rows, halo=halo_rows(ticket)))
    for index, contone in enumerate(window for band in page.bands for window in with_halo.push(band)):
        yield Band(shape, index, contone)
