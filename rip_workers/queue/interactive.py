"""Interactive jobs: previews and calibration work that an HTTP request waits for.

Such a job goes to the head of the queue, and is deleted once the request is answered. The column `jobs.errand` holds
its request.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from sqlalchemy import select

from rip_workers.base.errors import RipError, ServiceError
from rip_workers.base.names import report_name
from rip_workers.base.notices import Notice
from rip_workers.queue import control, health
from rip_workers.queue.services import Services
from rip_workers.queue.state import steps
from rip_workers.store import tables
from rip_workers.store.queries import Record, error_of, files_of, get_job, notices_of

_one_at_a_time = threading.Lock()


class Outcome(NamedTuple):
    files: list[Record]
    notices: list[Notice]


@contextmanager
def results(services: Services, job_id: str, check: Callable[[], None]) -> Iterator[Outcome]:
    """Waits for an interactive job, yields its results, and deletes it.

    `check` is called while waiting, and raises to abort.
    """
    try:
        job = _wait(services, job_id, check)
        if job.state != "done":
            raise error_of(job) or control.Conflict("the job that did this work was cancelled; ask again")
        with services.database.read() as connection:
            files = files_of(connection, job_id)
        yield Outcome([file for file in files if file.name != report_name(job.stem)], notices_of(job))
    finally:
        with suppress(RipError):  # then retention deletes it
            control.remove(services, job_id)


def _wait(services: Services, job_id: str, check: Callable[[], None]) -> Record:
    """Waits for the job to end and returns it.

    If no worker is available, its steps run in this process, so that the request is still answered.
    """
    pause = 0.02
    while True:
        check()
        with services.database.read() as connection:
            job = get_job(connection, job_id)
            step_id = connection.scalar(select(tables.steps.c.id).filter_by(job_id=job_id).where(steps.CAN_START))
        if job.state in tables.ENDED:
            return job
        if job.waiting:
            raise ServiceError(job.waiting)
        if step_id and (health.fault(services, "workers") or health.fault(services, "broker")):
            with _one_at_a_time:
                from rip_workers.queue.worker.execute import run_step  # the API otherwise never loads the engine

                run_step(services, step_id, worker="api")
        else:
            pause = min(1.3 * pause, 0.5)
            time.sleep(pause)
