"""The step that draws a run of pages, and hands each band on to a step of its own."""

import time
from contextlib import closing
from dataclasses import asdict

from sqlalchemy import ColumnElement, func, select

from rip_workers.pipeline.job import Band
from rip_workers.pipeline.page import OpenPage, make_page
from rip_workers.pipeline.rasterize import cost, split_into_runs
from rip_workers.pipeline.stages import Per, Stage
from rip_workers.queue.handlers.plates import screen_at_once
from rip_workers.queue.running import spool
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.state import lifecycle, steps
from rip_workers.queue.state.steps import NewStep
from rip_workers.raster.page import Document
from rip_workers.store.tables import steps as table

BANDS_AHEAD = 16  # unscreened bands that one run may have in the store
_BAND_SAMPLES = 16_000_000
_RUN_PIXELS = 128_000_000
_PIXELS_PER_BYTE = 4  # each run fetches the artwork, so a large file gets long runs


def run_steps(attempt: Attempt, stage: Stage, document: Document) -> list[NewStep]:
    """Returns a step for each run of pages. That of a job as small as a label is marked to run in this same slot."""
    runs = split_into_runs(document, pixels=max(_RUN_PIXELS, _PIXELS_PER_BYTE * attempt.lease.job.size))
    is_small = document.pages and cost(document) < _BAND_SAMPLES and not attempt.job.ticket.band_rows
    state = "sent" if is_small else "ready"
    return [NewStep(stage.name, run[0] if run else 0, payload=run, state=state) for run in runs]


def rasterize(attempt: Attempt) -> None:
    """Draws the step's pages. A second try draws the same pixels, and skips the bands that the first one recorded."""
    run, recorded = attempt.step.payload, attempt.step.result or [0, 0]
    with closing(attempt.stage.load()(attempt.job, run, band_samples=_BAND_SAMPLES, threads=1)) as bands:
        for band in bands:
            attempt.lease.check()
            if [band.page.number, band.index] > recorded:
                (_make_small_page if band.page.band_count == 1 else _hand_on)(attempt, band)
                if not (band.is_last and [band.page.number] == (run or [])[-1:]):
                    _give_way(attempt, band.page.number)
    with attempt.complete():
        pass


def _reached(band: Band) -> dict[str, object]:
    """Returns the step's columns once this band is recorded.

    Its failures are forgotten, so only a step that dies again and again in one place fails its job.
    """
    return {"result": [band.page.number, band.index], "failures": 0}


def _make_small_page(attempt: Attempt, band: Band) -> None:
    """Finishes a page of one band here, since handing it to other steps would cost more."""
    page, last = band.page, next(stage for stage in attempt.later_stages if stage.per is Per.PAGE)
    result = asdict(make_page(attempt.job, page, [band]))
    counts = {"bands": 1, "bands_done": 1, f"bands_by:{attempt.step.worker}": 1, "pixels": page.width * page.height}
    with attempt.commit(effort=1, pages_done=1, **counts) as (connection, job):
        steps.add(connection, job, NewStep(last.name, page.number, state="done", result=result))
        lifecycle.set_step(connection, attempt.step.id, **_reached(band))


def _hand_on(attempt: Attempt, band: Band) -> None:
    """Stores a band and adds its step, which waits for the band above if the screen carries error down.

    That costs as much as screening it, and pays only where a slot is free to take the step.
    """
    page, kind = band.page, attempt.later_stages[0].name
    with attempt.services.database.read() as connection:
        is_in_turn = not steps.any_open(connection, steps.of(attempt.step.job_id, kind, page.number))
        is_crowded = is_in_turn and steps.is_crowded(connection, attempt.step.job_id)
    if is_crowded:
        return screen_at_once(attempt, band, _reached(band))
    screener = OpenPage(attempt.job, page).screener
    with attempt.job.timed("store"):
        arrays = {"contone": band.contone} | ({} if band.around is None else {"around": band.around})
        payload = {"page": asdict(page), "contone": attempt.records.put(spool.dump(arrays))}
    with attempt.commit(bands=0 if band.index else page.band_count) as (connection, job):
        waits = screener.carries and steps.any_open(connection, steps.of(job.id, kind, page.number, band.index - 1))
        ink = "+".join(screener.inks)
        steps.add(
            connection, job, NewStep(kind, page.number, band.index, ink, payload, "waiting" if waits else "ready")
        )
        lifecycle.set_step(connection, attempt.step.id, **_reached(band))


def _give_way(attempt: Attempt, page: int) -> None:
    """Lets more urgent jobs pass and the screening catch up, between two bands.

    Ghostscript keeps this slot meanwhile, and it may be the only one, so the waiting steps are run right here.
    """
    own = (
        (table.c.job_id == attempt.step.job_id)
        & table.c.page.between(attempt.step.page, page)
        & (table.c.kind != attempt.step.kind)
    )
    backlog = select(func.count()).where(own, table.c.state.in_(steps.OPEN)).scalar_subquery()
    priority = select(table.c.priority).where(table.c.id == attempt.step.id).scalar_subquery()
    # A step that has crashed before waits for a slot of its own, so that it cannot take this one down again.
    urgent = steps.IS_DUE & steps.MAY_GO_ON & (table.c.priority < priority) & (table.c.failures == 0)
    pause = 0.01
    while True:
        attempt.lease.check()
        with attempt.services.database.read() as connection:
            behind, urgent_step, own_step = connection.execute(
                select(backlog, _best(urgent), _best(own & steps.IS_DUE))
            ).one()
        if urgent_step:
            attempt.run_inside(urgent_step)
        elif behind < BANDS_AHEAD:
            return
        elif own_step:
            attempt.run_inside(own_step)
        else:
            time.sleep(pause := min(2 * pause, 0.25))


def _best(match: ColumnElement[bool]) -> ColumnElement[int]:
    return select(table.c.id).where(match).order_by(*steps.TURN).limit(1).scalar_subquery()
