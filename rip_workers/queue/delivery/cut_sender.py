"""Sends the cuts that a person has started, each in a thread with a lease on its job's row."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, select, update

from rip_workers.base.errors import RipError, ServiceError
from rip_workers.base.logs import job_log_context
from rip_workers.base.messages import Text
from rip_workers.base.scratch import scratch_folder
from rip_workers.deliver.address import cutter_at
from rip_workers.deliver.base import PrintJob, Receipt, cut_files
from rip_workers.queue.delivery.fetching import fetch_results
from rip_workers.queue.printing import cuts, printers
from rip_workers.queue.services import Services
from rip_workers.queue.state import attended, lifecycle
from rip_workers.store.database import Now
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import jobs
from rip_workers.ticket.model import stored_ticket

_IS_UNDER_WAY = jobs.c.cut.in_(cuts.UNDER_WAY)
_HAS_LAPSED = jobs.c.cut_due < Now()


class _Superseded(Exception):
    """The lease was lost, or an operator stopped the cut."""


def _break_off(connection: Connection, job: Record, cause: Text) -> None:
    if job.cut == "sending":
        cause += f", so sheet {job.cut_sheet} may be cut in part; look at it"
    state = "unsure" if job.cut == "sending" else "waiting"
    cuts.set_cut(connection, job.id, state, cause)
    lifecycle.record(connection, job.id, f"cut {state}", cause)


class CutSender:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._sending: dict[str, threading.Thread] = {}  # by the lease's token

    def poll(self) -> None:
        """Renews this process's leases, ends those that have lapsed, and sends what has been started."""
        database, ends = self._services.database, Now() + self._services.settings.lease_seconds
        self._sending = {holder: thread for holder, thread in self._sending.items() if thread.is_alive()}
        with database.read() as connection:
            if not connection.scalar(select(jobs.c.number).where(_IS_UNDER_WAY).limit(1)):
                return
        holder = secrets.token_hex(8)
        with database.write() as connection:
            own = update(jobs).where(_IS_UNDER_WAY, jobs.c.cut_holder.in_(self._sending))
            connection.execute(own.values(cut_due=ends))
            under_way = select(jobs).where(_IS_UNDER_WAY).order_by(jobs.c.number).with_for_update(key_share=True)
            for job in connection.execute(under_way.where(_HAS_LAPSED)).all():
                late = f"it did not begin within {attended.START_SECONDS} s"
                _break_off(connection, job, "its worker stopped" if job.cut_holder else late)
            free = connection.execute(under_way.where(jobs.c.cut_holder.is_(None)).limit(1)).first()
            if not free:
                return
            lifecycle.set_job(connection, free.id, cut_holder=holder, cut_due=ends)
        self._sending[holder] = threading.Thread(target=_Cut(self._services, free, holder).run, daemon=True)
        self._sending[holder].start()


class _Cut:
    """One try at sending a sheet's cut. It is also the `SendObserver` that the cutter is given."""

    def __init__(self, services: Services, job: Record, holder: str) -> None:
        self._services, self._job, self._holder = services, job, holder

    def run(self) -> None:
        with job_log_context(self._job.id), suppress(_Superseded, NotFound):
            cause = self._send()
            while True:
                with suppress(ServiceError):  # the outcome must outlast an outage of the database
                    with self._locked() as (connection, job):
                        if cause:
                            _break_off(connection, job, cause)
                        else:
                            cuts.mark_sent(connection, job)
                    return
                time.sleep(0.5)

    def _send(self) -> Text | None:
        """Returns why the cut did not arrive, or None if it did."""
        job, services = self._job, self._services
        try:
            with services.database.read() as connection:
                address = printers.get(connection, job.printer).cutter
            with scratch_folder(services.scratch) as folder:
                paths = fetch_results(services, job, folder, self._file_of_sheet)
                print_job = PrintJob(job.id, job.stem, stored_ticket(job.ticket), paths, is_cut=True)
                cutter_at(address, services.allowlist).send(print_job, self)
        except RipError as error:
            return error.notice.message.with_text(lambda text: text.replace("the printer ", "the cutter "))
        except OSError as error:
            return str(error)
        return None

    def _file_of_sheet(self, report: dict[str, object]) -> list[str]:
        names = cut_files(report)  # a printer's own copies repeat them
        return [names[(self._job.cut_sheet - 1) % len(names)]]

    @contextmanager
    def _locked(self) -> Iterator[tuple[Connection, Record]]:
        with self._services.database.write() as connection:
            job = get_job(connection, self._job.id, lock=True)
            if job.cut_holder != self._holder:
                raise _Superseded
            yield connection, job

    def commit(self, receipt: Receipt) -> None:
        with self._locked() as (connection, job):
            lifecycle.set_job(connection, job.id, cut="sending")

    def stalled(self, reason: str | None) -> None:
        with suppress(ServiceError), self._locked():  # an outage of the database must not spoil a cut
            pass

    def progress(self, share: float) -> None:
        pass
