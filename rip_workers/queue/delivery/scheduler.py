"""Starts a thread for each printer that has work. A lease on the printer's row makes it the only one in the cluster."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import exists, select, update

from rip_workers.base.errors import ServiceError
from rip_workers.base.wakeup import Wakeup
from rip_workers.queue.delivery.sending import IS_UNPAUSED, IS_WAITING, PrinterLease, deliver_next
from rip_workers.queue.services import Services
from rip_workers.store.database import Now
from rip_workers.store.tables import jobs, printers

log = logging.getLogger(__name__)
_TICK = 0.1
_PAUSE = 2.0  # before a printer that accepted nothing is tried again
_PRINTERS_WITH_WORK = select(printers.c.name).where(
    printers.c.due <= Now(),
    exists().where(jobs.c.delivery == "sending", jobs.c.printer == printers.c.name)
    | (IS_UNPAUSED & exists().where(IS_WAITING, jobs.c.printer == printers.c.name)),
)


def run_periodically(work: Callable[[], object], stop: threading.Event, *, every: float) -> None:
    """Calls `work` repeatedly until `stop` is set. After an error it pauses, and then continues."""
    while not stop.is_set():
        try:
            work()
        except ServiceError:
            stop.wait(_PAUSE)  # the supervisor logs database outages
        except Exception:
            log.exception("unexpected error in a delivery or webhook thread")
            stop.wait(_PAUSE)
        stop.wait(every)


class DeliveryScheduler:
    def __init__(self, services: Services, wakeup: Wakeup | None = None) -> None:
        self._services, self._wakeup = services, wakeup
        self._serving: dict[PrinterLease, threading.Thread] = {}
        self._renewed = 0.0

    def run(self, stop: threading.Event) -> None:
        def poll_and_wait() -> None:
            self._poll(stop)
            (self._wakeup or stop).wait(_TICK)

        run_periodically(poll_and_wait, stop, every=0)

    def wait(self, seconds: float) -> None:
        """Waits up to `seconds` for running deliveries to end. Call it once `stop` is set."""
        deadline = time.monotonic() + seconds
        for thread in list(self._serving.values()):
            thread.join(max(deadline - time.monotonic(), 0))

    def _poll(self, stop: threading.Event) -> None:
        """Renews this process's leases, and starts a thread for each free printer that has work."""
        self._serving = {lease: thread for lease, thread in self._serving.items() if thread.is_alive()}
        lease_seconds, database = self._services.settings.lease_seconds, self._services.database
        if self._serving and time.monotonic() - self._renewed > lease_seconds / 4:
            with database.write() as connection:
                holders = [lease.holder for lease in self._serving]
                connection.execute(
                    update(printers).where(printers.c.holder.in_(holders)).values(due=Now() + lease_seconds)
                )
            self._renewed = time.monotonic()
        with database.read() as connection:
            wanted = set(connection.scalars(_PRINTERS_WITH_WORK)) - {lease.printer for lease in self._serving}
        for name in wanted:
            lease = PrinterLease(name, secrets.token_hex(8))
            with database.write() as connection:
                free = update(printers).where(printers.c.name == name, printers.c.due <= Now())
                if not connection.execute(free.values(holder=lease.holder, due=Now() + lease_seconds)).rowcount:
                    continue
            thread = threading.Thread(target=self._serve, args=(lease, stop), daemon=True)
            thread.start()
            self._serving = self._serving | {lease: thread}

    def _serve(self, lease: PrinterLease, stop: threading.Event) -> None:
        """Delivers until no job waits or the printer is unavailable, and then releases the lease."""
        pause = _PAUSE
        try:
            while not stop.is_set() and (wait := deliver_next(self._services, lease, stop)) is not None:
                stop.wait(wait)
            pause = 0
        except ServiceError:
            pass  # a printer's error is recorded in its row, and the supervisor logs database outages
        except Exception:
            log.exception("unexpected error while delivering to %s", lease.printer)
        with suppress(ServiceError), self._services.database.write() as connection:
            connection.execute(update(printers).where(lease.is_held).values(holder=None, due=Now() + pause))
