"""The first stages: check a job, split it into runs of pages, and turn a run into bands."""

import tempfile
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

from rip_workers.base.windows import Windows, spans
from rip_workers.pipeline.job import Band, Job, PageShape
from rip_workers.press import apply as calibration
from rip_workers.raster import read
from rip_workers.raster.page import Document, Page
from rip_workers.ticket import Ticket

Run = list[int] | None  # the pages that one Ghostscript process draws; None where they cannot be counted beforehand
_ROW_STEP = 128  # the screens work on this many rows at once
_PAGE_COST = 2_000_000  # setting a page up takes about as long as this many pixels


def preflight(job: Job, path: Path) -> Document:
    with job.timed("preflight"):
        calibration.check(job.ticket)
        document = read.preflight(path, job.ticket, limits=job.limits, scratch=private_folder(job))
        for _, width, height in document.pages or ():
            _check_format(job.ticket, width, height)
    for warning in [*document.warnings, *calibration.mismatches(job.ticket)]:
        job.warn(warning)
    return document


def private_folder(job: Job) -> Path:
    return Path(tempfile.mkdtemp(dir=job.scratch))


def _check_format(ticket: Ticket, width: int, height: int) -> None:
    if ticket.format == "bmp":
        from rip_workers.encode.bmp import check_size
        from rip_workers.encode.plate import PlateShape

        check_size(PlateShape.of(ticket, width, height))


def cost(document: Document) -> int:
    return sum(width * height + _PAGE_COST for _, width, height in document.pages or ())


def split_into_runs(document: Document, *, pixels: int) -> list[Run]:
    """Neighbouring pages share a process until they hold about `pixels`."""
    if document.pages is None:
        return [None]
    runs: list[Run] = []
    run: list[int] = []
    held = 0
    for number, width, height in document.pages:
        run.append(number)
        held += width * height + _PAGE_COST
        if held >= pixels:
            runs.append(run)
            run, held = [], 0
    return [*runs, run] if run else runs


def bands(
    job: Job, path: Path, document: Document, run: Run, *, band_samples: int, threads: int, check: Callable[[], None]
) -> Generator[Band, None, None]:
    def band_rows(width: int) -> int:
        rows = max(band_samples // (width * (1 if job.ticket.inks.is_grey else 4)), 1)
        return job.ticket.band_rows or rows // _ROW_STEP * _ROW_STEP or min(4 * rows, _ROW_STEP)

    pages = read.rasterize(
        path,
        document,
        job.ticket,
        pages=run,
        band_rows=band_rows,
        limits=job.limits,
        scratch=private_folder(job),
        warn=job.warn,
        threads=threads,
        check=check,
    )
    with closing(pages):
        stream = (band for page in pages for band in _page_bands(job.ticket, page, band_rows(page.width)))
        while True:
            with job.timed("rasterize"):
                band = next(stream, None)
            if band is None:
                return
            yield band


def _page_bands(ticket: Ticket, page: Page, rows: int) -> Generator[Band, None, None]:
    _check_format(ticket, page.width, page.height)
    shape = PageShape(page.number, page.width, page.height, [*page.channels], page.prescreened, page.spot_colours, rows)
    with_halo = Windows(spans(page.height, rows, halo=calibration.halo_rows(ticket)))
    for index, contone in enumerate(window for band in page.bands for window in with_halo.push(band)):
        yield Band(shape, index, contone)
