"""`rip worker`: the process that supervises a Celery worker and maintains the queue.

It registers the worker's slots, reclaims dead workers' steps, resends lost messages, runs maintenance, and delivers to
printers. Celery runs as its child, so that the process which forks the pool holds no thread and no database connection.
"""

import logging
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sqlalchemy import ColumnElement, delete, select, update

from rip_workers.base.errors import ServiceError
from rip_workers.base.processes import KEEP_MEMORY, Child
from rip_workers.base.scratch import scratch_folder, sweep_scratch
from rip_workers.base.wakeup import Wakeup
from rip_workers.queue import cleanup
from rip_workers.queue.collecting.releasing import Collector
from rip_workers.queue.delivery.cut_sender import CutSender
from rip_workers.queue.delivery.scheduler import DeliveryScheduler, run_periodically
from rip_workers.queue.delivery.webhooks import WebhookSender
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle
from rip_workers.store.database import Now, upsert
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import steps, workers

log = logging.getLogger(__name__)
_TICK = 0.5
_STOP_SECONDS = 6
_EXPIRED = steps.c.due < Now()


class Supervisor:
    def __init__(self, services: Services, *, slots: int) -> None:
        self._services, self._slots = services, slots
        self.name = f"{socket.gethostname()}-{secrets.token_hex(3)}"
        self._connected_since: float | None = None
        self._renewed = 0.0
        self._temp_root = services.settings.folder("workers")

    def run(self, stop: threading.Event) -> None:
        # Celery and the libraries get a temporary folder of ours, which is swept even if they are killed.
        with scratch_folder(self._temp_root) as temp_folder:
            wakeup = Wakeup(temp_folder)
            arguments = [self.name, str(self._slots), str(wakeup.path)]
            command = [sys.executable, "-P", "-m", "rip_workers.queue.worker", *arguments]
            environment = KEEP_MEMORY | os.environ | {"TMPDIR": str(temp_folder)}
            self._supervise(Child("Celery", command, environment=environment), wakeup, stop)

    def _supervise(self, celery: Child, wakeup: Wakeup, stop: threading.Event) -> None:
        scheduler = DeliveryScheduler(self._services, wakeup)
        background: list[Callable[[threading.Event], None]] = [self._run_maintenance, scheduler.run]
        background.append(partial(run_periodically, CutSender(self._services).poll, every=_TICK))
        background.append(partial(run_periodically, Collector(self._services).poll, every=_TICK))
        if self._services.settings.webhook_url:
            background.append(partial(run_periodically, WebhookSender(self._services).send_due, every=_TICK))
        for work in background:
            threading.Thread(target=work, args=(stop,), daemon=True).start()
        log.info("worker %s has %d slots", self.name, self._slots)
        try:
            while not stop.is_set():
                celery.keep_running()
                self.tick()
                stop.wait(_TICK)
        finally:
            celery.ask_to_stop()
            self._deregister()
            celery.wait_or_kill(_STOP_SECONDS)
            scheduler.wait(_STOP_SECONDS / 2)
            self._deregister()  # a step may have been claimed while Celery stopped
            sweep_scratch(self._services.scratch)

    def tick(self) -> None:
        """Reclaims the steps of dead workers, renews this worker's registration, and resends unclaimed steps."""
        try:
            self._reap()
            with self._services.change() as connection:
                lease = self._services.settings.lease_seconds
                if time.monotonic() - self._renewed > lease / 4:
                    registration = upsert(connection, workers).values(
                        name=self.name, slots=self._slots, expires=Now() + lease
                    )
                    connection.execute(
                        registration.on_conflict_do_update(index_elements=["name"], set_={"expires": Now() + lease})
                    )
                    self._renewed = time.monotonic()
                unclaimed = select(steps.c.id).where(steps.c.state == "sent", steps.c.due < Now())
                connection.execute(
                    update(steps)
                    .where(steps.c.id.in_(unclaimed.with_for_update(skip_locked=True)))
                    .values(state="ready")
                )
            self._connected_since = self._connected_since or time.monotonic()
        except ServiceError as error:
            if self._connected_since:
                log.warning("%s", error)
            self._connected_since, self._renewed = None, 0

    def _reap(self) -> None:
        """Reclaims the steps whose process on this worker has died, and those whose lease has expired."""
        running = select(steps.c.id, steps.c.job_id, steps.c.attempt, steps.c.worker, steps.c.pid)
        running = running.where(steps.c.state == "running")
        # No lease can be renewed during a database outage, so after one, live workers get one lease period to renew.
        connected_seconds = time.monotonic() - (self._connected_since or time.monotonic())
        may_expire = connected_seconds > self._services.settings.lease_seconds
        with self._services.database.read() as connection:
            own = connection.execute(running.where(steps.c.worker == self.name)).all()
            expired = connection.execute(running.where(_EXPIRED)).all() if may_expire else []
        for step in own:
            if not _is_alive(step.pid):
                self._reclaim(step, "its worker process died")
        for step in expired:
            self._reclaim(step, f"worker {step.worker} stopped answering", _EXPIRED)

    def _reclaim(self, seen: Record, reason: str, *conditions: ColumnElement[bool]) -> None:
        """Counts a failed try for a step, if it is still on the same try and the `conditions` still hold."""
        same = steps.c.id == seen.id, steps.c.attempt == seen.attempt, steps.c.state == "running"
        max_attempts, failed = self._services.settings.max_attempts, False
        with suppress(NotFound), self._services.change() as connection:
            job = get_job(connection, seen.job_id, lock=True)
            step = connection.execute(select(steps).where(*same, *conditions).with_for_update()).first()
            if step:
                failed = lifecycle.count_crash(connection, job, step, reason, max_attempts=max_attempts)
        if failed:
            cleanup.remove_unneeded(self._services, seen.job_id)

    def _deregister(self) -> None:
        """Removes this worker's slots and requeues its steps, without counting a failed try.

        The running steps stop because they have lost their leases.
        """
        with suppress(ServiceError), self._services.change() as connection:
            own = steps.c.worker == self.name, steps.c.state == "running"
            connection.execute(update(steps).where(*own).values(state="ready", due=0))
            connection.execute(delete(workers).where(workers.c.name == self.name))

    def _run_maintenance(self, stop: threading.Event) -> None:
        while not stop.wait(self._services.settings.lease_seconds / 2):
            try:
                sweep_scratch(self._services.scratch)
                sweep_scratch(self._temp_root)
                cleanup.run_maintenance(self._services)
            except ServiceError as error:
                log.warning("maintenance is postponed: %s", error)
            except Exception:
                log.exception("a maintenance task failed")


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, PermissionError):  # another user's process has the pid now
        return False
    return True
