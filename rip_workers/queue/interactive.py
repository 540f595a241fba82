"""Interactive jobs: previews and calibration work that an HTTP request waits for.

Such a job goes to the head of the queue, and is deleted once the request is answered. The column `jobs.errand` holds
its request.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from sqlalchemy import select

from rip_workers.base.errors import RipError, ServiceError
from rip_workers.base.messages import unpacked
from rip_workers.base.names import report_name
from rip_workers.base.notices import Notice
from rip_workers.queue import control, health
from rip_workers.queue.services import Services
from rip_workers.queue.state import steps
from rip_workers.store import tables
from rip_workers.store.queries import Record, error_of, files_of, get_job, notices_of


class Outcome(NamedTuple):
    files: list[Record]
    notices: list[Notice]


class Status(NamedTuple):
    has_ended: bool
    unserved_step: int | None = None  # a step that could start, though no worker is available for it


def poll(services: Services, job_id: str) -> Status:
    """Returns how an interactive job stands. Raises ServiceError if it cannot go on for now."""
    with services.database.read() as connection:
        job = get_job(connection, job_id)
        step_id = connection.scalar(select(tables.steps.c.id).filter_by(job_id=job_id).where(steps.CAN_START))
    if job.state in tables.ENDED:
        return Status(True)
    if job.waiting:
        raise ServiceError(unpacked(job.waiting))
    is_unserved = step_id and (health.fault(services, "workers") or health.fault(services, "broker"))
    return Status(False, step_id if is_unserved else None)


def run_here(services: Services, step_id: int) -> None:
    """Runs a step in this process, so that a request is answered even with no worker. Run only one at a time."""
    from rip_workers.queue.worker.execute import run_step  # the API otherwise never loads the engine

    run_step(services, step_id, worker="api")


@contextmanager
def results(services: Services, job_id: str) -> Iterator[Outcome]:
    """Yields the results of an interactive job that has ended, and then deletes it."""
    try:
        with services.database.read() as connection:
            job, files = get_job(connection, job_id), files_of(connection, job_id)
        if job.state != "done":
            raise error_of(job) or control.Conflict("the job that did this work was cancelled; ask again")
        yield Outcome([file for file in files if file.name != report_name(job.stem)], notices_of(job))
    finally:
        discard(services, job_id)


def discard(services: Services, job_id: str) -> None:
    with suppress(RipError):  # then retention deletes it
        control.remove(services, job_id)
