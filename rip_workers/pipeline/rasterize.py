"""The stage from a run of pages to their bands, and the splitting of a job into such runs."""

import dataclasses
from collections.abc import Generator, Iterator
from contextlib import closing

from rip_workers.base.deferred import load
from rip_workers.pipeline.job import Band, Job
from rip_workers.raster import read
from rip_workers.raster.page import Document

Run = list[int] | None  # the pages that one Ghostscript process draws; None where they cannot be counted beforehand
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
    if job.ticket.is_laid_out:
        pages = load("rip_workers.layout", "composing:sheets")(
            source, load(__package__, "layout:plan_of")(job), run, job.name
        )
    else:
        pages = read.rasterize(source, job.records.result("preflight", Document), run)
    with closing(pages):
        stream = bands()
        while True:
            with job.timed("rasterize"):
                band = next(stream, None)
            if band is None:
                return
            yield band
