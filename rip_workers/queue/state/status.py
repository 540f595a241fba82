"""The state of the whole queue, read from the database, so that every API process gives the same answer."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select, true

from rip_workers.queue.state.pause import is_paused
from rip_workers.queue.state.steps import OPEN
from rip_workers.store.database import Now
from rip_workers.store.queries import DONE_KINDS, TO_PRINT
from rip_workers.store.tables import ACTIVE, counters, jobs, steps, workers


@dataclass(frozen=True)
class Worker:
    name: str
    slots: int
    busy: int


@dataclass(frozen=True)
class Status:
    jobs: dict[str, int]
    steps: dict[str, int]
    workers: list[Worker]
    oldest_wait_seconds: float
    to_print: int  # jobs that are done, and have yet to reach their printer
    ended_last_hour: int
    totals: dict[str, float]
    paused: bool


def live_workers(connection: Connection) -> list[Worker]:
    running = select(steps.c.worker, func.count(steps.c.pid.distinct())).where(steps.c.state == "running")
    busy = dict(connection.execute(running.group_by(steps.c.worker)).all())
    alive = connection.execute(select(workers).where(workers.c.expires > Now()).order_by(workers.c.name))
    return [Worker(worker.name, worker.slots, busy.get(worker.name, 0)) for worker in alive]


def status(connection: Connection) -> Status:
    depth = {}
    is_ordinary = jobs.c.errand.is_(None)
    for table, states, counts in ((jobs, ACTIVE, is_ordinary), (steps, OPEN, true())):
        query = select(table.c.state, func.count()).where(table.c.state.in_(states), counts).group_by(table.c.state)
        depth[table.name] = dict.fromkeys(states, 0) | dict(connection.execute(query).all())
    oldest = (
        select(Now() - jobs.c.created)
        .where(jobs.c.state == "queued", jobs.c.checked.is_(None))
        .order_by(jobs.c.number)
        .limit(1)
    )
    has_ended = (jobs.c.finished > Now() - 3600) & DONE_KINDS["completed"]
    return Status(
        jobs=depth["jobs"],
        steps=depth["steps"],
        workers=live_workers(connection),
        oldest_wait_seconds=connection.scalar(oldest) or 0.0,
        to_print=connection.scalar(select(func.count()).where(TO_PRINT, jobs.c.state == "done")) or 0,
        ended_last_hour=connection.scalar(select(func.count()).where(has_ended, is_ordinary)) or 0,
        totals=dict(connection.execute(select(counters.c.name, counters.c.value)).all()),
        paused=is_paused(connection),
    )
