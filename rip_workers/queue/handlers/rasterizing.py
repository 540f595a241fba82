"""The step that draws a run of pages, and screens each band or queues it for screening."""

import time
from collections.abc import Callable
from contextlib import closing

from sqlalchemy import ColumnElement, func, select

from rip_workers.pipeline.job import Band
from rip_workers.pipeline.rasterize import cost, split_into_runs
from rip_workers.pipeline.stages import Stage
from rip_workers.queue.handlers.plates import finish_at_once, make_at_once, screen_at_once, screen_later
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.state import steps
from rip_workers.queue.state.steps import NewStep
from rip_workers.raster.page import Document
from rip_workers.store.tables import steps as table

BANDS_AHEAD = 16  # unscreened bands that one run may have in the store
_BAND_SAMPLES = 16_000_000
_RUN_PIXELS = 128_000_000
_PIXELS_PER_BYTE = 4  # each run fetches the artwork, so a large file gets long runs


def rasterize_steps(attempt: Attempt, stage: Stage, document: Document) -> list[NewStep]:
    """Returns a step for each run of pages. For a job as small as a label, it is marked to run in this same slot."""
    runs = split_into_runs(document, pixels=max(_RUN_PIXELS, _PIXELS_PER_BYTE * attempt.lease.job.size))
    is_small = document.pages and cost(document) < _BAND_SAMPLES and not attempt.job.ticket.band_rows
    state = "sent" if is_small else "ready"
    return [NewStep(stage.name, run[0] if run else 0, payload=run, state=state) for run in runs]


def rasterize(attempt: Attempt) -> None:
    """Draws the step's pages. A second try draws the same pixels, and skips the bands that the first one recorded."""
    run, recorded = attempt.step.payload, attempt.step.result or [0, 0]
    last_page, counts = [], dict[str, float]()  # if it has one band, the step's last commit records it
    with closing(attempt.stage.load()(attempt.job, run, band_samples=_BAND_SAMPLES, threads=1)) as bands:
        for band in bands:
            attempt.lease.check()
            if [band.page.number, band.index] <= recorded:
                continue
            is_last = band.is_last and [band.page.number] == (run or [])[-1:]
            if is_last and band.page.band_count == 1:
                done, counts = make_at_once(attempt, band)
                last_page.append(done)
                continue
            _where_to_screen(attempt, band)(attempt, band, _checkpoint(band))
            if not is_last:
                _run_waiting_steps(attempt, band.page.number)
    with attempt.complete(None, (), **counts) as (connection, job):
        steps.add(connection, job, *last_page)


def _checkpoint(band: Band) -> dict[str, object]:
    """Returns the column values that record the step's progress up to this band.

    They reset its failure count, so a job fails only if its step crashes repeatedly at the same place.
    """
    return {"result": [band.page.number, band.index], "failures": 0}


def _where_to_screen(attempt: Attempt, band: Band) -> Callable[[Attempt, Band, dict[str, object]], None]:
    """Returns the function that handles a drawn band. No other code decides where a band is screened.

    Passing a band to another step costs as much as screening it. That is worthwhile only if the page has several bands
    and a slot is free, but it is required while an earlier band still waits for its own step.
    """
    if band.page.band_count == 1:
        return finish_at_once
    job_id = attempt.step.job_id
    with attempt.services.database.read() as connection:
        earlier_bands_done = not steps.any_open(
            connection, steps.of(job_id, attempt.later_stages[0].name, band.page.number)
        )
        return screen_at_once if earlier_bands_done and steps.workers_are_busy(connection, job_id) else screen_later


def _run_waiting_steps(attempt: Attempt, page: int) -> None:
    """Between two bands, runs more urgent jobs' steps, and this run's own steps if screening has fallen behind.

    Ghostscript keeps this slot meanwhile, and it may be the only one, so the steps run in this process.
    """
    own = (
        (table.c.job_id == attempt.step.job_id)
        & table.c.page.between(attempt.step.page, page)
        & (table.c.kind != attempt.step.kind)
    )
    backlog = select(func.count()).where(own, table.c.state.in_(steps.OPEN)).scalar_subquery()
    priority = select(table.c.priority).where(table.c.id == attempt.step.id).scalar_subquery()
    # A step that has crashed before waits for a slot of its own, so that it cannot crash this step too.
    urgent = steps.IS_DUE & steps.NOT_PAUSED & (table.c.priority < priority) & (table.c.failures == 0)
    pause = 0.01
    while True:
        attempt.lease.check()
        with attempt.services.database.read() as connection:
            behind, urgent_step, own_step = connection.execute(
                select(backlog, _first_to_run(urgent), _first_to_run(own & steps.IS_DUE))
            ).one()
        if urgent_step:
            attempt.run_nested(urgent_step)
        elif behind < BANDS_AHEAD:
            return
        elif own_step:
            attempt.run_nested(own_step)
        else:
            pause = min(2 * pause, 0.25)
            time.sleep(pause)


def _first_to_run(match: ColumnElement[bool]) -> ColumnElement[int]:
    return select(table.c.id).where(match).order_by(*steps.RUN_ORDER).limit(1).scalar_subquery()
