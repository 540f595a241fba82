"""One delivery, from `waiting` through `sending` to `sent`, `unsure` or `failed`.

`sending` is committed before the first byte that can print. So if a later lease holder finds a job in that state, it
was interrupted, and the printer is queried with its receipt. It goes back to `waiting` only if none of it can print.
"""

import json
import logging
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, select, update

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.logs import job_log_context
from rip_workers.base.names import printable, report_name
from rip_workers.base.scratch import scratch_folder
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.base import Busy, NotReady, Printer, PrintJob, Receipt, Refused, SendInterrupted, machine_files
from rip_workers.pipeline.results import FileEntry
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, pause
from rip_workers.store.database import Now
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import NotFound, Record, files_of, get_job
from rip_workers.store.tables import jobs, printers
from rip_workers.ticket.model import stored_ticket

log = logging.getLogger(__name__)
_POLL_SECONDS = 0.01, 0.05  # while the next job is being processed: in its first second, and otherwise
_BUSY_PAUSES = 0.05, 0.5  # the first, since the last job may be just ending, and the later ones
_MAX_INTERRUPTIONS = 5
IS_WAITING = (jobs.c.delivery == "waiting") & (jobs.c.state != "held") & jobs.c.unapproved.is_not(True)
IS_UNPAUSED = ~printers.c.paused & ~pause.IS_PAUSED  # of a printer


class PrinterLease(NamedTuple):
    """One thread's exclusive right to send to a printer. `holder` is its token in the printer's row."""

    printer: str
    holder: str

    @property
    def is_held(self) -> ColumnElement[bool]:
        return (printers.c.name == self.printer) & (printers.c.holder == self.holder)


class _Superseded(Exception):
    """The printer's lease was lost, or an operator changed the job or the printer."""


def deliver_next(services: Services, lease: PrinterLease) -> float | None:
    """Delivers the printer's next job. Returns the seconds to wait before the next call, or None if no job waits.

    Raises ServiceError if the printer or a service is unavailable.
    """
    with services.database.read() as connection:
        printer = connection.execute(select(printers, IS_UNPAUSED.label("is_unpaused")).where(lease.is_held)).first()
        job = printer and _next_job(connection, printer)
    if not (printer and job):
        return None
    if job.state != "done":
        return _POLL_SECONDS[job.age is None or job.age > 1]
    with job_log_context(job.id), suppress(_Superseded, NotFound):
        return _Delivery(services, lease, printer, job).run()
    return 0


def _next_job(connection: Connection, printer: Record) -> Record | None:
    """Returns the printer's next job, or None. An interrupted delivery comes first.

    A job that is still being processed keeps its place in the order. One that is held or needs approval is skipped.
    """
    own = (
        select(jobs, (Now() - jobs.c.started).label("age"))
        .where(jobs.c.printer == printer.name)
        .order_by(jobs.c.priority, jobs.c.number)
        .limit(1)
    )
    interrupted = connection.execute(own.where(jobs.c.delivery == "sending")).first()
    if interrupted or not printer.is_unpaused:
        return interrupted
    return connection.execute(own.where(IS_WAITING)).first()


