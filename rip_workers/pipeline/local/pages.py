"""Makes a job's plates in one process, with a thread for each core. Each thread takes runs of pages."""

import contextvars
import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from rip_workers.base.processes import core_count
from rip_workers.pipeline.job import Band, Job
from rip_workers.pipeline.local.readahead import ReadAhead
from rip_workers.pipeline.rasterize import Run, cost, split_into_runs
from rip_workers.pipeline.results import PageResult
from rip_workers.pipeline.stages import Stage
from rip_workers.raster.page import Document

_BAND_SAMPLES = 8_000_000
_READ_AHEAD_BYTES = 16_000_000  # more would only add page faults
_SMALLEST_RUN = 30_000_000  # pixels; less is not worth starting another Ghostscript
_SMALLEST_SECOND_RUN = 600_000_000  # two runs for each core even out heavy pages, but a start takes 0.15 s
_MOST_CORES = 8


class _Stopped(Exception):
    """Another thread has failed."""


class PageMaker:
    """Takes every page of a job from the stage `first`, which makes its bands, to its files."""

    def __init__(self, job: Job, first: Stage, progress: Callable[[float], None]) -> None:
        self._job, self._rasterize, self._progress = job, first.load(), progress
        self._document = job.records.result("preflight", Document)
        cores = min(core_count(), _MOST_CORES)
        share = cost(self._document) // cores
        pixels = max(share // 2, min(share, _SMALLEST_SECOND_RUN), _SMALLEST_RUN)
        self._runs = split_into_runs(self._document, pixels=pixels)
        self._at_once = min(cores, len(self._runs))
        self._threads = cores // self._at_once  # of each Ghostscript
        self._stop = threading.Event()
        self._loading = threading.Lock()
        self._begun: dict[int, float] = {}  # the part done of each page under way
        self._pages: list[PageResult] = []

    def make_all(self) -> list[PageResult]:
        """Returns the pages in order. The first failure stops the other threads, through `job.check`."""
        outer_check, self._job.check = self._job.check, self._check
        with ThreadPoolExecutor(self._at_once) as pool:
            try:
                futures = [pool.submit(contextvars.copy_context().run, self._make, run) for run in self._runs]
                errors = [error for future in futures if (error := future.exception())]
            finally:
                self._stop.set()
        self._job.check = outer_check
        cause = next((error for error in errors if not isinstance(error, _Stopped)), None)
        if cause:
            raise cause
        return sorted(self._pages, key=lambda page: page.page)

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def _make(self, run: Run) -> None:
        self._check()
        source = self._rasterize(self._job, run, band_samples=_BAND_SAMPLES, threads=self._threads)
        with closing(ReadAhead(source, most_bytes=_READ_AHEAD_BYTES)) as bands:
            try:
                with self._loading:  # Ghostscript is already at work
                    from rip_workers.pipeline.page import OpenPage, make_page, warm_up

                    warm_up(self._job.ticket)
                for shape, page_bands in itertools.groupby(bands, key=lambda band: band.page):
                    self._pages.append(make_page(OpenPage(self._job, shape), self._with_progress(page_bands)))
            except BaseException:
                self._stop.set()
                raise

    def _with_progress(self, bands: Iterator[Band]) -> Iterator[Band]:
        """Passes the bands on, and reports the progress after each."""
        for band in bands:
            self._check()
            yield band
            self._begun[band.page.number] = (band.index + 1) / band.page.band_count
            if band.is_last:
                del self._begun[band.page.number]
            done = len(self._pages) + band.is_last + sum(self._begun.copy().values())
            self._progress(done / (len(self._document.pages) if self._document.pages else band.page.number + 1))
