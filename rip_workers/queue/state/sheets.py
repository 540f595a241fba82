"""The states of jobs that share a sheet, in the column `collect`.

Such a job is `checking`, then `waiting`, and then `placed`, with its sheet's id in `sheet`. It has no delivery
of its own. The sheet is an ordinary job, marked `sheet`. One commit makes it and places its jobs, and one ends all.
A sheet that has given its jobs back is `dissolved`, and never runs again. So each piece is on exactly one sheet.

A sheet is locked before its jobs.
"""

from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import Connection, func, select, update

from rip_workers.base.messages import Text, packed
from rip_workers.queue.state import lifecycle
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import ACTIVE, jobs

UNPLACED = ("checking", "waiting")
MEMBER = (*UNPLACED, "placed")
IS_UNPLACED = jobs.c.collect.in_(UNPLACED) & jobs.c.state.in_(("queued", "running"))
WAITS = "it is collected with other jobs, for a shared sheet"


def members(connection: Connection, sheet_id: str, *, lock: bool = False) -> Sequence[Record]:
    query = select(jobs).where(jobs.c.sheet == sheet_id).order_by(jobs.c.number)
    return connection.execute(query.with_for_update(key_share=True) if lock else query).all()


def sheets_of(connection: Connection, shown: Sequence[Record]) -> dict[str, Record]:
    ids = {job.sheet for job in shown if job.sheet}
    return {sheet.id: sheet for sheet in connection.execute(select(jobs).where(jobs.c.id.in_(ids)))} if ids else {}


def count_unplaced(connection: Connection, printer: str) -> int:
    return connection.scalar(select(func.count()).where(IS_UNPLACED, jobs.c.printer == printer)) or 0


def await_sheet(connection: Connection, job_id: str, *, held: bool = False, **columns: object) -> None:
    state = {"state": "held", "waiting": None} if held else {"state": "queued", "waiting": packed(WAITS)}
    lifecycle.set_job(connection, job_id, collect="waiting", sheet=None, **state, **columns)


def place(connection: Connection, sheet: Record, job: Record) -> None:
    lifecycle.set_job(
        connection,
        job.id,
        collect="placed",
        sheet=sheet.id,
        waiting=packed(f"its sheet, job {sheet.number}, is being made"),
    )
    lifecycle.record(connection, job.id, "placed", f"on the sheet that is job {sheet.number}")


def take_off(connection: Connection, job_id: str) -> None:
    """Takes an unfinished job off its sheet, if it has one. The sheet's other jobs go onto a new one."""
    job = get_job(connection, job_id)
    if job.collect == "placed" and job.state in ACTIVE:
        with suppress(NotFound):
            get_job(connection, job.sheet, lock=True)
        if get_job(connection, job_id).state in ACTIVE:
            dissolve(connection, job.sheet, f"job {job.number} was taken off its sheet")


def dissolve(connection: Connection, sheet_id: str, why: Text, *, held: bool = False, alone: bool = False) -> None:
    """Ends a sheet for good, and gives its jobs back. They are released again, each `alone` if so, unless `held`."""
    with suppress(NotFound):
        sheet = get_job(connection, sheet_id, lock=True)
        if sheet.state in ACTIVE:
            lifecycle.cancel(connection, sheet)
        lifecycle.set_job(connection, sheet_id, collect="dissolved")
    for job in members(connection, sheet_id, lock=True):
        if job.state in ACTIVE:
            checked = job.checked | ({"kind": job.id} if alone else {})
            await_sheet(connection, job.id, held=held, released=not held, checked=checked)
            lifecycle.record(connection, job.id, "held" if held else "collected again", why)


def hand_down(connection: Connection, sheet: Record) -> None:
    """Leaves a sheet's delivery with its jobs, since it is about to be deleted."""
    if sheet.collect == "sheet" and sheet.delivery:
        state = {"sending": "unsure", "waiting": "failed"}.get(sheet.delivery, sheet.delivery)
        note = None if state == "sent" else "its sheet was deleted"
        done = update(jobs).where(jobs.c.sheet == sheet.id, jobs.c.state == "done")
        connection.execute(done.values(delivery=state, delivery_note=note, undelivered=False))
