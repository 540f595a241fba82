"""Finds the plates on which nothing prints, warns of blank pages, and leaves blank plates out if the ticket says so."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import Message, keyed
from rip_workers.base.notices import Notice
from rip_workers.drivers.format import Holds
from rip_workers.pipeline.job import Drops, Job
from rip_workers.pipeline.results import PageResult
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from rip_workers.pipeline.page import OpenPage

_MOST_NAMED = 10


class BlankPlates:
    """`add` every band in order. `inks` are then those whose plates hold nothing, or nothing but marks."""

    def __init__(self, page: "OpenPage") -> None:
        self._page, self._top, self.inks = page, 0, set(page.screener.inks)

    def add(self, drops: Drops) -> None:
        rows = range(self._top, self._top + len(next(iter(drops.values()))))
        self._top = rows.stop
        if self.inks and self._page.job.ticket.marks:
            marks = self._page.marks.stamped({ink: np.zeros_like(plate) for ink, plate in drops.items()}, rows)
            self.inks = {ink for ink in self.inks if np.array_equal(drops[ink], marks[ink])}
        else:
            self.inks = {ink for ink in self.inks if not drops[ink].any()}


def skipped_inks(blank: set[str], inks: Sequence[str], ticket: Ticket) -> set[str]:
    """Returns the inks of a page that are not written. A file that holds several is left out only if all are blank."""
    row = ticket.file_format
    is_allowed = ticket.skip_blank and (row.holds is Holds.INK or row.has_page_per_ink or len(blank) == len(inks))
    return blank if is_allowed else set()


def written_pages(pages: list[PageResult], ticket: Ticket) -> list[PageResult]:
    """Returns the pages and plates that have files. Raises InputError if there are none."""
    written = []
    for page in pages:
        inks = [plate.ink for plate in page.inks]
        skipped = skipped_inks({plate.ink for plate in page.inks if plate.blank}, inks, ticket)
        if len(skipped) < len(inks):
            written.append(replace(page, inks=[plate for plate in page.inks if plate.ink not in skipped]))
    if pages and not written:
        raise InputError(_nothing_prints(ticket), code="blank_job")
    return written


def warn_of_blank_pages(job: Job, pages: list[PageResult]) -> None:
    blank = [page.page for page in pages if all(plate.blank for plate in page.inks)]
    if pages and len(blank) == len(pages):
        job.warn(Notice("blank_job", _nothing_prints(job.ticket)))
    elif blank and not job.ticket.skip_blank:
        named = ", ".join(map(str, blank[:_MOST_NAMED]))
        more = f" and {len(blank) - _MOST_NAMED} more" * (len(blank) > _MOST_NAMED)
        cause = f"pages {named}{more} are blank; " if len(blank) > 1 else f"page {named} is blank; "
        remedy = keyed("check the artwork, or leave blank pages out with {--skip-blank}")
        job.warn(Notice("blank_page", cause + remedy, page=blank[0]))


def _nothing_prints(ticket: Ticket) -> Message:
    if ticket.inks.is_own:
        remedy = keyed("check the artwork, and the colours in {--separate}")
    elif not ticket.inks.process and not ticket.coats:
        remedy = keyed("the artwork may have none of these spot colours, so start {--inks} with CMYK or K, ")
        remedy += keyed("or give the inks' colours with {--separate}")
    elif ticket.coats or ticket.negative:
        remedy = Message.of("check the artwork")
    else:
        remedy = keyed(
            "check the artwork, and if it is white, give {--white} alpha, or {--negative} with {--clear-ground}"
        )
    return "nothing prints, since every plate is blank; " + remedy
