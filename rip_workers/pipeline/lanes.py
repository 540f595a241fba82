"""The in-process way through the plate stages: one lane per core, each taking runs of pages."""

import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from rip_workers.base.processes import core_count
from rip_workers.pipeline import rasterize
from rip_workers.pipeline.job import Band, Job, PageShape
from rip_workers.pipeline.readahead import ReadAhead
from rip_workers.pipeline.report import FileEntry, describe

_BAND_SAMPLES = 8_000_000
_READ_AHEAD_BYTES = 16_000_000  # more would only add page faults
_SMALLEST_RUN = 30_000_000  # pixels; less is not worth starting another Ghostscript
_MOST_LANES = 8


class _Stopped(Exception):
    """Another lane has failed."""


def make_plates(
    job: Job, path: Path, folder: Path, progress: Callable[[float], None]
) -> tuple[list[FileEntry], list[dict[str, Any]]]:
    """Write every page's files into `folder`. Returns their entries, and the pages' entries, for the report."""
    lanes = _Lanes(job, path, folder, progress)
    lanes.run()
    return lanes.files, lanes.pages


class _Lanes:
    def __init__(self, job: Job, path: Path, folder: Path, progress: Callable[[float], None]) -> None:
        self._job, self._path, self._folder, self._progress = job, path, folder, progress
        self._document = rasterize.preflight(job, path)
        cores = min(core_count(), _MOST_LANES)
        pixels = max(rasterize.cost(self._document) // (2 * cores), _SMALLEST_RUN)
        self._runs = rasterize.split_into_runs(self._document, pixels=pixels)
        self._count = min(cores, len(self._runs))
        self._threads = cores // self._count
        self._stop = threading.Event()
        self._loading = threading.Lock()
        self._done: dict[int, float] = {}
        self.files: list[FileEntry] = []
        self.pages: list[dict[str, Any]] = []

    def run(self) -> None:
        with ThreadPoolExecutor(self._count) as pool:
            try:
                errors = [
                    error
                    for future in [pool.submit(self._make, run) for run in self._runs]
                    if (error := future.exception())
                ]
            finally:
                self._stop.set()
        if cause := next((error for error in errors if not isinstance(error, _Stopped)), None):
            raise cause

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def _make(self, run: rasterize.Run) -> None:
        self._check()
        source = rasterize.bands(
            self._job,
            self._path,
            self._document,
            run,
            band_samples=_BAND_SAMPLES,
            threads=self._threads,
            check=self._check,
        )
        with closing(ReadAhead(source, most_bytes=_READ_AHEAD_BYTES)) as bands:
            try:
                with self._loading:  # Ghostscript is already at work
                    from rip_workers.pipeline.page import warm_up

                    warm_up(self._job.ticket)
                for page, page_bands in itertools.groupby(bands, key=lambda band: band.page):
                    self._make_page(page, page_bands)
            except BaseException:
                self._stop.set()
                raise

    def _make_page(self, page: PageShape, bands: Iterator[Band]) -> None:
        from rip_workers.pipeline.page import make_page

        paths, entry = make_page(self._job, page, self._watched(bands), self._folder)
        with self._job.timed("assemble"), ThreadPoolExecutor(self._threads) as pool:
            self.files.extend(list(pool.map(describe, paths)))
        self.pages.append(entry)

    def _watched(self, bands: Iterator[Band]) -> Iterator[Band]:
        for band in bands:
            self._check()
            yield band
            self._done[band.page.number] = (band.index + 1) / band.page.band_count
            if band.is_last:
                del self._done[band.page.number]
            done = len(self.pages) + band.is_last + sum(self._done.copy().values())
            self._progress(done / (len(self._document.pages) if self._document.pages else band.page.number + 1))
