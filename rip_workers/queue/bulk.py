"""Applies one action to many jobs. Each job has its own transaction, so that workers are never blocked for long."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, true

from rip_workers.base.errors import TicketError
from rip_workers.queue import control
from rip_workers.queue.printing import deliveries, moving, remaking
from rip_workers.queue.services import Services
from rip_workers.queue.state import repeats, sheets
from rip_workers.store import queries
from rip_workers.store.queries import UNCUT
from rip_workers.store.tables import ACTIVE, ENDED, jobs

Action = Literal["cancel", "hold", "release", "retry", "approve", "move", "delete"]
BATCH = 100
_WAITS = jobs.c.delivery == "waiting"
_IS_UNPRINTED = jobs.c.undelivered & jobs.c.delivery.in_(("waiting", "failed"))


class Outcome(NamedTuple):
    done: int
    skipped: int  # jobs that changed or were deleted before they were reached, or do not go with the printer
    next: int | None  # the `before` of the next batch


class _BulkAction(NamedTuple):
    act: Callable[..., object]  # takes the services and a job's id, and for a move the printer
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
    "cancel": _BulkAction(_cancel, _all(*ACTIVE) | {"done": _IS_UNPRINTED}),
    "hold": _BulkAction(control.hold, _all("queued", "running") | {"done": _WAITS & jobs.c.print_held.is_not(True)}),
    "release": _BulkAction(control.release, _all("held") | {"done": _WAITS & (jobs.c.print_held == true())}),
    "retry": _BulkAction(
        remaking.retry, dict.fromkeys(("failed", "cancelled"), jobs.c.collect.is_distinct_from("dissolved"))
    ),
    "approve": _BulkAction(
        lambda services, job_id: deliveries.approve(services, job_id, in_bulk=True),
        {"done": (jobs.c.unapproved == true()) & jobs.c.page_next.is_(None) & jobs.c.outdated.is_(None)},
    ),
    "move": _BulkAction(
        moving.move, dict.fromkeys(ACTIVE, _IS_UNPRINTED | jobs.c.collect.in_(sheets.MEMBER)) | {"done": _IS_UNPRINTED}
    ),
    "delete": _BulkAction(
        lambda services, job_id: control.remove(services, job_id, only_finished=True),
        dict.fromkeys(ENDED, jobs.c.undelivered.is_not(True) & UNCUT.is_not(True)),
    ),
}


def _target_queries(
    connection: Connection,
    action: Action,
    ids: Sequence[str] | None,
    *,
    without: Sequence[str] = (),
    states: Sequence[str] = (),
    **match: Any,
) -> list[Select[Any]]:
    named = [jobs.c.id.not_in(without)] if ids is None else [jobs.c.id.in_(set(ids) - set(without))]
    found = []
    for state, applies_to in _ACTIONS[action].applies_to.items():
        wanted = [each for each in states or [state] if state == ("done" if each in queries.DONE_KINDS else each)]
        if wanted:
            found += [query.where(applies_to, *named) for query in queries.matching(connection, states=wanted, **match)]
    return found


def count(services: Services, action: Action, ids: Sequence[str] | None, **match: Any) -> int:
    """Returns how many jobs `apply` would act on, in all its batches."""
    with services.database.read() as connection:
        return queries.count(connection, _target_queries(connection, action, ids, **match))


def apply(services: Services, action: Action, ids: Sequence[str] | None, *arguments: str, **match: Any) -> Outcome:
    """Applies the action to one batch of the jobs that are `queries.matching`, among `ids` if given, and eligible.

    The newest go first. They are the last that a worker would reach, so none is started only to be stopped.
    """
    with services.database.read() as connection:
        found = queries.newest(connection, _target_queries(connection, action, ids, **match), BATCH + 1)
    batch, skipped = found[:BATCH], 0
    for job in batch:
        try:
            with suppress(repeats.Repeated):
                _ACTIONS[action].act(services, job.id, *arguments)
        except (control.Conflict, queries.NotFound, TicketError):
            skipped += 1
    return Outcome(len(batch) - skipped, skipped, batch[-1].number if len(found) > BATCH else None)
