"""An operator's actions on a job. Repeating an action is not an error."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, delete, update

from rip_workers.base.errors import RipError
from rip_workers.queue import cleanup
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, pause, repeats
from rip_workers.store.queries import Record, get_job, is_uncut
from rip_workers.store.tables import ACTIVE, jobs, steps


class Conflict(RipError):
    """The request is not allowed in the current state."""

    exit_code = 2


@contextmanager
def _locked(services: Services, job_id: str, verb: str, *states: str) -> Iterator[tuple[Connection, Record]]:
    """Yields a transaction and the locked job. Raises Conflict unless the job is in one of `states`."""
    with services.change() as connection:
        repeats.require_first(connection, job_id)
        job = get_job(connection, job_id, lock=True)
        if job.state not in states:
            raise Conflict(f"the job is {job.state}; only one that is {' or '.join(states)} can be {verb}")
        yield connection, job


def cancel(services: Services, job_id: str) -> None:
    with _locked(services, job_id, "cancelled", *ACTIVE, "cancelled") as (connection, job):
        if job.state != "cancelled":
            lifecycle.cancel(connection, job)
    cleanup.remove_unneeded(services, job_id)


def hold(services: Services, job_id: str) -> None:
    """Pauses a job. Its running steps lose their leases and stop, and finished steps are kept.

    A job that is done and waits for its printer is not sent, and the others pass it.
    """
    with _locked(services, job_id, "held", *ACTIVE, "done") as (connection, job):
        if job.state == "done":
            _require_waiting(job, "held")
            if not job.print_held:
                lifecycle.set_job(connection, job_id, print_held=True)
                lifecycle.record(connection, job_id, "held")
        elif job.state != "held":
            live = steps.c.job_id == job_id, steps.c.state.in_(("ready", "sent", "running"))
            connection.execute(update(steps).where(*live).values(state="held"))
            lifecycle.set_job(connection, job_id, state="held", waiting=None)
            lifecycle.record(connection, job_id, "held")


def release(services: Services, job_id: str) -> None:
    with _locked(services, job_id, "released", *ACTIVE, "done") as (connection, job):
        if job.state == "done" and not job.delivery:
            raise Conflict("the job is done and has no printer to wait for, so it cannot be released")
        if job.print_held:
            lifecycle.set_job(connection, job_id, print_held=None)
        if job.state == "held":
            held = steps.c.job_id == job_id, steps.c.state == "held"
            connection.execute(update(steps).where(*held).values(state="ready", due=0))
            lifecycle.set_job(connection, job_id, state="queued" if job.started is None else "running")
        if job.state == "held" or job.print_held:
            lifecycle.record(connection, job_id, "released")


def _require_waiting(job: Record, verb: str) -> None:
    if job.delivery != "waiting":
        raise Conflict(f"the job is done and is not waiting for a printer, so it cannot be {verb}")


def retry(services: Services, job_id: str) -> None:
    with _locked(services, job_id, "retried", "failed", "cancelled") as (connection, job):
        lifecycle.restart(connection, job, "on request")


def set_priority(services: Services, job_id: str, priority: int) -> None:
    with _locked(services, job_id, "moved in the queue", *ACTIVE, "done") as (connection, job):
        if job.state == "done":
            _require_waiting(job, "given another priority")
        connection.execute(update(steps).where(steps.c.job_id == job_id).values(priority=priority))
        lifecycle.set_job(connection, job_id, priority=priority, ticket=job.ticket | {"priority": priority})
        lifecycle.record(connection, job_id, "priority", f"{job.priority} to {priority}")


def set_paused(services: Services, paused: bool) -> None:
    """Pauses or resumes the whole queue."""
    with services.change() as connection:
        pause.set_paused(connection, paused)


def remove(services: Services, job_id: str, *, only_finished: bool = False) -> None:
    """Deletes a job with its files, stopping it if it runs.

    With `only_finished`, raises Conflict for a job that is still to be processed or printed.
    """
    with services.change() as connection:
        repeats.require_first(connection, job_id)
        job = get_job(connection, job_id, lock=True)
        if only_finished and (job.state in ACTIVE or job.undelivered or is_uncut(job)):
            raise Conflict("the job is still to be processed, printed or cut; cancel it first")
        connection.execute(delete(jobs).where(jobs.c.id == job_id))
    cleanup.remove_objects(services, job_id)
