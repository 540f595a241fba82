"""The changes of a job's state. Each function runs in a transaction that holds the job's lock."""

import logging
import random
from typing import Any

from sqlalchemy import ColumnElement, Connection, Update, bindparam, delete, insert, select, update

from rip_workers.base.errors import RipError
from rip_workers.base.logs import job_log_context
from rip_workers.base.messages import Message, Text, packed
from rip_workers.base.names import printable
from rip_workers.base.notices import has_doubt
from rip_workers.pipeline.stages import Stage, stages_for
from rip_workers.queue.state import actor, attended, hooks, ledger, steps, tally
from rip_workers.store import tables
from rip_workers.store.database import Now
from rip_workers.store.queries import Record, get_job, notices_of
from rip_workers.ticket.model import stored_ticket

log = logging.getLogger(__name__)
_LONGEST_BACK_OFF = 60.0
_NOT_HELD = {"unapproved": False, "outdated": None, "page_start_ends": None, "page_progress": None}
_RECORD = insert(tables.events).values(time=Now())
_SET_JOB, _SET_STEP = (update(table).where(table.c.id == bindparam("row")) for table in (tables.jobs, tables.steps))


def record(connection: Connection, job_id: str, kind: str, text: Text = "") -> None:
    """Adds an event to the job's history, and to the log."""
    message = Message.of(text).with_text(printable)
    parts = message.parts if len(message.parts) > 1 else None
    event = {"job_id": job_id, "kind": kind, "message": str(message), "parts": parts, "actor": actor.present()}
    connection.execute(_RECORD, event)
    with job_log_context(job_id):
        log.info("%s%s", kind, f": {message!s}" if text else "")


def _set(connection: Connection, statement: Update, row: object, values: dict[str, Any]) -> None:
    """Plain values go in as parameters, since building a statement takes longer than running it."""
    if any(isinstance(value, ColumnElement) for value in values.values()):
        statement, values = statement.values(values), {}
    connection.execute(statement, {"row": row, **values})


def set_job(connection: Connection, job_id: str, **values: Any) -> None:
    _set(connection, _SET_JOB, job_id, values)


def set_step(connection: Connection, step_id: int, **values: Any) -> None:
    _set(connection, _SET_STEP, step_id, values)


def stages_of(job: Record) -> list[Stage]:
    kind = "ready-made" if job.language else "collected" if job.collect == "checking" else None
    return stages_for(stored_ticket(job.ticket), job.errand and job.errand["subject"], kind=kind)


def first_step(connection: Connection, job: Record) -> None:
    """Adds the step that a job starts with."""
    steps.add(connection, job, steps.NewStep(stages_of(job)[0].name))


def drop_steps(connection: Connection, job_id: str) -> None:
    _drop(connection, job_id, files=False)


def _drop(connection: Connection, job_id: str, *, files: bool) -> None:
    """Deletes a job's steps, and with `files` the rows of its results.

    A running step loses its lease with its row, so it stops and can commit nothing.
    """
    for table in (tables.steps, tables.files) if files else (tables.steps,):
        connection.execute(delete(table).where(table.c.job_id == job_id))


def restart(connection: Connection, job: Record, reason: Text, *, event: str = "restarted") -> None:
    """Queues the job again from the start, in a new round. Its steps and results so far are dropped."""
    _drop(connection, job.id, files=True)
    cleared = dict.fromkeys(("error", "failure", "exit_code", "started", "finished", "waiting", "preview", "made"))
    cleared |= dict.fromkeys(("cut", "cut_sheet", "cut_sheets", "cut_note", "cut_holder"))
    of_intake = [notice for notice in job.notices if notice["code"] == "displaced"]  # no step would give these again
    if job.checked or job.collect == "checking":
        cleared |= {"collect": "checking", "checked": None, "sheet": None}
    if job.delivery == "waiting":
        ledger.unbook(connection, job)
    set_job(connection, job.id, state="queued", round=job.round + 1, notices=of_intake, tally={}, **cleared)
    if job.delivery and not job.print_cancelled:
        await_delivery(connection, job.id)
    first_step(connection, get_job(connection, job.id))
    record(connection, job.id, event, reason)


