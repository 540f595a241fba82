"""An operator's actions on a delivery: reprint, approve, confirm and cancel."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, select

from rip_workers.base.errors import ServiceError
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import cuts, printers, remaking
from rip_workers.queue.services import Services
from rip_workers.queue.state import attended, lifecycle, repeats, sheets
from rip_workers.store.database import Now
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import jobs


@contextmanager
def _locked(services: Services, job_id: str, verb: str, *states: str) -> Iterator[tuple[Connection, Record]]:
    with services.database.write() as connection:
        repeats.require_first(connection, job_id)
        job_id = _printed_as(connection, get_job(connection, job_id), verb)
        printers.find(connection, get_job(connection, job_id).printer or "", lock=True)  # always before the job's lock
        job = get_job(connection, job_id, lock=True)
        if not job.delivery:
            raise Conflict("the job names no printer with an address; run it again with one")
        if job.delivery not in states:
            raise Conflict(f"the delivery is {job.delivery}; only one that is {' or '.join(states)} can be {verb}")
        yield connection, job


def _printed_as(connection: Connection, job: Record, verb: str) -> str:
    """Returns the id of the job whose delivery this one has: its own, or its sheet's."""
    if job.collect not in sheets.MEMBER:
        return job.id
    if job.state != "done":
        raise Conflict(f"the job is on no finished sheet, so it has no delivery to be {verb}; hold or cancel the job")
    sheet = get_job(connection, job.sheet)
    if verb == "cancelled" and len(sheet.shares or ()) > len(
        [each for each in sheet.shares or () if each["job_id"] == job.id]
    ):
        raise Conflict(f"the job lies on a sheet with others; decide on that, which is job {sheet.number}")
    return sheet.id


def reprint(services: Services, job_id: str) -> None:
    """Sends the job again, made anew if its printer has changed. Asking twice before that has happened prints once.

    A laser's job that did not end goes on with the page at which it stopped.
    """
    with _locked(services, job_id, "reprinted", "sent", "unsure", "failed", "waiting") as (connection, job):
        if job.state in ("failed", "cancelled"):
            raise Conflict(f"the job is {job.state}, so it has nothing to print; retry it")
        printer = printers.find(connection, job.printer)
        if not printer:
            raise NotFound(f"there is no printer {job.printer!r} any more; move the job to another, or run it again")
        if not printer.uri:
            raise Conflict(f"{job.printer} has no address; give it one, or download the job's files")
        if job.delivery != "waiting":
            lifecycle.await_delivery(connection, job.id)
            lifecycle.record(connection, job.id, "reprint", "on request")
            remaking.forget_decisions(connection, job)
            if job.cut and job.cut not in cuts.UNDER_WAY:
                cuts.set_cut(connection, job.id, "waiting", cut_sheet=1)
            if job.page_next and job.state == "done":
                page = 1 if job.delivery == "sent" else job.page_next
                lifecycle.await_start(connection, job.id, page, job.page_count)
            printers.end_back_off(connection, job.printer)
        job = get_job(connection, job.id)
    if job.state == "done":
        with suppress(ServiceError, NotFound):  # it is looked at again when its turn comes
            remaking.update(services, job)


def approve(services: Services, job_id: str, *, page: int | None = None, in_bulk: bool = False) -> None:
    """Releases a job that was held for approval, or starts a laser's next page.

    With `page`, only that page is started. `in_bulk` refuses lasers, and jobs that no longer fit their printer.
    """
    with _locked(services, job_id, "approved", "waiting", "sending", "sent") as (connection, job):
        if job.state != "done":
            raise Conflict(f"the job is {job.state}; look at it once it is done, and approve it then")
        if in_bulk and (job.page_next or job.outdated):
            raise Conflict("this job needs a decision of its own; approve it alone")
        if page is not None and page != job.page_next:
            raise Conflict(f"page {page} is not the next to be started; look at the job again")
        if not job.unapproved:
            return
        if job.outdated:
            remaking.accept(connection, job, printers.get(connection, job.printer))
            lifecycle.set_job(connection, job.id, unapproved=bool(job.page_next))
            lifecycle.record(connection, job.id, "approved", "as it is, though its printer has changed")
        elif job.page_next:
            _start_page(connection, job)
        else:
            lifecycle.set_job(connection, job.id, unapproved=False)
            lifecycle.record(connection, job.id, "approved")
        printers.end_back_off(connection, job.printer)


def _start_page(connection: Connection, job: Record) -> None:
    """Lets a laser's page be sent. Raises Conflict if it would follow another onto the same workpiece."""
    is_under_way = (jobs.c.delivery == "sending") | ((jobs.c.delivery == "waiting") & (jobs.c.page_start_ends > Now()))
    other = connection.scalar(select(jobs.c.number).where(jobs.c.printer == job.printer, is_under_way))
    if other:
        raise Conflict(f"{job.printer} is busy with job {other}; start this one once that page has ended")
    ends = Now() + attended.START_SECONDS
    lifecycle.set_job(connection, job.id, unapproved=False, delivery_note=None, page_start_ends=ends)
    lifecycle.record(connection, job.id, "approved", f"page {job.page_next} of {job.page_count} is started")


def confirm(services: Services, job_id: str) -> None:
    """Records that an unsure delivery did print. For a laser, that is the page which was being sent."""
    with _locked(services, job_id, "confirmed", "unsure", "sent") as (connection, job):
        if job.delivery != "sent":
            lifecycle.mark_sent(connection, job, "confirmed by a person")
            printers.end_back_off(connection, job.printer)


def cancel(services: Services, job_id: str, *, allow_sending: bool = True) -> None:
    """Cancels a delivery. With `allow_sending`, one that is being sent is interrupted, and becomes unsure."""
    with _locked(services, job_id, "cancelled", "waiting", *["sending"] * allow_sending, "failed") as (connection, job):
        if job.delivery == "sending":
            lifecycle.end_delivery(connection, job.id, "unsure", "it was cancelled while being sent", undelivered=True)
            return
        lifecycle.set_job(connection, job.id, print_cancelled=True, delivery_note="it was cancelled")
        if job.undelivered:
            lifecycle.end_delivery(connection, job.id, "failed", "it was cancelled", undelivered=False)
            if job.delivery == "failed":
                printers.end_back_off(connection, job.printer)
