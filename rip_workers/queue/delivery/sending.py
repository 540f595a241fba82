"""One delivery, from `waiting` through `sending` to `sent`, `unsure` or `failed`.

`sending` is committed before the first byte that can print. So if a later lease holder finds a job in that state, it
was interrupted, and the printer is queried with its receipt. It goes back to `waiting` only if none of it can print.

A laser's job goes through these states once for each page, and each time only after a person has started it.
"""

import logging
import secrets
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Update, select, update

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.logs import job_log_context
from rip_workers.base.messages import Text, packed, unpacked
from rip_workers.base.scratch import scratch_folder
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.base import Busy, NotReady, Printer, PrintJob, Receipt, Refused, SendInterrupted, machine_files
from rip_workers.queue.delivery.attendance import PageWatch
from rip_workers.queue.delivery.fetching import fetch_results
from rip_workers.queue.printing import remaking
from rip_workers.queue.services import Services
from rip_workers.queue.state import attended, lifecycle, pause
from rip_workers.store.database import Now
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import jobs, printers
from rip_workers.ticket.model import stored_ticket

log = logging.getLogger(__name__)
_POLL_SECONDS = 0.01, 0.05  # while the next job is being processed: in its first second, and otherwise
_BUSY_PAUSES = 0.05, 0.5  # the first, since the last job may be just ending, and the later ones
_MAX_INTERRUPTIONS = 5
_BACK_OFF_SECONDS = 5, 20, 60, 300, 1800  # after each delivery in a row that the printer broke off
_IS_NOT_HELD = (jobs.c.state != "held") & jobs.c.print_held.is_not(True) & jobs.c.unapproved.is_not(True)
IS_WAITING = (jobs.c.delivery == "waiting") & _IS_NOT_HELD
_IS_STARTED = jobs.c.page_start_ends > Now()
IS_UNPAUSED = ~printers.c.paused & ~pause.IS_PAUSED & (printers.c.retry_at <= Now())  # of a printer


class PrinterLease(NamedTuple):
    """One thread's exclusive right to send to a printer. `holder` is its token in the printer's row."""

    printer: str
    holder: str

    @property
    def is_held(self) -> ColumnElement[bool]:
        return (printers.c.name == self.printer) & (printers.c.holder == self.holder)


class _Superseded(Exception):
    """The printer's lease was lost, or an operator changed the job or the printer."""


def deliver_next(services: Services, lease: PrinterLease, stop: threading.Event) -> float | None:
    """Delivers the printer's next job. Returns the seconds to wait before the next call, or None if no job waits.

    Raises ServiceError if the printer or a service is unavailable. Setting `stop` interrupts only a laser.
    """
    with services.database.read() as connection:
        printer = connection.execute(select(printers, IS_UNPAUSED.label("is_unpaused")).where(lease.is_held)).first()
        job = printer and _next_job(connection, printer)
    if not (printer and job):
        return None
    if job.state != "done":
        return _POLL_SECONDS[job.age is None or job.age > 1]
    with job_log_context(job.id), suppress(_Superseded, NotFound):
        return _Delivery(services, lease, printer, job, stop).run()
    return 0


def _next_job(connection: Connection, printer: Record) -> Record | None:
    """Returns the printer's next job, or None. An interrupted delivery comes first.

    A job that is still being processed keeps its place in the order. One that is held or needs approval is skipped.
    A laser's page that a person has started waits for no other job.
    """
    own = (
        select(jobs, (Now() - jobs.c.started).label("age"), _IS_STARTED.label("is_started"))
        .where(jobs.c.printer == printer.name)
        .order_by(jobs.c.priority, jobs.c.number)
        .limit(1)
    )
    interrupted = connection.execute(own.where(jobs.c.delivery == "sending")).first()
    if interrupted or not printer.is_unpaused:
        return interrupted
    first = connection.execute(own.where(IS_WAITING)).first()
    if first and first.state != "done" and stored_ticket(first.ticket).file_format.machine == "laser":
        return connection.execute(own.where(IS_WAITING, _IS_STARTED)).first() or first
    return first


