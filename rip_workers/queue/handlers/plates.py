"""The steps within a page: one for each band, one for each slice of a proof, and one that assembles the page."""

from collections.abc import Iterator
from dataclasses import asdict

from sqlalchemy import Connection, select, update

from rip_workers.base.packing import row_bytes
from rip_workers.base.scratch import require_room
from rip_workers.pipeline.job import Band, Drops, PageShape
from rip_workers.pipeline.page import OpenPage, make_page
from rip_workers.pipeline.screen import screen_band
from rip_workers.pipeline.simulate import PageProof
from rip_workers.pipeline.stages import Per, stages_for, stages_from
from rip_workers.queue.running import spool
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.running.records import from_json
from rip_workers.queue.state import lifecycle, steps, tally
from rip_workers.queue.state.steps import NewStep
from rip_workers.store import tables
from rip_workers.store.queries import Record

_SCREEN = "screen"
_ASSEMBLY_SHARE = 0.1  # of a page's progress


def screen(attempt: Attempt) -> None:
    step, page = attempt.step, _page(attempt)
    with attempt.job.timed("store"):
        band = Band(page.shape, step.part, **spool.load(attempt.store.get(step.payload["contone"])))
    result, counts, used = _screen_and_store(attempt, page, band)
    with attempt.complete(result, (), **counts) as (connection, job):
        _after_band(attempt, connection, job, page, band)
    attempt.store.delete([step.payload["contone"], *used])


def finish_at_once(attempt: Attempt, band: Band, checkpoint: dict[str, object]) -> None:
    """Finishes a one-band page within the rasterize step, and writes `checkpoint` to that step's row."""
    done, counts = make_at_once(attempt, band)
    with attempt.commit(**counts) as (connection, job):
        steps.add(connection, job, done)
        lifecycle.set_step(connection, attempt.step.id, **checkpoint)


def make_at_once(attempt: Attempt, band: Band) -> tuple[NewStep, dict[str, float]]:
    """Makes a one-band page. Returns the step that records it, and its counts, for the caller to commit."""
    shape, last = band.page, next(stage for stage in attempt.later_stages if stage.per is Per.PAGE)
    result = asdict(make_page(OpenPage(attempt.job, shape), [band]))
    counts = tally.added(_band_counts(attempt, shape), _page_counts(shape) | {"bands": 1})
    return NewStep(last.name, shape.number, state="done", result=result), counts


def screen_later(attempt: Attempt, band: Band, checkpoint: dict[str, object]) -> None:
    """Stores a band and adds its step, which waits for the band above if the screen carries error down."""
    shape, screener = band.page, OpenPage(attempt.job, band.page).screener
    with attempt.job.timed("store"):
        arrays = {"contone": band.contone} | ({} if band.around is None else {"around": band.around})
        payload = {"page": asdict(shape), "contone": attempt.records.put(spool.dump(arrays))}
    with attempt.commit(bands=0 if band.index else shape.band_count) as (connection, job):
        waits = screener.carries and steps.any_open(connection, steps.of(job.id, _SCREEN, shape.number, band.index - 1))
        state = "waiting" if waits else "ready"
        steps.add(connection, job, NewStep(_SCREEN, shape.number, band.index, "+".join(screener.inks), payload, state))
        lifecycle.set_step(connection, attempt.step.id, **checkpoint)


def screen_at_once(attempt: Attempt, band: Band, checkpoint: dict[str, object]) -> None:
    """Screens a band in the step that drew it, and records that as a step which is done."""
    page = OpenPage(attempt.job, band.page)
    result, counts, used = _screen_and_store(attempt, page, band)
    with attempt.commit(bands=0 if band.index else band.page.band_count, **counts) as (connection, job):
        ink, payload = "+".join(page.screener.inks), {"page": asdict(band.page)}
        steps.add(connection, job, NewStep(_SCREEN, band.page.number, band.index, ink, payload, "done", result))
        lifecycle.set_step(connection, attempt.step.id, **checkpoint)
        _after_band(attempt, connection, job, page, band)
    attempt.store.delete(used)


def _screen_and_store(
    attempt: Attempt, page: OpenPage, band: Band
) -> tuple[dict[str, str], dict[str, float], list[str]]:
    """Returns the band's result, what it adds to the job's counts, and the objects that it has used up."""
    records, used, carry = attempt.records, [], None
    if page.screener.carries and band.index:
        with attempt.job.timed("store"):
            used.append(
                records.rows(steps.of(attempt.step.job_id, _SCREEN, page.shape.number, band.index - 1))[0]["carry"]
            )
            carry = spool.verify_checksum(attempt.store.get(used[0]))
    drops, carry = screen_band(page, band, carry)
    with attempt.job.timed("store"):
        result = {"drops": records.put(spool.dump(drops))}
        if carry is not None and not band.is_last:
            result["carry"] = records.put(spool.add_checksum(carry))
    return result, _band_counts(attempt, page.shape), used


