"""The steps that make plates: one for each band, one for each slice of a proof, and one that assembles each page."""

from collections.abc import Iterator

from sqlalchemy import update

from rip_workers.pipeline.assemble import PageAssembly
from rip_workers.pipeline.job import Band, Drops, PageShape
from rip_workers.pipeline.screen import screen_band, screener_for
from rip_workers.pipeline.simulate import PageProof
from rip_workers.queue import spool, steps
from rip_workers.queue.steps import NewStep
from rip_workers.queue.work import Work
from rip_workers.store import tables
from rip_workers.store.queries import Record

_ASSEMBLY_SHARE = 0.1  # of a page's progress


def screen(work: Work) -> None:
    step, page = work.step, PageShape(**work.step.payload["page"])
    screener = screener_for(work.job, page)
    used, carry = [step.payload["contone"]], None
    with work.job.timed("store"):
        band = Band(page, step.part, spool.load(work.store.get(used[0]))["contone"])
        if screener.carries and band.index:
            used.append(work.results(steps.of(step.job_id, "screen", page.number, band.index - 1))[0]["carry"])
            carry = spool.unseal(work.store.get(used[1]))
    drops, carry = screen_band(work.job, screener, band, carry)
    with work.job.timed("store"):
        result = {"drops": work.keep(spool.dump(drops))}
        if carry is not None and not band.is_last:
            result["carry"] = work.keep(spool.seal(carry))
    counts = {"effort": (1 - _ASSEMBLY_SHARE) / page.band_count, "bands_done": 1, f"bands_by:{step.worker}": 1}
    with work.complete(result, **counts) as (connection, job):
        below = steps.of(job.id, "screen", page.number, band.index + 1) & (tables.steps.c.state == "waiting")
        if not connection.execute(update(tables.steps).where(below).values(state="ready")).rowcount:
            last_is_done = steps.results(connection, steps.of(job.id, "screen", page.number, page.band_count - 1))
            if last_is_done and not steps.any_open(connection, steps.of(job.id, "screen", page.number)):
                slices = PageProof(work.job, page, screener).slices if work.job.ticket.simulate else []
                following = [_follower(step, "simulate", index) for index in range(len(slices))]
                steps.add(connection, job, *following or [_follower(step, "assemble")])
    work.store.delete(used)


def _follower(step: Record, kind: str, part: int = 0) -> NewStep:
    return NewStep(kind, step.page, part, step.ink, {"page": step.payload["page"]})


def _drops_keys(work: Work, bands: range) -> list[str]:
    screened = steps.of(work.step.job_id, "screen", work.step.page) & tables.steps.c.part.between(bands[0], bands[-1])
    return [result["drops"] for result in work.results(screened)]


def _load_drops(work: Work, keys: list[str]) -> Iterator[Drops]:
    for key in keys:
        work.lease.check()
        with work.job.timed("store"):
            drops = spool.load(work.store.get(key))
        yield drops


def simulate(work: Work) -> None:
    step, page = work.step, PageShape(**work.step.payload["page"])
    proof = PageProof(work.job, page, screener_for(work.job, page))
    rows = proof.slices[step.part]
    bands = range(rows[0] // page.band_rows, rows[-1] // page.band_rows + 1)
    proof.render_only(range(step.part, step.part + 1), first_row=page.rows_of(bands[0]).start)
    (part,) = [part for drops in _load_drops(work, _drops_keys(work, bands)) for part in proof.add(drops)]
    with work.complete(work.keep(spool.seal(part))) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, "simulate", page.number)):
            steps.add(connection, job, _follower(step, "assemble"))


def assemble(work: Work) -> None:
    page, folder = PageShape(**work.step.payload["page"]), work.folder("results")
    screener, used = screener_for(work.job, page), _drops_keys(work, range(page.band_count))
    with PageAssembly(work.job, page, screener, folder) as assembly:
        for drops in _load_drops(work, used):
            assembly.add(drops)
        paths, entry = assembly.finish()
    if work.job.ticket.simulate:
        parts = work.results(steps.of(work.step.job_id, "simulate", page.number))
        paths += PageProof(work.job, page, screener).write((spool.unseal(work.store.get(key)) for key in parts), folder)
        used += parts
    work.deliver(paths)
    with work.complete(entry, effort=_ASSEMBLY_SHARE, pages_done=1, pixels=page.width * page.height):
        pass
    work.store.delete(used)