class _Delivery:
    """One try at delivering a job. It is also the `SendObserver` that the printer is given."""

    def __init__(self, services: Services, lease: PrinterLease, printer: Record, job: Record) -> None:
        self._services, self._lease, self._row, self._job = services, lease, printer, job
        self._receipt: Receipt = job.receipt or {"breaks": 0}
        self._trouble, self._checked = printer.trouble, time.monotonic()

    def run(self) -> float:
        try:
            printer = printer_at(self._row.uri, self._services.allowlist, user=f"rip-{self._row.name}")
            if self._job.delivery == "sending":
                self._resolve_interrupted(printer, "its worker stopped in mid-job")
            else:
                self._send(printer)
        except (NotReady, TicketError, OSError) as error:  # a TicketError here is an address that is no longer allowed
            is_known = self._trouble is not None
            self._set_trouble(str(error))
            if not isinstance(error, Busy):
                raise NotReady(str(error)) from None
            return _BUSY_PAUSES[is_known]
        return 0

    def _send(self, printer: Printer) -> None:
        try:
            with scratch_folder(self._services.scratch) as folder:
                abilities = printer.abilities()
                if abilities and self._row.abilities != abilities:
                    self._set_printer(abilities=abilities)
                printer.send(self._fetch_print_job(folder), self)
        except Refused as error:
            self._end("failed", str(error))
        except SendInterrupted as error:
            self._resolve_interrupted(printer, str(error))
        except Busy as error:
            if self._job.delivery == "sending":  # the printer read the whole request, and then said it was busy
                self._end("waiting", str(error))
            raise
        else:
            self._end("sent", None)

    def _fetch_print_job(self, folder: Path) -> PrintJob:
        """Fetches and verifies all files before any is sent, so that a store outage cannot interrupt a delivery."""
        job, store = self._job, self._services.store
        with self._services.database.read() as connection:
            files = {file.name: file for file in files_of(connection, job.id)}
        try:
            paths = [folder / name for name in machine_files(json.loads(store.get(files[report_name(job.stem)].key)))]
            for path in paths:
                store.fetch(files[path.name].key, path)
                if FileEntry.of(path).sha256 != files[path.name].sha256:
                    raise MissingObject
        except (MissingObject, KeyError, ValueError):
            raise Refused("the store has lost the job's files; run it again") from None
        return PrintJob(job.id, job.stem, stored_ticket(job.ticket), paths)

    def commit(self, receipt: Receipt) -> None:
        self._receipt = self._receipt | {"try": secrets.token_hex(8), "printer": receipt}
        with self._services.database.write() as connection:
            unchanged = update(printers).where(self._lease.is_held, IS_UNPAUSED, printers.c.uri == self._row.uri)
            if not connection.execute(unchanged.values(trouble=None)).rowcount:
                raise _Superseded
            if get_job(connection, self._job.id, lock=True).delivery != "waiting":
                raise _Superseded
            lifecycle.set_job(connection, self._job.id, delivery="sending", delivery_note=None, receipt=self._receipt)
            job = get_job(connection, self._job.id)
        self._job, self._trouble = job, None

    def stalled(self, reason: str | None) -> None:
        with suppress(ServiceError):  # a database outage must not spoil a print
            self._set_trouble(reason)
            if time.monotonic() - self._checked > 1:
                self._checked = time.monotonic()
                with self._services.database.read() as connection:
                    if get_job(connection, self._job.id).delivery != "sending":
                        raise _Superseded

    def _resolve_interrupted(self, printer: Printer, cause: str) -> None:
        has_printed = printer.has_printed(self._receipt["printer"])
        if has_printed is None:
            self._end("unsure", f"{cause}, so some or all of it may have printed; look, then confirm or reprint it")
        elif has_printed:
            self._end("sent", None)
        elif self._receipt["breaks"] + 1 >= _MAX_INTERRUPTIONS:
            self._end("failed", f"nothing printed in {_MAX_INTERRUPTIONS} tries: {cause}")
        else:
            self._end("waiting", cause, breaks=self._receipt["breaks"] + 1)

    def _end(self, state: str, note: str | None, **receipt_updates: Any) -> None:
        """Records the outcome, even if the lease has been lost since. Retries while the database is unavailable."""
        while True:
            try:
                with self._services.database.write() as connection:
                    job = get_job(connection, self._job.id, lock=True)
                    may_change = (self._job.delivery, "unsure") if state == "sent" else (self._job.delivery,)
                    if job.delivery not in may_change or job.receipt != self._job.receipt:
                        raise _Superseded
                    if state == "waiting":
                        lifecycle.set_job(connection, job.id, delivery=state, receipt=self._receipt | receipt_updates)
                    else:
                        lifecycle.end_delivery(connection, job.id, state, note, undelivered=state != "sent")
                break
            except ServiceError:
                time.sleep(0.5)
        self._set_trouble(None)

    def _set_trouble(self, trouble: str | None) -> None:
        trouble = trouble and printable(trouble)
        if trouble != self._trouble:
            if trouble:
                log.warning("printer %s: %s", self._row.name, trouble)
            self._set_printer(trouble=trouble)
            self._trouble = trouble

    def _set_printer(self, **columns: Any) -> None:
        with self._services.database.write() as connection:
            connection.execute(
                update(printers).where(self._lease.is_held, printers.c.uri == self._row.uri).values(columns)
            )