def await_delivery(connection: Connection, job_id: str) -> None:
    job, cleared = get_job(connection, job_id), dict.fromkeys(("delivery_note", "receipt", "print_cancelled"))
    is_again = job.delivery == "sent" or (job.delivery == "unsure" and not job.page_next)
    set_job(
        connection,
        job_id,
        delivery="waiting",
        undelivered=True,
        printing=(job.printing or 0) + is_again,
        **cleared,
        **_NOT_HELD,
    )
    if job.state == "done" and (is_again or (job.delivery in ("waiting", "failed") and (job.page_next or 1) == 1)):
        _book(connection, job_id)


def _book(connection: Connection, job_id: str) -> None:
    ledger.book(connection, get_job(connection, job_id))


def end_delivery(connection: Connection, job_id: str, state: str, note: Text | None, *, undelivered: bool) -> None:
    """Ends a delivery as sent, unsure or failed. Retention does not delete a job that is marked `undelivered`."""
    shown = note and packed(note)
    if state == "failed":
        ledger.unbook(connection, get_job(connection, job_id))
    set_job(
        connection, job_id, delivery=state, delivery_note=shown, undelivered=undelivered, print_held=None, **_NOT_HELD
    )
    record(connection, job_id, f"delivery {state}", note or "")
    hooks.enqueue(connection, job_id, f"delivery.{state}")


def mark_sent(connection: Connection, job: Record, note: Text | None) -> None:
    """Records that what was being sent has arrived. If that was a laser's page, the next one waits for a person."""
    if job.page_next and job.page_next < job.page_count:
        record(
            connection, job.id, "page sent", f"page {job.page_next} of {job.page_count}" + (", " + note if note else "")
        )
        await_delivery(connection, job.id)
        await_start(connection, job.id, job.page_next + 1, job.page_count)
    else:
        end_delivery(connection, job.id, "sent", note, undelivered=False)


def await_start(connection: Connection, job_id: str, page: int, count: int, why: Text | None = None) -> None:
    """Holds a laser's delivery until a person starts this page. `why` says what became of an earlier start."""
    pages = {"page_next": page, "page_count": count, "page_start_ends": None, "page_progress": None}
    set_job(connection, job_id, unapproved=True, delivery_note=why and packed(why), **pages)
    record(connection, job_id, "needs a start", f"page {page} of {count}" + (": " + why if why else ""))
    hooks.enqueue(connection, job_id, "delivery.held")


def set_outdated(connection: Connection, job: Record, reason: Text | None) -> None:
    """Holds a delivery that no longer fits its printer. With no reason, it fits again."""
    is_held = bool(reason or job.page_next) or _needs_approval(connection, job)
    set_job(connection, job.id, outdated=reason and packed(reason), unapproved=is_held, page_start_ends=None)
    record(connection, job.id, "needs approval" if reason else "fits again", reason or "its printer has changed")
    if reason:
        hooks.enqueue(connection, job.id, "delivery.held")


def change_printer(connection: Connection, job: Record, printer: Record) -> None:
    """Gives the job to another printer, for which it waits if that has an address. Its ticket is not changed."""
    pages = dict.fromkeys(("page_next", "page_count"))
    set_job(connection, job.id, printer=printer.name, **pages)
    if not printer.uri:
        cleared = dict.fromkeys(("delivery", "delivery_note", "undelivered", "print_held"))
        set_job(connection, job.id, **cleared, **_NOT_HELD)
    elif job.state in ("failed", "cancelled"):
        set_job(connection, job.id, delivery="failed", delivery_note=f"the job is {job.state}", print_cancelled=None)
    else:
        await_delivery(connection, job.id)
        moved = get_job(connection, job.id)
        set_job(connection, job.id, unapproved=job.state == "done" and _needs_approval(connection, moved))
    record(connection, job.id, "moved", f"from {job.printer} to {printer.name}")


def _count(connection: Connection, job: Record, amounts: tally.Tally) -> None:
    if not job.errand:
        tally.count(connection, amounts)


