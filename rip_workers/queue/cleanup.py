"""Removing what is no longer needed: objects that nothing refers to, and old jobs."""

import itertools
import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from sqlalchemy import delete, select, update

from rip_workers.base.errors import ServiceError
from rip_workers.queue.services import Services
from rip_workers.store import keys, spent_keys
from rip_workers.store.database import Now, upsert
from rip_workers.store.objects import Listed
from rip_workers.store.queries import UNCUT
from rip_workers.store.tables import ACTIVE, chores, expected_jobs, files, guesses, jobs, workers

log = logging.getLogger(__name__)
_DAY = 86_400
_UPLOAD_GRACE = _DAY  # an input is stored before its job's row exists
_BATCH = 500


def remove_unneeded(services: Services, job_id: str) -> None:
    """Removes the objects that a job no longer needs. If the store is unavailable, the next sweep does it."""
    with suppress(ServiceError):
        for area in (keys.WORK, keys.RESULTS):
            sweep(services, keys.folder(area, job_id))


def remove_objects(services: Services, job_id: str) -> None:
    """Removes all the objects of a job whose row has been deleted."""
    with suppress(ServiceError):
        for area in keys.AREAS:
            services.store.delete([item.key for item in services.store.list(keys.folder(area, job_id))])


def sweep(services: Services, prefix: str) -> None:
    """Removes the objects under `prefix` that no job needs."""
    listed = services.store.list(prefix)
    while batch := list(itertools.islice(listed, _BATCH)):
        services.store.delete(_unneeded_keys(services, batch))


def _unneeded_keys(services: Services, listed: Sequence[Listed]) -> Iterable[str]:
    """Returns the keys of the listed objects that no job needs.

    The objects were listed before their jobs are read, and the jobs are read before their files. In that order, an
    object that is found unneeded cannot become needed again.
    """
    ids = {keys.job_of(item.key) for item in listed}
    with services.database.read() as connection:
        found = connection.execute(select(jobs.c.id, jobs.c.state, jobs.c.round).where(jobs.c.id.in_(ids))).all()
        result_keys = set(connection.scalars(select(files.c.key).where(files.c.job_id.in_(ids))))
    known, active_rounds = {job.id for job in found}, {(job.id, job.round) for job in found if job.state in ACTIVE}

    def needed(key: str, modified: float) -> bool:
        if keys.job_of(key) not in known:
            return not key.startswith(keys.WORK) and time.time() - modified < _UPLOAD_GRACE
        return (
            key.startswith(keys.INPUTS) or key in result_keys or (keys.job_of(key), keys.round_of(key)) in active_rounds
        )

    return [item.key for item in listed if not needed(*item)]


def expire(services: Services) -> None:
    """Deletes the jobs that ended longer ago than the retention time, unless they have yet to reach their printer."""
    days = services.settings.retention_days
    if not days:
        return
    is_old = (jobs.c.finished < Now() - days * _DAY) & jobs.c.undelivered.is_not(True) & UNCUT.is_not(True)
    while True:
        with services.database.write() as connection:
            batch = select(jobs.c.id).where(is_old).limit(_BATCH)
            gone = connection.scalars(delete(jobs).where(jobs.c.id.in_(batch), is_old).returning(jobs.c.id)).all()
        if not gone:
            return
        log.info("deleted %d jobs that ended over %g days ago", len(gone), days)
        for job_id in gone:
            remove_objects(services, job_id)


def run_maintenance(services: Services) -> None:
    """Runs the maintenance tasks that are due: sweeps the store, and deletes old jobs and the rows of dead workers.

    Every worker calls this, and only one of them runs each task at a time.
    """
    if _claim_task(services, "tidy", every=2 * services.settings.lease_seconds):
        sweep(services, keys.WORK)
        expire(services)
        with services.database.write() as connection:
            connection.execute(delete(workers).where(workers.c.expires < Now()))
            connection.execute(delete(expected_jobs).where(expected_jobs.c.due < Now() - _DAY))
            connection.execute(delete(guesses).where(guesses.c.last < Now() - _DAY))
            spent_keys.expire(connection)
    if _claim_task(services, "orphans", every=_DAY):
        sweep(services, keys.RESULTS)
        sweep(services, keys.INPUTS)
        services.store.abandon_uploads(before=time.time() - _UPLOAD_GRACE)


def _claim_task(services: Services, task: str, *, every: float) -> bool:
    """Claims a maintenance task if it is due, and returns whether it did. It is next due in `every` seconds."""
    with services.database.write() as connection:
        connection.execute(upsert(connection, chores).values(name=task, due=0).on_conflict_do_nothing())
        take = update(chores).where(chores.c.name == task, chores.c.due <= Now()).values(due=Now() + every)
        return bool(connection.execute(take).rowcount)
