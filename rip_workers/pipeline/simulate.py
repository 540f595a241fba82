"""The stage from a page's drops to its proof. It works in slices of its own, which the page alone fixes."""

from collections.abc import Iterable
from pathlib import Path

from rip_workers.base.windows import Windows
from rip_workers.pipeline.job import Drops, Job, PageShape
from rip_workers.proof.simulator import Simulator
from rip_workers.screens.screener import Screener


class PageProof:
    def __init__(self, job: Job, page: PageShape, screener: Screener) -> None:
        self._job, self._page, self._inks = job, page, screener.inks
        self._simulator = Simulator(
            job.ticket,
            page=page.number,
            width=page.width,
            height=page.height,
            densities={ink: screener.densities(ink) for ink in self._inks},
            colours={ink: screener.colour(ink) for ink in self._inks},
        )
        self.slices = self._simulator.slices
        self.render_only(range(len(self.slices)), first_row=0)

    def render_only(self, indices: range, *, first_row: int) -> None:
        """For a runner that shares the slices out: the bands that it then adds start at `first_row`."""
        wanted = [range(self.slices[index].start - first_row, self.slices[index].stop - first_row) for index in indices]
        self._indices = iter(indices)
        self._windows = {ink: Windows(wanted) for ink in self._inks}

    def add(self, drops: Drops) -> list[bytes]:
        """The parts of the proof that this band completes."""
        whole = zip(*(self._windows[ink].push(drops[ink]) for ink in self._inks), strict=True)
        with self._job.timed("simulate"):
            return [
                self._simulator.render(next(self._indices), dict(zip(self._inks, rows, strict=True))) for rows in whole
            ]

    def write(self, parts: Iterable[bytes], folder: Path) -> list[Path]:
        with self._job.timed("simulate"):
            return self._simulator.write(parts, lambda ending: folder / self._job.page_file(self._page.number, ending))
