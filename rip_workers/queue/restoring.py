"""Restores a backup. The server went on after it was taken, so whatever was still to print may have been printed."""

from pathlib import Path

from sqlalchemy import Connection, delete, select, update

from rip_workers.base.errors import TicketError
from rip_workers.base.files import flush
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.settings import Settings
from rip_workers.queue import control
from rip_workers.queue.printing import cuts
from rip_workers.queue.state import lifecycle, sheets
from rip_workers.store import backups, tables
from rip_workers.store.database import Database
from rip_workers.store.queries import get_job
from rip_workers.store.tables import ACTIVE, jobs

_PARTS = "objects", "database"  # in the order in which they are put in place
_WHY = "the server was restored from a backup, and may have printed it since that was taken"


def require_empty(settings: Settings) -> None:
    backups.require_one_machine(settings)
    if any((settings.data_dir / part).exists() for part in _PARTS):
        raise TicketError(f"{settings.data_dir} holds a server's data, which is not overwritten; give a new --data")


def restore(path: Path, settings: Settings) -> int:
    """Fills the data folder, whole or not at all. Returns how many jobs wait for a person to decide."""
    require_empty(settings)
    with scratch_folder(settings.folder(".")) as stage:
        backups.unpack(path, stage)
        database = Database(settings.model_copy(update={"data_dir": stage}))
        try:
            database.migrate()
            with database.write() as connection:
                _forget_processes(connection)
                undecided = _doubt_deliveries(connection) + _hold_unfinished(connection)
        finally:
            database.engine.dispose()
        for part in _PARTS:
            (stage / part).rename(settings.data_dir / part)
    flush(settings.data_dir)
    return undecided


def _forget_processes(connection: Connection) -> None:
    for table in (tables.workers, tables.hot_folders, tables.expected_jobs):
        connection.execute(delete(table))
    connection.execute(delete(jobs).where(jobs.c.errand.is_not(None)))
    connection.execute(update(tables.printers).values(holder=None, due=0))


def _doubt_deliveries(connection: Connection) -> int:
    unsent = connection.scalars(
        select(jobs.c.id).where(jobs.c.state == "done", jobs.c.delivery.in_(("waiting", "sending")))
    ).all()
    for job_id in unsent:
        lifecycle.end_delivery(connection, job_id, "unsure", _WHY, undelivered=True)
    uncut = connection.scalars(select(jobs.c.id).where(jobs.c.cut.in_(cuts.UNDER_WAY))).all()
    for job_id in uncut:
        cuts.set_cut(connection, job_id, "unsure", "the server was restored from a backup")
    return len({*unsent, *uncut})


def _hold_unfinished(connection: Connection) -> int:
    """Starts unfinished jobs anew, since a backup has no bands, and holds those that would then be printed."""
    is_unfinished = jobs.c.state.in_(ACTIVE)
    for sheet_id in connection.scalars(
        select(jobs.c.sheet).where(is_unfinished, jobs.c.collect == "placed").distinct()
    ).all():
        sheets.dissolve(connection, sheet_id, "its sheet was unfinished in the backup")
    held = 0
    for job in connection.execute(select(jobs).where(is_unfinished)).all():
        lifecycle.restart(connection, job, "the server was restored from a backup")
        if job.state == "held" or job.delivery == "waiting" or job.collect in sheets.MEMBER:
            control.hold_unfinished(connection, get_job(connection, job.id), "" if job.state == "held" else _WHY)
            held += 1
    return held
