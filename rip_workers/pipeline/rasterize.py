"""The stage from a run of pages to their bands, and the splitting of a job into such runs."""

import dataclasses
import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from rip_workers.pipeline.job import Band, Job
from rip_workers.raster import read
from rip_workers.raster.page import Document, Page
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from rip_workers.layout.plan import Plan

Run = list[int] | None  # the pages that one Ghostscript process draws; None where they cannot be counted beforehand
log = logging.getLogger(__name__)

_ROW_STEP = 128  # the screens work on this many rows at once
_PAGE_COST = 2_000_000  # setting a page up takes about as long as this many pixels


def cost(document: Document) -> int:
    """Returns the work of rasterizing the pages, counted in pixels."""
    return sum(width * height + _PAGE_COST for _, width, height in document.pages or ())


def split_into_runs(document: Document, *, pixels: int) -> list[Run]:
    """Returns runs of neighbouring pages, each of about `pixels`."""
    if document.pages is None:
        return [None]
    runs: list[Run] = []
    run: list[int] = []
    held = 0
    joined = set(document.joined)
    for number, width, height in document.pages:
        if held >= pixels and number not in joined:
            runs.append(run)
            run, held = [], 0
        run.append(number)
        held += width * height + _PAGE_COST
    return [*runs, run] if run else runs


def rasterize(job: Job, run: Run, *, band_samples: int, threads: int) -> Generator[Band, None, None]:
    """Yields the bands of these pages, each of about `band_samples` unless the ticket sets their height."""

    def band_rows(width: int) -> int:
        rows = max(band_samples // (width * (1 if job.ticket.inks.is_grey else 4)), 1)
        return job.ticket.band_rows or rows // _ROW_STEP * _ROW_STEP or min(4 * rows, _ROW_STEP)

    def bands() -> Iterator[Band]:
        for page in pages:
            from rip_workers.pipeline.bands import page_bands  # needs NumPy, so not before Ghostscript has started

            yield from page_bands(job.ticket, page, band_rows(page.width))

    source = dataclasses.replace(job.source(), band_rows=band_rows, threads=threads)
    pages = drawn_pages(job, source, Effects.of(job.ticket), run, job.plan() if job.ticket.is_laid_out else None)
    with closing(pages):
        stream = bands()
        while True:
            with job.timed("rasterize"):
                band = next(stream, None)
            if band is None:
                return
            yield band


def drawn_pages(
    job: Job, source: Source, effects: Effects, run: Run, plan: "Plan | None"
) -> Generator[Page, None, None]:
    """Yields these pages of the plates once they have passed every filter: the plan's sheets, or the artwork's own."""
    if plan:
        from rip_workers.layout.composing import sheets

        pages = sheets(
            dataclasses.replace(source, shared_scratch=job.scratch), plan, run or (), effects, job.name, job.ticket
        )
    else:
        pages = read.rasterize(source, job.records.result("preflight", Document), run, effects)
    with closing(pages):
        for page in pages:
            log.debug(
                "drawing page %d: %d x %d dots of %s", page.number, page.width, page.height, ", ".join(page.channels)
            )
            yield read.for_plates(page, source, effects)
