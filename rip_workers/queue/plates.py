"""The steps that make plates: one for each band, and one that assembles each page."""

from sqlalchemy import Connection, update

from rip_workers.pipeline.assemble import PageAssembly
from rip_workers.pipeline.job import Band, PageShape
from rip_workers.pipeline.screen import PageScreen
from rip_workers.queue import spool, steps
from rip_workers.queue.steps import NewStep
from rip_workers.queue.work import Work
from rip_workers.store import tables
from rip_workers.store.queries import Record

_ASSEMBLY_SHARE = 0.1  # of a page's progress


def screen(work: Work) -> None:
    step, page = work.step, PageShape(**work.step.payload["page"])
    page_screen = PageScreen(work.job, page)
    used, carry = [step.payload["contone"]], None
    with work.job.timed("store"):
        band = Band(page, step.part, spool.load(work.store.get(used[0]))["contone"])
        if page_screen.screener.carries and band.index:
            used.append(work.results(steps.of(step.job_id, "screen", page.number, band.index - 1))[0]["carry"])
            carry = spool.unseal(work.store.get(used[1]))
    drops, carry = page_screen.screen(band, carry)
    with work.job.timed("store"):
        result = {"drops": work.keep(spool.dump(drops))}
        if carry is not None and not band.is_last:
            result["carry"] = work.keep(spool.seal(carry))
    counts = {"effort": (1 - _ASSEMBLY_SHARE) / page.band_count, "bands_done": 1, f"bands_by:{step.worker}": 1}
    with work.complete(result, **counts) as (connection, job):
        below = steps.of(job.id, "screen", page.number, band.index + 1) & (tables.steps.c.state == "waiting")
        if not connection.execute(update(tables.steps).where(below).values(state="ready")).rowcount:
            _follow_screening(connection, job, step, page)
    work.store.delete(used)


def _follow_screening(connection: Connection, job: Record, step: Record, page: PageShape) -> None:
    last_done = steps.results(connection, steps.of(job.id, "screen", page.number, page.band_count - 1))
    if last_done and not steps.any_open(connection, steps.of(job.id, "screen", page.number)):
        steps.add(connection, job, NewStep("assemble", page.number, ink=step.ink, payload=step.payload["page"]))


def assemble(work: Work) -> None:
    page = PageShape(**work.step.payload)
    used = [result["drops"] for result in work.results(steps.of(work.step.job_id, "screen", page.number))]
    with PageAssembly(work.job, page, PageScreen(work.job, page).screener, work.folder("results")) as assembly:
        for key in used:
            work.lease.check()
            with work.job.timed("store"):
                drops = spool.load(work.store.get(key))
            assembly.add(drops)
        paths, entry = assembly.finish()
    work.deliver(paths)
    with work.complete(entry, effort=_ASSEMBLY_SHARE, pages_done=1, pixels=page.width * page.height):
        pass
    work.store.delete(used)
