"""The steps within a page: one for each band, one for each slice of a proof, and one that assembles the page."""

from collections.abc import Iterator
from dataclasses import asdict

from sqlalchemy import select, update

from rip_workers.base.packing import row_bytes
from rip_workers.base.scratch import require_room
from rip_workers.pipeline.job import Band, Drops, PageShape
from rip_workers.pipeline.page import OpenPage
from rip_workers.pipeline.screen import screen_band
from rip_workers.pipeline.simulate import PageProof
from rip_workers.pipeline.stages import Per
from rip_workers.queue.running import spool
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.running.records import from_json
from rip_workers.queue.state import steps
from rip_workers.queue.state.steps import NewStep
from rip_workers.store import tables

_ASSEMBLY_SHARE = 0.1  # of a page's progress


def screen(attempt: Attempt) -> None:
    step, records, page = attempt.step, attempt.records, _page(attempt)
    used, carry, count = [step.payload["contone"]], None, page.shape.band_count
    with attempt.job.timed("store"):
        band = Band(page.shape, step.part, **spool.load(attempt.store.get(used[0])))
        if page.screener.carries and band.index:
            used.append(records.rows(steps.of(step.job_id, step.kind, step.page, band.index - 1))[0]["carry"])
            carry = spool.unseal(attempt.store.get(used[1]))
    drops, carry = screen_band(page, band, carry)
    with attempt.job.timed("store"):
        result = {"drops": records.put(spool.dump(drops))}
        if carry is not None and not band.is_last:
            result["carry"] = records.put(spool.seal(carry))
    counts = {"effort": (1 - _ASSEMBLY_SHARE) / count, "bands_done": 1, f"bands_by:{step.worker}": 1}
    with attempt.complete(result, (), **counts) as (connection, job):
        below = steps.of(job.id, step.kind, step.page, band.index + 1) & (tables.steps.c.state == "waiting")
        if not connection.execute(update(tables.steps).where(below).values(state="ready")).rowcount:
            last_is_done = steps.results(connection, steps.of(job.id, step.kind, step.page, count - 1))
            if last_is_done and not steps.any_open(connection, steps.of(job.id, step.kind, step.page)):
                steps.add(connection, job, *_next_steps(attempt, page))
    attempt.store.delete(used)


def simulate(attempt: Attempt) -> None:
    step, page = attempt.step, _page(attempt)
    proof = PageProof(page)
    rows = proof.slices[step.part]
    bands = range(rows[0] // page.shape.band_rows, rows[-1] // page.shape.band_rows + 1)
    proof.render_only(range(step.part, step.part + 1), first_row=page.shape.rows_of(bands[0]).start)
    (part,) = [part for drops in _load_drops(attempt, _drops_keys(attempt, bands)) for part in proof.add(drops)]
    with attempt.complete(attempt.records.put(spool.seal(part))) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, step.kind, step.page)):
            steps.add(connection, job, *_next_steps(attempt, page))


def assemble(attempt: Attempt) -> None:
    step, page = attempt.step, _page(attempt)
    if attempt.job.ticket.check_barcodes:  # only the last band's step knows those in the artwork
        last = steps.of(step.job_id, "screen", step.page, page.shape.band_count - 1)
        with attempt.services.database.read() as connection:
            payload = connection.execute(select(tables.steps.c.payload).where(last)).scalar_one()
        page.shape = from_json(payload["page"], PageShape)
    ticket, used = attempt.job.ticket, _drops_keys(attempt, range(page.shape.band_count))
    if ticket.format == "bmp" or (ticket.format, ticket.compression) == ("tiff", "none"):
        plate_bytes = row_bytes(page.shape.width, ticket.stored_bits) * page.shape.height
        require_room(attempt.job.scratch, plate_bytes * len(page.screener.inks))
    result = asdict(attempt.stage.load()(page, _load_drops(attempt, used)))
    if attempt.job.ticket.simulate:
        parts = attempt.records.rows(steps.of(step.job_id, "simulate", step.page))
        PageProof(page).write(spool.unseal(attempt.store.get(key)) for key in parts)
        used += parts
    with attempt.complete(result, effort=_ASSEMBLY_SHARE, pages_done=1, pixels=page.shape.width * page.shape.height):
        pass
    attempt.store.delete(used)


def _page(attempt: Attempt) -> OpenPage:
    return OpenPage(attempt.job, from_json(attempt.step.payload["page"], PageShape))


def _next_steps(attempt: Attempt, page: OpenPage) -> list[NewStep]:
    """Returns this page's steps of the next stage."""
    step, stage = attempt.step, attempt.later_stages[0]
    count = len(PageProof(page).slices) if stage.per is Per.SLICE else 1
    return [NewStep(stage.name, step.page, part, step.ink, {"page": step.payload["page"]}) for part in range(count)]


def _drops_keys(attempt: Attempt, bands: range) -> list[str]:
    screened = steps.of(attempt.step.job_id, "screen", attempt.step.page)
    rows = attempt.records.rows(screened & tables.steps.c.part.between(bands[0], bands[-1]))
    return [result["drops"] for result in rows]


def _load_drops(attempt: Attempt, keys: list[str]) -> Iterator[Drops]:
    for key in keys:
        attempt.lease.check()
        with attempt.job.timed("store"):
            drops = spool.load(attempt.store.get(key))
        yield drops
