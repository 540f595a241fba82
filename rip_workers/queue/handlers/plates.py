"""The steps that make plates: one for each band, one for each slice of a proof, and one that assembles each page."""

from collections.abc import Iterator

from sqlalchemy import update

from rip_workers.pipeline.assemble import PageAssembly
from rip_workers.pipeline.job import Band, Drops, PageShape
from rip_workers.pipeline.screen import screen_band, screener_for
from rip_workers.pipeline.simulate import PageProof
from rip_workers.queue.state import steps
from rip_workers.queue.state.steps import NewStep
from rip_workers.queue.worker import spool
from rip_workers.queue.worker.attempt import Attempt
from rip_workers.store import tables
from rip_workers.store.queries import Record

_ASSEMBLY_SHARE = 0.1  # of a page's progress


def screen(attempt: Attempt) -> None:
    step, page = attempt.step, PageShape(**attempt.step.payload["page"])
    screener = screener_for(attempt.job, page)
    used, carry = [step.payload["contone"]], None
    with attempt.job.timed("store"):
        band = Band(page, step.part, spool.load(attempt.store.get(used[0]))["contone"])
        if screener.carries and band.index:
            used.append(attempt.results(steps.of(step.job_id, "screen", page.number, band.index - 1))[0]["carry"])
            carry = spool.unseal(attempt.store.get(used[1]))
    drops, carry = screen_band(attempt.job, screener, band, carry)
    with attempt.job.timed("store"):
        result = {"drops": attempt.keep(spool.dump(drops))}
        if carry is not None and not band.is_last:
            result["carry"] = attempt.keep(spool.seal(carry))
    counts = {"effort": (1 - _ASSEMBLY_SHARE) / page.band_count, "bands_done": 1, f"bands_by:{step.worker}": 1}
    with attempt.complete(result, **counts) as (connection, job):
        below = steps.of(job.id, "screen", page.number, band.index + 1) & (tables.steps.c.state == "waiting")
        if not connection.execute(update(tables.steps).where(below).values(state="ready")).rowcount:
            last_is_done = steps.results(connection, steps.of(job.id, "screen", page.number, page.band_count - 1))
            if last_is_done and not steps.any_open(connection, steps.of(job.id, "screen", page.number)):
                slices = PageProof(attempt.job, page, screener).slices if attempt.job.ticket.simulate else []
                following = [_follower(step, "simulate", index) for index in range(len(slices))]
                steps.add(connection, job, *following or [_follower(step, "assemble")])
    attempt.store.delete(used)


def _follower(step: Record, kind: str, part: int = 0) -> NewStep:
    return NewStep(kind, step.page, part, step.ink, {"page": step.payload["page"]})


def _drops_keys(attempt: Attempt, bands: range) -> list[str]:
    screened = steps.of(attempt.step.job_id, "screen", attempt.step.page) & tables.steps.c.part.between(
        bands[0], bands[-1]
    )
    return [result["drops"] for result in attempt.results(screened)]


def _load_drops(attempt: Attempt, keys: list[str]) -> Iterator[Drops]:
    for key in keys:
        attempt.lease.check()
        with attempt.job.timed("store"):
            drops = spool.load(attempt.store.get(key))
        yield drops


def simulate(attempt: Attempt) -> None:
    step, page = attempt.step, PageShape(**attempt.step.payload["page"])
    proof = PageProof(attempt.job, page, screener_for(attempt.job, page))
    rows = proof.slices[step.part]
    bands = range(rows[0] // page.band_rows, rows[-1] // page.band_rows + 1)
    proof.render_only(range(step.part, step.part + 1), first_row=page.rows_of(bands[0]).start)
    (part,) = [part for drops in _load_drops(attempt, _drops_keys(attempt, bands)) for part in proof.add(drops)]
    with attempt.complete(attempt.keep(spool.seal(part))) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, "simulate", page.number)):
            steps.add(connection, job, _follower(step, "assemble"))


def assemble(attempt: Attempt) -> None:
    page, folder = PageShape(**attempt.step.payload["page"]), attempt.folder("results")
    screener, used = screener_for(attempt.job, page), _drops_keys(attempt, range(page.band_count))
    with PageAssembly(attempt.job, page, screener, folder) as assembly:
        for drops in _load_drops(attempt, used):
            assembly.add(drops)
        paths, entry = assembly.finish()
    if attempt.job.ticket.simulate:
        parts = attempt.results(steps.of(attempt.step.job_id, "simulate", page.number))
        paths += PageProof(attempt.job, page, screener).write(
            (spool.unseal(attempt.store.get(key)) for key in parts), folder
        )
        used += parts
    attempt.deliver(paths)
    with attempt.complete(entry, effort=_ASSEMBLY_SHARE, pages_done=1, pixels=page.width * page.height):
        pass
    attempt.store.delete(used)
