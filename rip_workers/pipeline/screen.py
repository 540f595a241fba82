"""The stage from contone bands to drops."""

from collections.abc import Iterable, Iterator

from rip_workers.pipeline.job import Band, Drops
from rip_workers.pipeline.page import OpenPage
from rip_workers.press import apply
from rip_workers.screens import screener
from rip_workers.screens.lines import find_lines

_FAINTEST_OWN = 4  # in a photograph, each of several inks flickers about nothing, which makes no lines


def screen(page: OpenPage, bands: Iterable[Band]) -> Iterator[Drops]:
    carry = None
    for band in bands:
        drops, carry = screen_band(page, band, carry)
        yield drops


def screen_band(page: OpenPage, band: Band, carry: bytes | None) -> tuple[Drops, bytes | None]:
    """Returns one band's drops and its carry for the next band. `carry` is that of the band above."""
    ticket, shape, contone = page.job.ticket, page.shape, band.contone
    rows = shape.rows_of(band.index)
    with page.job.timed("screen"):
        above = min(apply.halo_rows(ticket) + screener.halo_rows(ticket), rows.start)
        lines, faintest = None, _FAINTEST_OWN if ticket.inks.is_own else 1
        if band.around is not None:
            lines = find_lines(contone[above : above + len(rows)], band.around, faintest=faintest)
        halo = screener.halo_rows(ticket)
        wanted = range(max(rows.start - halo, 0), min(rows.stop + halo, shape.height))
        own = range(rows.start - wanted.start, rows.stop - wanted.start)
        if shape.prescreened:
            contone = contone[above - own.start :][: len(wanted)]
        else:
            contone = apply.precompensate(
                ticket, contone, channels=shape.channels, above=above - own.start, rows=len(wanted)
            )
        drops, carry = page.screener.screen(contone, rows.start, carry, own=own, lines=lines)
        return page.marks.stamped(drops, rows) if ticket.marks else drops, carry
