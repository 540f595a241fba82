"""An operator's actions on a delivery: reprint, approve, confirm and cancel."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle
from rip_workers.store.queries import Record, get_job


@contextmanager
def _locked(services: Services, job_id: str, verb: str, *states: str) -> Iterator[tuple[Connection, Record]]:
    with services.database.write() as connection:
        job = get_job(connection, job_id, lock=True)
        if not job.delivery:
            raise Conflict("the job names no printer with an address; run it again with one")
        if job.delivery not in states:
            raise Conflict(f"the delivery is {job.delivery}; only one that is {' or '.join(states)} can be {verb}")
        yield connection, job


def reprint(services: Services, job_id: str) -> None:
    """Sends the job's files again. Asking twice before that has happened prints them once."""
    with _locked(services, job_id, "reprinted", "sent", "unsure", "failed", "waiting") as (connection, job):
        if job.state in ("failed", "cancelled"):
            raise Conflict(f"the job is {job.state}, so it has nothing to print; retry it")
        if not printers.get(connection, job.printer).uri:
            raise Conflict(f"{job.printer} has no address; give it one, or download the job's files")
        if job.delivery != "waiting":
            lifecycle.await_delivery(connection, job_id)
            lifecycle.record(connection, job_id, "reprint", "on request")


def approve(services: Services, job_id: str) -> None:
    """Releases a job that was held for approval, so that it prints."""
    with _locked(services, job_id, "approved", "waiting", "sending", "sent") as (connection, job):
        if job.state != "done":
            raise Conflict(f"the job is {job.state}; look at it once it is done, and approve it then")
        if job.unapproved:
            lifecycle.set_job(connection, job_id, unapproved=False)
            lifecycle.record(connection, job_id, "approved")


def confirm(services: Services, job_id: str) -> None:
    """Records that an unsure delivery did print."""
    with _locked(services, job_id, "confirmed", "unsure", "sent") as (connection, job):
        if job.delivery != "sent":
            lifecycle.end_delivery(connection, job_id, "sent", "confirmed by a person", undelivered=False)


def cancel(services: Services, job_id: str, *, allow_sending: bool = True) -> None:
    """Cancels a delivery. With `allow_sending`, one that is being sent is interrupted, and becomes unsure."""
    with _locked(services, job_id, "cancelled", "waiting", *["sending"] * allow_sending, "failed") as (connection, job):
        if job.delivery == "sending":
            lifecycle.end_delivery(connection, job_id, "unsure", "it was cancelled while being sent", undelivered=True)
        elif job.undelivered:
            lifecycle.end_delivery(connection, job_id, "failed", "it was cancelled", undelivered=False)