class _Delivery:
    """One try at delivering a job. It is also the `SendObserver` that the printer is given."""

    def __init__(
        self, services: Services, lease: PrinterLease, printer: Record, job: Record, stop: threading.Event
    ) -> None:
        self._services, self._lease, self._row, self._job = services, lease, printer, job
        self._receipt: Receipt = job.receipt or {"breaks": 0}
        self._trouble, self._checked = printer.trouble, time.monotonic()
        self._stop, self._is_attended = stop, False
        self._watch: PageWatch | None = None
        self._page_count: int | None = None

    def run(self) -> float:
        try:
            printer = printer_at(self._row.uri, self._services.allowlist, user=f"rip-{self._row.name}")
            printer.known = self._row.abilities
            self._is_attended = attended.is_attended(printer, stored_ticket(self._job.ticket))
            if self._job.delivery == "sending":
                self._resolve_interrupted(printer, "its worker stopped in mid-job", backs_off=False)
            elif self._is_attended and not self._job.is_started:
                lapsed = f"it did not begin within {attended.START_SECONDS} s"
                self._await_start(lapsed if self._job.page_start_ends else None)
            else:
                self._send(printer)
        except (NotReady, TicketError, OSError) as error:  # a TicketError here is an address that is no longer allowed
            reason = str(error) if isinstance(error, OSError) else error.notice.message
            if self._is_attended and self._job.delivery == "waiting":  # it must not start later, with nobody there
                self._await_start(reason)
                return 0
            is_known = self._trouble is not None
            self._set_trouble(reason)
            if not isinstance(error, Busy):
                raise NotReady(reason) from None
            return _BUSY_PAUSES[is_known]
        return 0

    def _send(self, printer: Printer) -> None:
        try:
            abilities = printer.abilities()
            if abilities and self._row.abilities != abilities:
                self._set_printer(abilities=abilities)
            if not remaking.update(self._services, self._job, at_its_turn=True):
                return
            with scratch_folder(self._services.scratch) as folder:
                printer.send(self._fetch_print_job(folder), self)
        except Refused as error:
            self._end("failed", error.notice.message)
        except SendInterrupted as error:
            self._resolve_interrupted(printer, str(error), backs_off=not self._is_attended)
        except Busy as error:
            if self._job.delivery == "sending":  # the printer read the whole request, and then said it was busy
                self._end("waiting", str(error))
            raise
        else:
            self._end("sent", None)

    def _await_start(self, why: Text | None) -> None:
        """Holds a laser's job for a person. `why` says why an earlier start, if it had one, came to nothing."""
        job = self._job
        count = job.page_count or int(job.tally.get("pages_done", 1))
        with self._services.database.write() as connection:
            now = get_job(connection, job.id, lock=True)
            if self._is_unchanged(now) and now.page_start_ends == job.page_start_ends:
                lifecycle.await_start(connection, job.id, lifecycle.next_page(job, count), count, why)

    def _is_unchanged(self, job: Record) -> bool:
        """Returns whether the job still waits, with the printer, files and page that it had when it was chosen."""
        is_same = (job.printer, job.round, job.page_next) == (self._job.printer, self._job.round, self._job.page_next)
        return is_same and job.delivery == "waiting" and not (job.unapproved or job.print_held)

    def _fetch_print_job(self, folder: Path) -> PrintJob:
        job = self._job
        paths = fetch_results(self._services, job, folder, self._files_to_send)
        return PrintJob(job.id, job.stem, stored_ticket(job.ticket), paths)

    def _files_to_send(self, report: dict[str, Any]) -> list[str]:
        names = machine_files(report)
        self._page_count = len(names) if self._is_attended else None
        return [names[self._job.page_next - 1]] if self._is_attended else names

    def commit(self, receipt: Receipt) -> None:
        self._receipt = self._receipt | {"try": secrets.token_hex(8), "printer": receipt}
        job_id = self._job.id
        with self._services.database.write() as connection:
            unchanged = update(printers).where(self._lease.is_held, IS_UNPAUSED, printers.c.uri == self._row.uri)
            unchanged = unchanged.where(printers.c.pass_through == self._row.pass_through)
            row = connection.execute(unchanged.values(trouble=None, retry_at=0).returning(printers.c.ticket)).first()
            if (
                not row
                or row.ticket != self._row.ticket
                or not self._is_unchanged(get_job(connection, job_id, lock=True))
            ):
                raise _Superseded
            pages: dict[str, Any] = {"page_next": None, "page_count": None, "page_start_ends": None}
            if self._is_attended:
                if self._stop.is_set() or not connection.scalar(select(_IS_STARTED).where(jobs.c.id == job_id)):
                    raise _Superseded
                pages |= {"page_next": self._job.page_next, "page_count": self._page_count, "page_progress": 0}
            lifecycle.set_job(
                connection, job_id, delivery="sending", delivery_note=None, receipt=self._receipt, **pages
            )
            job = get_job(connection, job_id)
        self._job, self._trouble = job, None
        if self._is_attended:
            self._watch = PageWatch(self._services, job_id, self._stop, self._is_ours)

    def _is_ours(self, connection: Connection) -> bool:
        job = get_job(connection, self._job.id)
        has_lease = connection.scalar(select(printers.c.due > Now()).where(self._lease.is_held))
        return bool(has_lease) and job.delivery == "sending" and job.receipt == self._job.receipt

    def progress(self, share: float) -> None:
        if self._watch:
            self._watch.check(share)

    def stalled(self, reason: str | None) -> None:
        if self._watch:
            self._watch.check()
        with suppress(ServiceError):  # a database outage must not spoil a print
            self._set_trouble(reason)
            if time.monotonic() - self._checked > 1:
                self._checked = time.monotonic()
                with self._services.database.read() as connection:
                    if get_job(connection, self._job.id).delivery != self._job.delivery:
                        raise _Superseded

    def _resolve_interrupted(self, printer: Printer, cause: str, *, backs_off: bool) -> None:
        """Ends an interrupted delivery. With `backs_off`, one that is lost makes the printer's other jobs wait."""
        has_printed = printer.has_printed(self._receipt["printer"])
        if has_printed is None:
            what = f"page {self._job.page_next}" if self._job.page_next else "it"
            note = f"{cause}, so some or all of {what} may have printed; look, then confirm or reprint it"
            self._end("unsure", note, backs_off=backs_off)
        elif has_printed:
            self._end("sent", None)
        elif self._receipt["breaks"] + 1 >= _MAX_INTERRUPTIONS:
            self._end("failed", f"nothing printed in {_MAX_INTERRUPTIONS} tries: {cause}", backs_off=backs_off)
        else:
            self._end("waiting", cause, breaks=self._receipt["breaks"] + 1)

    def _end(self, state: str, note: Text | None, *, backs_off: bool = False, **receipt_updates: Any) -> None:
        """Records the outcome, even if the lease has been lost since. Retries while the database is unavailable."""
        columns: dict[str, Any] = {"breaks": 0} if state == "sent" and self._row.breaks else {}
        if backs_off:
            columns = _back_off_columns(self._row.breaks + 1)
        while True:
            try:
                with self._services.database.write() as connection:
                    if columns:
                        connection.execute(self._own_printer().values(columns))
                    self._end_job(connection, state, note, receipt_updates)
                break
            except ServiceError:
                time.sleep(0.5)
        if not backs_off:
            self._set_trouble(None)

    def _end_job(self, connection: Connection, state: str, note: Text | None, receipt_updates: Receipt) -> None:
        job = get_job(connection, self._job.id, lock=True)
        may_change = (self._job.delivery, "unsure") if state == "sent" else (self._job.delivery,)
        is_same = (job.printer, job.receipt, job.round) == (self._job.printer, self._job.receipt, self._job.round)
        if job.delivery not in may_change or not is_same:
            raise _Superseded
        if state == "waiting":
            lifecycle.set_job(connection, job.id, delivery=state, receipt=self._receipt | receipt_updates)
            if job.page_next:
                lifecycle.await_start(connection, job.id, job.page_next, job.page_count, note)
        elif state == "sent":
            lifecycle.mark_sent(connection, job, note)
        else:
            lifecycle.end_delivery(connection, job.id, state, note, undelivered=True)

    def _set_trouble(self, reason: Text | None) -> None:
        trouble = packed(reason) if reason else None
        if trouble != self._trouble:
            if trouble:
                log.warning("printer %s: %s", self._row.name, unpacked(trouble))
            self._set_printer(trouble=trouble)
            self._trouble = trouble

    def _set_printer(self, **columns: Any) -> None:
        with self._services.database.write() as connection:
            connection.execute(self._own_printer().values(columns))

    def _own_printer(self) -> Update:
        return update(printers).where(self._lease.is_held, printers.c.uri == self._row.uri)


def _back_off_columns(breaks: int) -> dict[str, Any]:
    """Returns the printer's columns that make its jobs wait, after this many breaks in a row."""
    seconds = _BACK_OFF_SECONDS[min(breaks, len(_BACK_OFF_SECONDS)) - 1]
    wait = f"{seconds:g} s" if seconds < 120 else f"{seconds // 60} min"
    trouble = (
        f"the printer broke off {'a job' if breaks == 1 else f'{breaks} jobs in a row'}, so the next waits {wait}; "
        "check the printer and its address, then decide on that job or resume the printer"
    )
    return {"breaks": breaks, "retry_at": Now() + seconds, "trouble": trouble}
