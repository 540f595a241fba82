"""The stage from a page's drops, band after band, to its plates, its preview and its part of the report."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from rip_workers.base.colours import to_hex
from rip_workers.base.names import ink_file_names
from rip_workers.base.units import MM_PER_INCH
from rip_workers.encode.bmp import BmpWriter
from rip_workers.encode.plate import PlateShape
from rip_workers.encode.tiff import TiffWriter
from rip_workers.pipeline.job import Drops, Job, PageShape
from rip_workers.proof import tiles
from rip_workers.proof.counter import CellSize, DropCounter
from rip_workers.proof.preview import overprinted, write_preview
from rip_workers.screens.screener import Screener


class PageAssembly(ExitStack):
    """Open it, `add` every band in order, then `finish`."""

    def __init__(self, job: Job, page: PageShape, screener: Screener, folder: Path) -> None:
        super().__init__()
        self._job, self._page, self._screener, self._folder = job, page, screener, folder
        ticket = job.ticket
        suffix = "bmp" if ticket.format == "bmp" else "tif"
        names = ink_file_names(screener.inks)
        self._plates = {ink: folder / job.page_file(page.number, f"{name}.{suffix}") for ink, name in names.items()}
        self._grid = CellSize.of(page.width, page.height, ticket.dpi, ticket.bits)
        self._counters = {
            ink: DropCounter(page.width, page.height, ticket.bits, screener.densities(ink), self._grid) for ink in names
        }
        self._writers: list[tuple[str, BmpWriter | TiffWriter]] = []
        self._for_viewer: list[Path] = []

    def __enter__(self) -> Self:
        ticket = self._job.ticket
        shape = PlateShape.of(ticket, self._page.width, self._page.height)
        for ink, path in self._plates.items():
            file = self.enter_context(path.open("wb"))
            if ticket.format == "bmp":
                self._writers.append((ink, BmpWriter(file, shape)))
                continue
            self._writers.append(
                (ink, TiffWriter(file, shape, compression=ticket.compression, single_strip=ticket.single_strip))
            )
            if ticket.single_strip and self._job.has_viewer:
                self._for_viewer.append(copy := path.with_name(tiles.striped_name(path.name)))
                self._writers.append(
                    (ink, TiffWriter(self.enter_context(copy.open("wb")), shape, compression="packbits"))
                )
        return self

    def add(self, drops: Drops) -> None:
        with self._job.timed("encode"):
            for ink, writer in self._writers:
                writer.add(drops[ink])
            for ink, counter in self._counters.items():
                counter.add(drops[ink])

    def finish(self) -> tuple[list[Path], dict[str, Any]]:
        """The page's files, and its entry in the report."""
        with self._job.timed("assemble"):
            for _, writer in self._writers:
                writer.finish()
            self.close()
            if self._job.has_viewer and self._page.width * self._page.height > tiles.MOST_DOTS:
                for ink, path in self._plates.items():
                    self._for_viewer.append(overview := path.with_name(tiles.overview_name(path.name)))
                    tiles.write_overview(overview, self._counters[ink].cells(), self._grid)
            previews = [self._write_preview()] if self._job.ticket.preview else []
            return [*self._plates.values(), *previews, *self._for_viewer], self._entry()

    def _write_preview(self) -> Path:
        page = self._page
        path = self._folder / self._job.page_file(page.number, "preview.png")
        cells = overprinted([(counter.cells(), self._screener.colour(ink)) for ink, counter in self._counters.items()])
        write_preview(path, cells, width=page.width, height=page.height, dpi=self._job.ticket.dpi, cell=self._grid)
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
        counts, densities = self._counters[ink].drops(), self._screener.densities(ink)
        used = [size for size, count in enumerate(counts) if size and count]
        return {
            "ink": ink,
            "file": self._plates[ink].name,
            "colour": to_hex(self._screener.colour(ink)),
            "coverage_percent": round(100 * float(densities @ counts) / sum(counts), 4),
            "drops": {str(size): counts[size] for size in used},
            "drop_densities": {str(size): round(float(densities[size]), 5) for size in used},
            "millilitres": self._screener.millilitres(ink, counts),
        }
