"""Runs one step, and handles each way that it can fail."""

import logging
import time
from contextlib import suppress

from sqlalchemy import Connection, select

from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.logs import job_log_context
from rip_workers.base.messages import packed
from rip_workers.base.scratch import job_scratch
from rip_workers.queue import cleanup
from rip_workers.queue.handlers import collected, finishing, plates, rasterizing
from rip_workers.queue.handlers.generic import run_stage
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.running.disk_space import DiskSpaceGuard, OutOfSpace
from rip_workers.queue.running.lease import Lease, LeaseLost, claim
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle
from rip_workers.raster import confined
from rip_workers.store import tables
from rip_workers.store.database import Now
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import Record

log = logging.getLogger(__name__)
# The stages whose steps need more than `run_stage` does.
_HANDLERS = {
    "rasterize": rasterizing.rasterize,
    "screen": plates.screen,
    "simulate": plates.simulate,
    "assemble": plates.assemble,
    "check": collected.check,
    "finish": finishing.finish,
}
_OUTAGE_PAUSE = 2.0


def run_step(services: Services, step_id: int, *, worker: str, outer: Lease | None = None) -> str:
    """Claims and runs a step, and then any short step reserved to follow it. Returns a status for Flower to show."""
    with confined.one_job():
        lease = claim(services, step_id, worker=worker, outer=outer)
        if lease is None:
            return "not needed"
        while lease:
            with job_log_context(lease.job.id), lease:
                try:
                    next_lease = _run_handler(lease)
                except Exception as error:
                    confined.end_children()
                    _record_failure(lease, error)
                    return "stopped" if isinstance(error, LeaseLost) else f"failed: {type(error).__name__}"
            lease = next_lease
    return "done"


def _run_handler(lease: Lease) -> Lease | None:
    """Runs the step's handler. Returns the lease of a step that this slot is to run next, if there is one."""
    services, step = lease.services, lease.step
    with DiskSpaceGuard(lease), job_scratch(f"{step.job_id}-{step.kind}", services.scratch) as scratch:
        log.debug("step %d: %s of page %d, part %d, try %d", step.id, step.kind, step.page, step.part, step.attempt)
        attempt = Attempt(lease, scratch, lambda other: run_step(services, other, worker=step.worker, outer=lease))
        try:
            if step.shortage:
                with attempt.commit():  # the job no longer shows as waiting
                    pass
            _HANDLERS.get(step.kind, run_stage)(attempt)
        finally:
            with suppress(ServiceError):
                services.store.delete(attempt.records.uncommitted)
    if any(notice.code in confined.FAULT_CODES for notice in attempt.job.notices):
        confined.end_children()
    return attempt.next_lease


def _record_failure(lease: Lease, error: Exception) -> None:
    """Records that the step failed, waiting for the database if need be. Without the lease it records nothing."""
    while True:
        try:
            with lease.transaction() as (connection, job):
                ended = _handle_error(connection, job, lease, error)
            break
        except LeaseLost:
            return
        except ServiceError:
            with suppress(LeaseLost):
                lease.check()
            time.sleep(0.5)
    if ended:
        cleanup.remove_unneeded(lease.services, job.id)


def _handle_error(connection: Connection, job: Record, lease: Lease, error: Exception) -> bool:
    """Fails or restarts the job, or lets the step run again, as the kind of error demands.

    Returns whether the job failed or was restarted, in which case its stored bands and files are to be deleted.
    """
    max_attempts = lease.services.settings.max_attempts
    if isinstance(error, InputError | TicketError) or (isinstance(error, OutOfSpace) and not error.shortage):
        lifecycle.fail(connection, job, error)
        return True
    if isinstance(error, LeaseLost):  # it was the lease of the step that this one ran inside
        lifecycle.set_step(connection, lease.step.id, state="ready", due=0)
        return False
    if isinstance(error, ServiceError):
        shortage = {"shortage": error.shortage} if isinstance(error, OutOfSpace) else {}
        lifecycle.set_step(connection, lease.step.id, state="ready", due=Now() + _OUTAGE_PAUSE, **shortage)
        lifecycle.set_job(connection, job.id, state="queued", waiting=packed(error.notice.message))
        if _recent_events(connection, job, 1) != ["waiting"]:
            lifecycle.record(connection, job.id, "waiting", error.notice.message)
        return False
    if isinstance(error, MissingObject) and _recent_events(connection, job, 100).count("restarted") < max_attempts:
        lifecycle.restart(connection, job, str(error))
        return True
    if not isinstance(error, RipError):
        log.error("unexpected error in the %s step", lease.step.kind, exc_info=error)
    reason = error.notice.message if isinstance(error, RipError) else f"{type(error).__name__}: {error}"
    step = connection.execute(select(tables.steps).where(tables.steps.c.id == lease.step.id)).one()
    return lifecycle.count_crash(connection, job, step, reason, max_attempts=max_attempts)


def _recent_events(connection: Connection, job: Record, count: int) -> list[str]:
    events = tables.events
    return list(
        connection.scalars(
            select(events.c.kind).where(events.c.job_id == job.id).order_by(events.c.id.desc()).limit(count)
        )
    )
