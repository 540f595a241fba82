"""A worker's right to run one step, kept alive by a heartbeat and checked by every commit."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from billiard.process import current_process
from sqlalchemy import Connection, bindparam, select, update

from rip_workers.base.errors import ServiceError
from rip_workers.base.logs import job_log_context
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, steps
from rip_workers.store import tables
from rip_workers.store.database import Now
from rip_workers.store.queries import NotFound, Record, get_job

log = logging.getLogger(__name__)
_STEPS = tables.steps
_MAX_HEARTBEAT_SECONDS = 2.0  # also how soon a cancel is noticed
_BEATS_TO_STOP = 2  # how long a step that has lost its lease may take to stop by itself
_CLAIM = (
    update(_STEPS)
    .where(_STEPS.c.id == bindparam("step"), steps.CAN_START)
    .values(state="running", attempt=_STEPS.c.attempt + 1, due=Now() + bindparam("seconds"))
    .returning(_STEPS)
)
_IS_HELD = (_STEPS.c.id == bindparam("step")) & (_STEPS.c.attempt == bindparam("fence")) & (_STEPS.c.state == "running")
_RENEW = update(_STEPS).where(_IS_HELD).values(due=Now() + bindparam("seconds"))
_VERIFY = select(_STEPS.c.id).where(_IS_HELD)
_JOB_OF_STEP = select(_STEPS.c.job_id).where(_STEPS.c.id == bindparam("step"), steps.CAN_START)


class LeaseLost(Exception):
    """The step was cancelled, held or given to another worker."""


def claim(services: Services, step_id: int, *, worker: str, outer: "Lease | None" = None) -> "Lease | None":
    """Marks a step as running on this worker, and returns its lease.

    Returns None if the step cannot be started, as when its message was delivered twice.
    """
    holder = {"step": step_id, "worker": worker, "pid": os.getpid(), "seconds": services.settings.lease_seconds}
    with suppress(NotFound), services.database.write() as connection:
        job_id = connection.scalar(_JOB_OF_STEP, {"step": step_id})
        if job_id:
            job = get_job(connection, job_id, lock=True)
            step = connection.execute(_CLAIM, holder).first()
            if step:
                if job.started is None:
                    lifecycle.set_job(connection, job.id, state="running", started=Now())
                    lifecycle.record(connection, job.id, "started", f"on {worker}")
                return Lease(services, job, step, outer)
    return None


class Lease:
    """The right to run one try at a step.

    While it is entered, a thread keeps renewing it. `outer` is the lease of a step that has paused in this process to
    run this one.
    """

    def __init__(self, services: Services, job: Record, step: Record, outer: "Lease | None") -> None:
        self.services, self.job, self.step, self.outer = services, job, step, outer
        self._fence = {"step": step.id, "fence": step.attempt, "seconds": services.settings.lease_seconds}
        self._lost = self._is_paused = False
        self._interval = min(services.settings.lease_seconds / 4, _MAX_HEARTBEAT_SECONDS)
        self._active = time.monotonic()
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        if self.outer:
            self.outer._is_paused = True
        threading.Thread(target=self._heartbeat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end()
        if self.outer:
            self.outer._is_paused = False

    def end(self) -> None:
        """Stops the heartbeat, once the step has made its last commit."""
        self._ended.set()

    def check(self) -> None:
        """Raises LeaseLost if the work should stop, and notes that the step has not hung.

        Call it between pieces of work.
        """
        self._active = time.monotonic()
        if self._lost:
            raise LeaseLost
        if self.outer:
            self.outer.check()

    def verify(self, connection: Connection) -> None:
        """Raises LeaseLost unless the lease is still held, and so was during all that was read before."""
        if connection.scalar(_VERIFY, self._fence) is None:
            raise LeaseLost

    def pass_on(self, connection: Connection, job: Record, step: steps.NewStep) -> "Lease":
        """Adds a step that this slot runs next, and returns its lease, which holds once this has committed."""
        seconds = self.services.settings.lease_seconds
        added = steps.add_running(connection, job, step, worker=self.step.worker, pid=os.getpid(), seconds=seconds)
        return Lease(self.services, get_job(connection, job.id), added, self.outer)

    @contextmanager
    def transaction(self) -> Iterator[tuple[Connection, Record]]:
        """Yields a write transaction, and the job as it is now, locked. Raises LeaseLost if the lease is gone."""
        with self.services.change() as connection:
            try:
                job = get_job(connection, self.job.id, lock=True)
            except NotFound:
                raise LeaseLost from None
            if not connection.execute(_RENEW, self._fence).rowcount:
                raise LeaseLost
            yield connection, job

    def _heartbeat(self) -> None:
        """Renews the lease until the step ends. Ends the process if the step has hung, or does not stop when told to.

        That is the only way to stop a long call into a library. Celery starts a new process, and the supervisor
        reclaims the step.
        """
        beats_since_lost = 0
        while not self._ended.wait(_MAX_HEARTBEAT_SECONDS if self._lost else self._interval):
            if self._lost:
                beats_since_lost = 0 if self._is_paused else beats_since_lost + 1
            else:
                with suppress(ServiceError), self.services.database.write() as connection:
                    self._lost = not connection.execute(_RENEW, self._fence).rowcount
            if beats_since_lost >= _BEATS_TO_STOP:
                self._end_process("is no longer wanted, and has not stopped")
            if time.monotonic() - self._active > 2 * self.services.limits.max_seconds + 60:
                self._end_process("has hung")

    def _end_process(self, why: str) -> None:
        if current_process().daemon:  # a child of Celery's pool, and not an API that runs an interactive job itself
            with job_log_context(self.job.id):
                log.warning("%s %s; ending this process", self.step.kind, why)
            os._exit(1)
