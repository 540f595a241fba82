"""A job's steps as rows, and the choice of which ones run next.

The database, not Redis, holds the order. Only as many steps are sent as there are free worker slots, the best first,
so a rush job waits behind no backlog of messages and equal jobs finish roughly in order.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, bindparam, exists, func, insert, or_, select, update

from rip_workers.queue.state.pause import IS_PAUSED
from rip_workers.store.database import Now
from rip_workers.store.queries import Record
from rip_workers.store.tables import jobs, steps, workers

OPEN = ("waiting", "ready", "sent", "running", "held")
RESEND_SECONDS = 10.0
RUN_ORDER = (steps.c.priority, steps.c.job_number, steps.c.page, steps.c.id)
IS_DUE = (steps.c.state == "ready") & (steps.c.due <= Now())
# True unless the queue's pause applies to the step. Started jobs are exempt, and so are interactive ones, for which a
# client is waiting.
NOT_PAUSED = ~IS_PAUSED | exists().where(
    jobs.c.id == steps.c.job_id, jobs.c.started.is_not(None) | jobs.c.errand.is_not(None)
)
CAN_START = IS_DUE | (steps.c.state == "sent")
_ADD = insert(steps).values(due=0, attempt=0, failures=0)
_ADD_RUNNING = insert(steps).values(due=Now() + bindparam("seconds"), attempt=1, failures=0).returning(steps)
_OF_JOB = steps.c.job_id == bindparam("job")
_ANY_OPEN = select(exists().where(_OF_JOB, or_(*(steps.c.state == state for state in OPEN))))


class NewStep(NamedTuple):
    kind: str
    page: int = 0
    part: int = 0
    ink: str = ""
    payload: Any = None
    state: str = "ready"
    result: Any = None


def _columns(job: Record, step: NewStep) -> dict[str, Any]:
    return {"job_id": job.id, "job_number": job.number, "priority": job.priority, **step._asdict()}


def add(connection: Connection, job: Record, *new: NewStep) -> None:
    if new:
        connection.execute(_ADD, [_columns(job, step) for step in new])


def add_running(connection: Connection, job: Record, step: NewStep, *, worker: str, pid: int, seconds: float) -> Record:
    """Adds a step that the caller will run next, as claimed for `seconds`, and returns its row.

    No message is sent for it. Should the caller die, it is reclaimed like any other running step.
    """
    holder = {"worker": worker, "pid": pid, "seconds": seconds}
    return connection.execute(_ADD_RUNNING, _columns(job, step._replace(state="running")) | holder).one()


def of(job_id: str, kind: str, page: int | None = None, part: int | None = None) -> ColumnElement[bool]:
    """Returns the SQL condition for a job's steps of one kind, and of one page and part if these are given."""
    match = (steps.c.job_id == job_id) & (steps.c.kind == kind)
    for column, value in ((steps.c.page, page), (steps.c.part, part)):
        match = match if value is None else match & (column == value)
    return match


def _results(match: ColumnElement[bool]) -> Select[Any]:
    return select(steps.c.result).where(match, steps.c.state == "done").order_by(steps.c.page, steps.c.part)


_RESULTS_OF_KIND = _results(_OF_JOB & (steps.c.kind == bindparam("kind")))


def results(connection: Connection, match: ColumnElement[bool]) -> Sequence[Any]:
    """Returns the results of the matching steps that are done, by page and part."""
    return connection.scalars(_results(match)).all()


def results_of_kind(connection: Connection, job_id: str, kind: str) -> Sequence[Any]:
    """Returns `results` for one kind of step. Building its statement each time would take longer than running it."""
    return connection.scalars(_RESULTS_OF_KIND, {"job": job_id, "kind": kind}).all()


def any_open(connection: Connection, match: ColumnElement[bool]) -> bool:
    return bool(connection.scalar(select(exists().where(match, steps.c.state.in_(OPEN)))))


def job_has_open(connection: Connection, job_id: str) -> bool:
    return bool(connection.scalar(_ANY_OPEN, {"job": job_id}))


def _count(query: Any) -> Any:
    return select(func.count()).select_from(query.subquery()).scalar_subquery()


_SLOTS = select(func.coalesce(func.sum(workers.c.slots), 0)).where(workers.c.expires > Now()).scalar_subquery()
_FREE_SLOTS = select(
    _SLOTS
    - _count(select(steps.c.id).where(steps.c.state == "sent"))
    - _count(select(steps.c.worker, steps.c.pid).where(steps.c.state == "running").distinct())
)
_NEXT = (
    select(*(steps.c[name] for name in ("id", "job_id", "kind", "page", "part", "ink", "priority", "attempt")))
    .where(IS_DUE, NOT_PAUSED)
    .order_by(*RUN_ORDER)
    .limit(bindparam("free"))
    .with_for_update(skip_locked=True, of=steps)
)
_MARK_SENT = (
    update(steps)
    .where(steps.c.id.in_(bindparam("ids", expanding=True)))
    .values(state="sent", due=Now() + bindparam("resend_after"))
)


_OTHER_JOBS_STEP = select(steps.c.id).where(steps.c.job_id != bindparam("job"), IS_DUE, NOT_PAUSED).limit(1)
_RUNNING_JOBS = select(func.count(steps.c.job_id.distinct())).where(steps.c.state == "running")


def workers_are_busy(connection: Connection, job_id: str) -> bool:
    """Returns whether other jobs keep the workers busy, so that this one would gain nothing from a second slot."""
    slots = connection.scalar(select(_SLOTS)) or 0
    return slots > 1 and bool(
        connection.scalar(_OTHER_JOBS_STEP, {"job": job_id}) or 2 * (connection.scalar(_RUNNING_JOBS) or 0) > slots
    )


def dispatch(connection: Connection, *, resend_after: float) -> Sequence[Record]:
    """Marks the next step for each free slot as sent, and returns these steps for the caller to send.

    One that no worker claims within `resend_after` seconds is sent again.
    """
    free = connection.scalar(_FREE_SLOTS) or 0
    chosen = connection.execute(_NEXT, {"free": free}).all() if free > 0 else []
    if chosen:
        connection.execute(_MARK_SENT, {"ids": [step.id for step in chosen], "resend_after": resend_after})
    return chosen
