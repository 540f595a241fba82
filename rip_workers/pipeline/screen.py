"""The stage from contone bands to drops."""

from collections.abc import Iterable, Iterator

from rip_workers.pipeline.job import Band, Drops
from rip_workers.pipeline.page import OpenPage
from rip_workers.press.apply import halo_rows, precompensate


def screen(page: OpenPage, bands: Iterable[Band]) -> Iterator[Drops]:
    carry = None
    for band in bands:
        drops, carry = screen_band(page, band, carry)
        yield drops


def screen_band(page: OpenPage, band: Band, carry: bytes | None) -> tuple[Drops, bytes | None]:
    """Returns one band's drops and the error that it carries on, from the error that the band above carried."""
    ticket, shape, contone = page.job.ticket, page.shape, band.contone
    rows = shape.rows_of(band.index)
    with page.job.timed("screen"):
        above = min(halo_rows(ticket), rows.start)
        if shape.prescreened:
            contone = contone[above : above + len(rows)]
        else:
            contone = precompensate(ticket, contone, channels=shape.channels, above=above, rows=len(rows))
        drops, carry = page.screener.screen(contone, rows.start, carry)
        return page.marks.stamped(drops, rows) if ticket.marks else drops, carry