def _ended(connection: Connection, job: Record, state: str, message: Text = "") -> None:
    if job.delivery == "waiting" and state != "done":
        set_job(
            connection,
            job.id,
            delivery="failed",
            delivery_note=f"the job is {state}",
            undelivered=False,
            print_held=None,
        )
    record(connection, job.id, state, message)
    hooks.enqueue(connection, job.id, f"job.{state}")


def _needs_approval(connection: Connection, job: Record) -> bool:
    if job.delivery != "waiting" or not job.notices:
        return False
    hold = connection.scalar(select(tables.printers.c.hold).where(tables.printers.c.name == job.printer))
    return hold == "warnings" or (hold == "doubt" and has_doubt(notices_of(job)))


def _is_attended(connection: Connection, job: Record) -> bool:
    if job.delivery != "waiting":
        return False
    uri = connection.scalar(select(tables.printers.c.uri).where(tables.printers.c.name == job.printer))
    return attended.is_attended_at(uri or "", stored_ticket(job.ticket))


def next_page(job: Record, count: int) -> int:
    """Returns the page that a laser goes on with. A job that was made again with other pages begins anew."""
    return job.page_next if job.page_count == count else 1


def succeed(
    connection: Connection,
    job: Record,
    *,
    preview: str | None,
    made: dict[str, Any] | None = None,
    pages: int = 1,
    shares: Any = None,
) -> None:
    _drop(connection, job.id, files=False)
    held = _needs_approval(connection, job)
    set_job(
        connection,
        job.id,
        state="done",
        finished=Now(),
        password=None,
        preview=preview,
        made=made,
        unapproved=held,
        shares=shares,
        waiting=None,
    )
    if shares and job.delivery != "failed":
        _book(connection, job.id)
    _ended(connection, job, "done")
    if _is_attended(connection, job):
        await_start(connection, job.id, next_page(job, pages), pages)
    elif job.page_next and job.delivery == "waiting":  # its printer is no longer a laser
        set_job(connection, job.id, page_next=None, page_count=None)
    if held:
        record(connection, job.id, "needs approval", f"{job.printer} holds back jobs with such warnings")
        hooks.enqueue(connection, job.id, "delivery.held")
    kept = {name: amount for name, amount in job.tally.items() if name.startswith(("seconds:", "pixels", "pages_done"))}
    _count(connection, job, {"jobs:done": 1, "wait_seconds": job.started - job.created, **kept})


def fail(connection: Connection, job: Record, error: RipError) -> None:
    _drop(connection, job.id, files=True)
    failure = {"error": error.notice.text, "failure": error.stored(), "exit_code": error.exit_code}
    set_job(connection, job.id, state="failed", finished=Now(), waiting=None, released=None, **failure)
    _ended(connection, job, "failed", error.notice.message)
    _count(connection, job, {"jobs:failed": 1})


def cancel(connection: Connection, job: Record) -> None:
    _drop(connection, job.id, files=True)
    set_job(connection, job.id, state="cancelled", finished=Now(), waiting=None, released=None)
    _ended(connection, job, "cancelled")
    _count(connection, job, {"jobs:cancelled": 1})


def count_crash(connection: Connection, job: Record, step: Record, reason: Text, *, max_attempts: int) -> bool:
    """Counts a crash of a step, and returns whether that failed the job.

    The job fails at `max_attempts` crashes. Until then the step runs again after a pause.
    """
    failures = step.failures + 1
    place = f"{step.kind} of page {step.page}" if step.page else step.kind
    if failures >= max_attempts:
        advice = (
            "The file may need more memory than a worker has, or meet a fault in the software: see the worker's log"
        )
        fail(
            connection, job, RipError(f"{place} failed {failures} times: " + reason + f". {advice}, then retry the job")
        )
    else:
        # The pause is random, so that a step which kills its worker does not run again beside those that died with it.
        pause = min(2.0 ** min(failures - 1, 10), _LONGEST_BACK_OFF) * random.uniform(0.5, 1)
        set_step(connection, step.id, state="ready", failures=failures, due=Now() + pause)
        record(connection, job.id, "retrying", f"{place}, try {failures} of {max_attempts}: " + reason)
    tally.count(connection, {"step_failures": 1})
    return failures >= max_attempts
