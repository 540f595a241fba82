"""All of a page's stages in one go, for a runner that holds its bands."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rip_workers.pipeline.assemble import PageAssembly
from rip_workers.pipeline.job import Band, Job, PageShape
from rip_workers.pipeline.screen import PageScreen
from rip_workers.screens import screener
from rip_workers.ticket import Ticket


def warm_up(ticket: Ticket) -> None:
    """Load the compiled code that this ticket's pages need."""
    screener.warm_up(ticket)


def make_page(job: Job, page: PageShape, bands: Iterable[Band], folder: Path) -> tuple[list[Path], dict[str, Any]]:
    """The page's files, written into `folder`, and its entry in the report."""
    screen = PageScreen(job, page)
    carry = None
    with PageAssembly(job, page, screen.screener, folder) as assembly:
        for band in bands:
            drops, carry = screen.screen(band, carry)
            assembly.add(drops)
        return assembly.finish()
