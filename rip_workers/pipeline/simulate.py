"""The stage from a page's drops to its proof. It works in slices, whose height does not depend on the bands."""

from collections.abc import Iterable, Iterator

from rip_workers.base.windows import Windows
from rip_workers.pipeline.job import Drops
from rip_workers.pipeline.page import OpenPage
from rip_workers.proof.simulator import Simulator


def simulate(page: OpenPage, bands: Iterable[Drops]) -> Iterator[Drops]:
    """Passes the drops on unchanged, and writes their proof once the last band has gone by."""
    proof, parts = PageProof(page), []
    for drops in bands:
        parts += proof.add(drops)
        yield drops
    proof.write(parts)


class PageProof:
    def __init__(self, page: OpenPage) -> None:
        job, shape, screener = page.job, page.shape, page.screener
        self._job, self._number, self._inks = job, shape.number, screener.inks
        self._simulator = Simulator(
            job.ticket,
            page=shape.number,
            width=shape.width,
            height=shape.height,
            densities={ink: screener.densities(ink) / screener.solid(ink) for ink in self._inks},
            colours={ink: screener.colour(ink) for ink in self._inks},
            press=page.press_colours,
        )
        self.slices = self._simulator.slices
        self.render_only(range(len(self.slices)), first_row=0)

    def render_only(self, indices: range, *, first_row: int) -> None:
        """Limits the work to these slices, for a runner that shares them out. The bands then start at `first_row`."""
        wanted = [range(self.slices[index].start - first_row, self.slices[index].stop - first_row) for index in indices]
        self._indices = iter(indices)
        self._windows = {ink: Windows(wanted) for ink in self._inks}

    def add(self, drops: Drops) -> list[bytes]:
        """Takes the next band, and returns the parts of the proof that it completes."""
        whole = zip(*(self._windows[ink].push(drops[ink]) for ink in self._inks), strict=True)
        with self._job.timed("simulate"):
            return [
                self._simulator.render(next(self._indices), dict(zip(self._inks, rows, strict=True))) for rows in whole
            ]

    def write(self, parts: Iterable[bytes]) -> None:
        """Joins the parts of all slices into the page's pictures, and adds them to the job's files."""
        with self._job.timed("simulate"):
            paths = self._simulator.write(parts, lambda ending: self._job.page_file(self._number, ending))
        self._job.records.add_files(paths)