def _band_counts(attempt: Attempt, shape: PageShape) -> dict[str, float]:
    """Returns what a screened band adds to the job's tally."""
    return {"effort": (1 - _ASSEMBLY_SHARE) / shape.band_count, "bands_done": 1, f"bands_by:{attempt.step.worker}": 1}


def _page_counts(shape: PageShape) -> dict[str, float]:
    return {"effort": _ASSEMBLY_SHARE, "pages_done": 1, "pixels": shape.width * shape.height}


def _after_band(attempt: Attempt, connection: Connection, job: Record, page: OpenPage, band: Band) -> None:
    """Makes the next band's step ready, or adds the page's next stage once all its bands are screened."""
    number = page.shape.number
    below = steps.of(job.id, _SCREEN, number, band.index + 1) & (tables.steps.c.state == "waiting")
    if not connection.execute(update(tables.steps).where(below).values(state="ready")).rowcount:
        last_is_done = steps.results(connection, steps.of(job.id, _SCREEN, number, page.shape.band_count - 1))
        if last_is_done and not steps.any_open(connection, steps.of(job.id, _SCREEN, number)):
            steps.add(connection, job, *_steps_after(_SCREEN, page))


def simulate(attempt: Attempt) -> None:
    step, page = attempt.step, _page(attempt)
    proof = PageProof(page)
    rows = proof.slices[step.part]
    bands = range(rows[0] // page.shape.band_rows, rows[-1] // page.shape.band_rows + 1)
    proof.render_only(range(step.part, step.part + 1), first_row=page.shape.rows_of(bands[0]).start)
    (part,) = [part for drops in _load_drops(attempt, _drops_keys(attempt, bands)) for part in proof.add(drops)]
    with attempt.complete(attempt.records.put(spool.add_checksum(part))) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, step.kind, step.page)):
            steps.add(connection, job, *_steps_after(step.kind, page))


def assemble(attempt: Attempt) -> None:
    step, page = attempt.step, _page(attempt)
    if attempt.job.ticket.check_barcodes:  # only the last band's step has the artwork's barcodes
        last = steps.of(step.job_id, _SCREEN, step.page, page.shape.band_count - 1)
        with attempt.services.database.read() as connection:
            payload = connection.execute(select(tables.steps.c.payload).where(last)).scalar_one()
        page.shape = from_json(payload["page"], PageShape)
    ticket, used = attempt.job.ticket, _drops_keys(attempt, range(page.shape.band_count))
    if ticket.format == "bmp" or (ticket.format, ticket.compression) == ("tiff", "none"):
        plate_bytes = row_bytes(page.shape.width, ticket.stored_bits) * page.shape.height
        require_room(attempt.job.scratch, plate_bytes * len(page.screener.inks))
    result = asdict(make_page(page, _load_drops(attempt, used), first=step.kind))
    if attempt.job.ticket.simulate:
        parts = attempt.records.rows(steps.of(step.job_id, "simulate", step.page))
        PageProof(page).write(spool.verify_checksum(attempt.store.get(key)) for key in parts)
        used += parts
    with attempt.complete(result, (), **_page_counts(page.shape)):
        pass
    attempt.store.delete(used)


def _page(attempt: Attempt) -> OpenPage:
    return OpenPage(attempt.job, from_json(attempt.step.payload["page"], PageShape))


def _steps_after(kind: str, page: OpenPage) -> list[NewStep]:
    """Returns this page's steps of the stage after the one named."""
    stage, ink = stages_from(kind, stages_for(page.job.ticket))[1], "+".join(page.screener.inks)
    count = len(PageProof(page).slices) if stage.per is Per.SLICE else 1
    return [NewStep(stage.name, page.shape.number, part, ink, {"page": asdict(page.shape)}) for part in range(count)]


def _drops_keys(attempt: Attempt, bands: range) -> list[str]:
    screened = steps.of(attempt.step.job_id, _SCREEN, attempt.step.page)
    rows = attempt.records.rows(screened & tables.steps.c.part.between(bands[0], bands[-1]))
    return [result["drops"] for result in rows]


def _load_drops(attempt: Attempt, keys: list[str]) -> Iterator[Drops]:
    for key in keys:
        attempt.lease.check()
        with attempt.job.timed("store"):
            drops = spool.load(attempt.store.get(key))
        yield drops
