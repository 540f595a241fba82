"""What a step's code works with: its job, its objects, and the commits that record its results."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, insert

from rip_workers.base.errors import InputError, ServiceError
from rip_workers.base.names import safe_name
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.report import describe
from rip_workers.queue.state import lifecycle, steps, tally
from rip_workers.queue.worker.lease import Lease
from rip_workers.store import keys, tables
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import Record
from rip_workers.ticket import Ticket

_MOST_WARNINGS = 200


class Attempt:
    def __init__(self, lease: Lease, scratch: Path, run_inside: Callable[[int], object]) -> None:
        self.lease, self.step, self.services, self.store = lease, lease.step, lease.services, lease.services.store
        self.run_inside = run_inside
        self.scratch = scratch
        self.uncommitted: list[str] = []  # objects that nothing refers to yet
        self.next_step: int | None = None  # too short to be worth a message, so this slot runs it
        self._files: list[dict[str, Any]] = []
        self._serial = itertools.count()
        row = lease.job
        ticket = Ticket(**row.ticket, password=row.password)
        self.job = Job(row.name, row.stem, ticket, self.services.limits, scratch, has_viewer=True)

    def fetch_ticket_files(self) -> None:
        named = self.job.ticket.files().items()
        self.job.ticket = self.job.ticket.with_files({key: self._fetch(key, name) for key, name in named})

    def fetch_artwork(self) -> Path:
        return self._fetch("file", "artwork")

    def _fetch(self, field: str, name: str) -> Path:
        path = self.folder(field) / safe_name(name, limit=200)
        try:
            self.store.fetch(keys.of_input(self.step.job_id, field), path)
        except MissingObject:
            raise InputError(f"the store no longer has the job's {field}; submit the job again") from None
        return path

    def folder(self, name: str) -> Path:
        (folder := self.scratch / name).mkdir(exist_ok=True)
        return folder

    def _new_key(self, area: str) -> str:
        self.lease.check()
        step, serial = self.step, next(self._serial)
        key = keys.of_step(
            area, step.job_id, job_round=self.lease.job.round, step=step.id, attempt=step.attempt, serial=serial
        )
        self.uncommitted.append(key)
        return key

    def keep(self, data: bytes) -> str:
        """Store something for a later step, and give its key."""
        self.store.put(key := self._new_key(keys.WORK), data)
        return key

    def deliver(self, paths: Iterable[Path]) -> None:
        """Store results. The next commit lists them."""
        for path in paths:
            with self.job.timed("store"):
                entry = {**describe(path), "job_id": self.step.job_id, "key": (key := self._new_key(keys.RESULTS))}
                self.store.put_file(key, path)
                path.unlink(missing_ok=True)
            self._files.append(entry)

    def results(self, match: ColumnElement[bool]) -> list[Any]:
        with self.services.database.read() as connection:
            found = list(steps.results(connection, match))
        if not found:
            raise MissingObject("an earlier step's result is gone")
        return found

    @contextmanager
    def commit(self, **counts: float) -> Iterator[tuple[Connection, Record]]:
        """Record the files, warnings and times so far, with `counts` added to the job's tally."""
        try:
            with self.lease.transaction() as (connection, job):
                seconds = {f"seconds:{stage}": spent for stage, spent in self.job.seconds.items()}
                warnings = list(dict.fromkeys([*job.warnings, *self.job.warnings]))[:_MOST_WARNINGS]
                lifecycle.set_job(connection, job.id, warnings=warnings, tally=tally.added(job.tally, counts | seconds))
                if self._files:
                    connection.execute(insert(tables.files), self._files)
                yield connection, job
        except ServiceError:
            self.uncommitted.clear()  # the commit may have gone through unheard, so only a sweep may judge them
            raise
        for pending in (self.uncommitted, self._files, self.job.seconds):
            pending.clear()

    @contextmanager
    def complete(self, result: Any = None, **counts: float) -> Iterator[tuple[Connection, Record]]:
        """The step's last commit. Add the steps that follow inside it; when none is left, the job's last one comes."""
        with self.commit(**counts) as (connection, job):
            lifecycle.set_step(connection, self.step.id, state="done", result=result)
            yield connection, job
            if not steps.any_open(connection, tables.steps.c.job_id == job.id):
                self.next_step = steps.add_reserved(connection, job, steps.NewStep("finish"))
