"""Applies one action to many jobs. Each job has its own transaction, so that workers are never blocked for long."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, select, true

from rip_workers.queue import control
from rip_workers.queue.printing import deliveries, remaking
from rip_workers.queue.services import Services
from rip_workers.store import queries
from rip_workers.store.tables import ACTIVE, ENDED, jobs

Action = Literal["cancel", "hold", "release", "retry", "approve", "delete"]
BATCH = 100


class Outcome(NamedTuple):
    done: int
    skipped: int  # jobs that changed or were deleted before they were reached
    next: int | None  # the `before` of the next batch


class _BulkAction(NamedTuple):
    act: Callable[[Services, str], None]
    applies_to: Mapping[str, ColumnElement[bool]]  # by state: which of those jobs it applies to


def _cancel(services: Services, job_id: str) -> None:
    """Cancels a job, or its delivery if it has just finished: after a bulk cancel, none of the jobs should print."""
    try:
        control.cancel(services, job_id)
    except control.Conflict:
        deliveries.cancel(services, job_id, allow_sending=False)


def _all(*states: str) -> dict[str, ColumnElement[bool]]:
    return dict.fromkeys(states, true())


_ACTIONS: dict[Action, _BulkAction] = {
    "cancel": _BulkAction(
        _cancel, _all(*ACTIVE) | {"done": jobs.c.undelivered & jobs.c.delivery.in_(("waiting", "failed"))}
    ),
    "hold": _BulkAction(control.hold, _all("queued", "running")),
    "release": _BulkAction(control.release, _all("held")),
    "retry": _BulkAction(remaking.retry, _all("failed", "cancelled")),
    "approve": _BulkAction(
        lambda services, job_id: deliveries.approve(services, job_id, in_bulk=True),
        {"done": (jobs.c.unapproved == true()) & jobs.c.page_next.is_(None) & jobs.c.outdated.is_(None)},
    ),
    "delete": _BulkAction(
        lambda services, job_id: control.remove(services, job_id, only_finished=True),
        dict.fromkeys(ENDED, jobs.c.undelivered.is_not(True)),
    ),
}


def _target_queries(
    connection: Connection, action: Action, ids: Sequence[str] | None, states: Sequence[str] = (), **match: Any
) -> list[Select[Any]]:
    named = [] if ids is None else [jobs.c.id.in_(ids)]
    return [
        query.where(applies_to, *named)
        for state, applies_to in _ACTIONS[action].applies_to.items()
        if state in states or not states
        for query in queries.matching(connection, states=[state], **match)
    ]


def count(services: Services, action: Action, ids: Sequence[str] | None, **match: Any) -> int:
    """Returns how many jobs `apply` would act on, in all its batches."""
    with services.database.read() as connection:
        chosen = _target_queries(connection, action, ids, **match)
        return sum(connection.scalar(select(func.count()).select_from(query.subquery())) or 0 for query in chosen)


def apply(services: Services, action: Action, ids: Sequence[str] | None, **match: Any) -> Outcome:
    """Applies the action to one batch of the jobs that are `queries.matching`, among `ids` if given, and eligible.

    The newest go first. They are the last that a worker would reach, so none is started only to be stopped.
    """
    with services.database.read() as connection:
        found = queries.newest(connection, _target_queries(connection, action, ids, **match), BATCH + 1)
    batch, skipped = found[:BATCH], 0
    for job in batch:
        try:
            _ACTIONS[action].act(services, job.id)
        except (control.Conflict, queries.NotFound):
            skipped += 1
    return Outcome(len(batch) - skipped, skipped, batch[-1].number if len(found) > BATCH else None)
