"""The stage from a contone band to drops."""

from rip_workers.pipeline.job import Band, Drops, Job, PageShape
from rip_workers.press import apply as calibration
from rip_workers.screens.screener import Screener


def screener_for(job: Job, page: PageShape) -> Screener:
    return Screener(
        job.ticket,
        page=page.number,
        width=page.width,
        channels=tuple(page.channels),
        prescreened=page.prescreened,
        spot_colours={name: tuple(colour) for name, colour in page.spot_colours.items()},
        curves=calibration.tone_curves(job.ticket),
    )


def screen_band(job: Job, screener: Screener, band: Band, carry: bytes | None) -> tuple[Drops, bytes | None]:
    page, contone = band.page, band.contone
    rows = page.rows_of(band.index)
    with job.timed("screen"):
        if halo := calibration.halo_rows(job.ticket):
            above = min(halo, rows.start)
            if page.prescreened:
                contone = contone[above : above + len(rows)]
            else:
                contone = calibration.precompensate(
                    job.ticket, contone, channels=tuple(page.channels), above=above, rows=len(rows)
                )
        return screener.screen(contone, rows.start, carry)
