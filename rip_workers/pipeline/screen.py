"""The stage from a contone band to drops."""

from rip_workers.pipeline.job import Band, Drops, Job, PageShape
from rip_workers.screens.screener import Screener


class PageScreen:
    def __init__(self, job: Job, page: PageShape) -> None:
        self._job = job
        self.screener = Screener(
            job.ticket,
            page=page.number,
            width=page.width,
            channels=tuple(page.channels),
            prescreened=page.prescreened,
            spot_colours={name: tuple(colour) for name, colour in page.spot_colours.items()},
        )

    def screen(self, band: Band, carry: bytes | None) -> tuple[Drops, bytes | None]:
        with self._job.timed("screen"):
            return self.screener.screen(band.contone, band.page.rows_of(band.index).start, carry)
