"""Finds what is stuck and why, for `GET /troubles`, and records the hot folders' status reports."""

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, delete, func, select

from rip_workers.base.messages import Wording, keyed, unpacked
from rip_workers.base.names import printable
from rip_workers.queue import health
from rip_workers.queue.printing import printers, problems
from rip_workers.queue.services import Services
from rip_workers.queue.state import pause, steps
from rip_workers.store import tables
from rip_workers.store.database import Now, upsert
from rip_workers.store.queries import UNDECIDED
from rip_workers.store.tables import hot_folders, jobs

_STALE_SECONDS, _EXPIRY_SECONDS = 90, 86_400  # seconds since a watcher's last report
_STEPS_READ = 200


@dataclass(frozen=True)
class Trouble:
    kind: Literal["paused", "service", "disk", "waiting", "printer", "decision", "hot folder", "watcher"]
    subject: str
    message: str
    key: str | None = None  # of a hot folder


def find_troubles(services: Services, wording: Wording | None = None) -> list[Trouble]:
    faults = {part: health.fault(services, part) for part in ("broker", "workers")}
    found = [Trouble("service", part, fault.worded(wording)) for part, fault in faults.items() if fault]
    free = shutil.disk_usage(services.settings.data_dir).free
    if free < services.settings.min_free:
        message = f"only {free / 1e6:,.0f} MB are free, so no job is accepted; delete old jobs or add space"
        found.append(Trouble("disk", "The server's disk", message))
    with services.database.read() as connection:
        found += [
            *_of_jobs(connection, wording),
            *_of_printers(connection, wording),
            *_of_hot_folders(connection, wording),
        ]
        known = printers.listing(connection)
    for printer in known:
        found += [
            Trouble("printer", printer.name, each.worded(wording)) for each in problems.of_printer(services, printer)
        ]
    return found


def _jobs(count: int) -> str:
    return f"{count:,} job{'s' * (count != 1)}"


def _of_jobs(connection: Connection, wording: Wording | None) -> Iterator[Trouble]:
    if pause.is_paused(connection):
        yield Trouble("paused", "The queue is paused", "jobs are accepted, but none is started or printed")
    # Only the steps at the head of the queue have been tried, and so can have met a shortage.
    head = select(tables.steps.c.job_id).filter_by(state="ready").order_by(*steps.RUN_ORDER).limit(_STEPS_READ)
    reasons = connection.scalars(select(jobs.c.waiting).where(jobs.c.id.in_(head), jobs.c.waiting.is_not(None)))
    for reason, count in Counter(reasons).items():
        yield Trouble("waiting", f"{_jobs(count)} cannot go on", unpacked(str(reason)).worded(wording))
    count = connection.scalar(select(func.count()).where(UNDECIDED)) or 0
    if count:
        yield Trouble(
            "decision", f"{_jobs(count)} to decide on", "held for approval, perhaps not printed, or to be cut"
        )


def _of_printers(connection: Connection, wording: Wording | None) -> Iterator[Trouble]:
    """Yields the printers that are blocking jobs.

    Printers with no waiting jobs are skipped: they are not contacted, so their last error may be out of date.
    """
    for printer in printers.listing(connection):
        reason = printers.wait_reason(printer)
        if reason:
            counts = printers.open_deliveries(connection, printer.name)
            waiting = counts["waiting"] + counts["sending"]
            if waiting:
                yield Trouble("printer", printer.name, f"{reason.worded(wording)} ({_jobs(waiting)} waiting)")


def _of_hot_folders(connection: Connection, wording: Wording | None) -> Iterator[Trouble]:
    age = (Now() - hot_folders.c.seen).label("age")
    for folder in connection.execute(
        select(hot_folders, age).where(age < _EXPIRY_SECONDS).order_by(hot_folders.c.name)
    ):
        subject = f"Hot folder {folder.name}"
        if folder.age > _STALE_SECONDS:
            message = keyed("nothing watches it any more; start {`rip watch`} again")
            yield Trouble("watcher", subject, message.worded(wording), folder.key)
        else:
            yield from (Trouble("hot folder", subject, text, folder.key) for text in folder.troubles)


def note_hot_folder(services: Services, key: str, name: str, messages: Sequence[str]) -> None:
    values = {"name": printable(name), "troubles": [printable(message) for message in messages], "seen": Now()}
    with services.database.write() as connection:
        connection.execute(delete(hot_folders).where(hot_folders.c.seen < Now() - _EXPIRY_SECONDS))
        statement = upsert(connection, hot_folders).values(key=key, **values)
        connection.execute(statement.on_conflict_do_update(index_elements=["key"], set_=values))


def forget_hot_folder(services: Services, key: str) -> None:
    with services.database.write() as connection:
        connection.execute(delete(hot_folders).where(hot_folders.c.key == key))
