"""An operator's actions on a job. Repeating an action is not an error."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, delete, update

from rip_workers.base.errors import RipError
from rip_workers.queue import cleanup
from rip_workers.queue.services import Services
from rip_workers.queue.state import ledger, lifecycle, pause, repeats, sheets
from rip_workers.store.queries import Record, get_job, is_uncut
from rip_workers.store.tables import ACTIVE, jobs, steps


class Conflict(RipError):
    """The request is not allowed in the current state."""

    exit_code = 2


@contextmanager
def _locked(
    services: Services, job_id: str, verb: str, *states: str, off_sheet: bool = False
) -> Iterator[tuple[Connection, Record]]:
    """Yields a transaction and the locked job. Raises Conflict unless the job is in one of `states`."""
    with services.change() as connection:
        repeats.require_first(connection, job_id)
        job = locked_off_sheet(connection, job_id) if off_sheet else get_job(connection, job_id, lock=True)
        if job.state not in states:
            raise Conflict(f"the job is {job.state}; only one that is {' or '.join(states)} can be {verb}")
        yield connection, job


def locked_off_sheet(connection: Connection, job_id: str) -> Record:
    """Returns the locked job, which is on no unfinished sheet."""
    sheets.take_off(connection, job_id)
    get_job(connection, job_id, lock=True)
    sheets.take_off(connection, job_id)  # it may just have been placed
    return get_job(connection, job_id)


def cancel(services: Services, job_id: str) -> None:
    with _locked(services, job_id, "cancelled", *ACTIVE, "cancelled", off_sheet=True) as (connection, job):
        if job.state != "cancelled":
            lifecycle.cancel(connection, job)
    cleanup.remove_unneeded(services, job_id)


def hold(services: Services, job_id: str) -> None:
    """Pauses a job. Its running steps lose their leases and stop, and finished steps are kept.

    A job that is done and waits for its printer is not sent, and the others pass it.
    """
    with _locked(services, job_id, "held", *ACTIVE, "done", off_sheet=True) as (connection, job):
        if job.state == "done":
            _require_waiting(job, "held")
            if not job.print_held:
                lifecycle.set_job(connection, job_id, print_held=True)
                lifecycle.record(connection, job_id, "held")
        elif job.state != "held":
            hold_unfinished(connection, job)


def hold_unfinished(connection: Connection, job: Record, why: str = "") -> None:
    live = steps.c.job_id == job.id, steps.c.state.in_(("ready", "sent", "running"))
    connection.execute(update(steps).where(*live).values(state="held"))
    lifecycle.set_job(connection, job.id, state="held", waiting=None, released=None)
    lifecycle.record(connection, job.id, "held", why)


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
            if job.collect == "waiting":
                sheets.await_sheet(connection, job_id)
        if job.state == "held" or job.print_held:
            lifecycle.record(connection, job_id, "released")


def _require_waiting(job: Record, verb: str) -> None:
    if job.sheet:
        raise Conflict(f"the job lies on a finished sheet with others, so only that sheet can be {verb}")
    if job.delivery != "waiting":
        raise Conflict(f"the job is done and is not waiting for a printer, so it cannot be {verb}")


def retry(services: Services, job_id: str) -> None:
    with _locked(services, job_id, "retried", "failed", "cancelled") as (connection, job):
        if job.collect == "dissolved":
            raise Conflict("this sheet has given its jobs back, so it cannot run again; release or retry those")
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


def remove(services: Services, job_id: str, *, only_finished: bool = False) -> Record:
    """Deletes a job with its files, stopping it if it runs, and returns what it was.

    With `only_finished`, raises Conflict for a job that is still to be processed or printed.
    """
    with services.change() as connection:
        repeats.require_first(connection, job_id)
        job = locked_off_sheet(connection, job_id)
        if only_finished and (job.state in ACTIVE or job.undelivered or is_uncut(job)):
            raise Conflict("the job is still to be processed, printed or cut; cancel it first")
        if job.delivery == "waiting":
            ledger.unbook(connection, job)
        sheets.hand_down(connection, job)
        connection.execute(delete(jobs).where(jobs.c.id == job_id))
    cleanup.remove_objects(services, job_id)
    return job
