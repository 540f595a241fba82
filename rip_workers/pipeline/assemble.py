"""The stage from a page's drops, band after band, to its plates, its preview and its part of the report."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from rip_workers.encode.bmp import BmpWriter
from rip_workers.encode.layout import Layout
from rip_workers.encode.tiff import TiffWriter
from rip_workers.names import distinct_names
from rip_workers.pipeline.job import Drops, Job, PageShape
from rip_workers.proof.tally import Grid, Tally
from rip_workers.screens.screener import Screener
from rip_workers.ticket.units import MM_PER_INCH


class PageAssembly(ExitStack):
    """Open it, `add` every band in order, then `finish`."""

    def __init__(self, job: Job, page: PageShape, screener: Screener, folder: Path) -> None:
        super().__init__()
        self._job, self._page, self._screener, self._folder = job, page, screener, folder
        ticket = job.ticket
        suffix = "bmp" if ticket.format == "bmp" else "tif"
        names = distinct_names(screener.inks)
        self._plates = {ink: folder / job.page_file(page.number, f"{name}.{suffix}") for ink, name in names.items()}
        self._grid = Grid.of(page.width, page.height, ticket.dpi, ticket.bits)
        self._tallies = {
            ink: Tally(page.width, page.height, ticket.bits, screener.densities(ink), self._grid) for ink in names
        }
        self._writers: dict[str, BmpWriter | TiffWriter] = {}

    def __enter__(self) -> Self:
        ticket = self._job.ticket
        layout = Layout.of(ticket, self._page.width, self._page.height)
        for ink, path in self._plates.items():
            file = self.enter_context(path.open("wb"))
            self._writers[ink] = (
                BmpWriter(file, layout)
                if ticket.format == "bmp"
                else TiffWriter(file, layout, compression=ticket.compression, single_strip=ticket.single_strip)
            )
        return self

    def add(self, drops: Drops) -> None:
        with self._job.timed("encode"):
            for ink, rows in drops.items():
                self._writers[ink].add(rows)
                self._tallies[ink].add(rows)

    def finish(self) -> tuple[list[Path], dict[str, Any]]:
        """The page's files, and its entry in the report."""
        with self._job.timed("assemble"):
            for writer in self._writers.values():
                writer.finish()
            self.close()
            previews = [self._write_preview()] if self._job.ticket.preview else []
            return [*self._plates.values(), *previews], self._entry()

    def _write_preview(self) -> Path:
        from rip_workers.proof.preview import overprinted, write_preview

        page = self._page
        path = self._folder / self._job.page_file(page.number, "preview.png")
        cells = overprinted([(tally.cells(), self._screener.colour(ink)) for ink, tally in self._tallies.items()])
        write_preview(path, cells, width=page.width, height=page.height, dpi=self._job.ticket.dpi, grid=self._grid)
        return path

    def _entry(self) -> dict[str, Any]:
        page, dpi = self._page, self._job.ticket.dpi
        return {
            "page": page.number,
            "width_px": page.width,
            "height_px": page.height,
            "width_mm": round(page.width / dpi.x * MM_PER_INCH, 3),
            "height_mm": round(page.height / dpi.y * MM_PER_INCH, 3),
            "inks": [self._ink_entry(ink) for ink in self._plates],
        }

    def _ink_entry(self, ink: str) -> dict[str, Any]:
        counts = self._tallies[ink].drops()
        return {
            "ink": ink,
            "file": self._plates[ink].name,
            "colour": f"#{bytes(self._screener.colour(ink)).hex()}",
            "coverage_percent": round(100 * float(self._screener.densities(ink) @ counts) / sum(counts), 4),
            "drops": {str(size): count for size, count in enumerate(counts) if size and count},
            "millilitres": self._screener.millilitres(ink, counts),
        }
