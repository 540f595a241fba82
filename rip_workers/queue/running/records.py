"""A job's records for the queue: results in the steps' rows, and files and large results in the object store."""

import functools
import itertools
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, select

from rip_workers.base.errors import InputError
from rip_workers.base.names import safe_name
from rip_workers.pipeline.job import Result
from rip_workers.pipeline.results import FileEntry
from rip_workers.queue.running import spool
from rip_workers.queue.running.lease import Lease
from rip_workers.queue.state import steps
from rip_workers.store import keys, tables
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import files_of

_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


def from_json(value: Any, kind: type[Result]) -> Result:
    """Returns the dataclass that `asdict` turned into this value."""
    return _adapter(kind).validate_python(value)


class StoredRecords:
    """A job's records, for one try at a step. Additions take effect only once `commit` has been called."""

    def __init__(self, lease: Lease, scratch: Path) -> None:
        self._lease, self._step, self._scratch = lease, lease.step, scratch
        self._store, self._database = lease.services.store, lease.services.database
        self._serial = itertools.count()
        self._known: dict[str, list[Any]] = {}
        self._added: list[dict[str, Any]] = []
        self._removed: list[str] = []
        self.uncommitted: list[str] = []  # objects that nothing refers to yet
        self.seconds = 0.0  # spent storing files

    def artwork(self) -> Path:
        return self.input("file", "artwork")

    def input(self, field: str, name: str) -> Path:
        """Returns a file that was submitted with the job, as `name` in the scratch folder."""
        path = self._scratch / field / safe_name(name, limit=200)
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            try:
                self._store.fetch(keys.of_input(self._step.job_id, field), path)
            except MissingObject:
                raise InputError(f"the store no longer has the job's {field}; submit the job again") from None
        return path

    def results(self, stage: str, kind: type[Result]) -> list[Result]:
        if stage not in self._known:
            with self._database.read() as connection:
                rows = steps.results_of_kind(connection, self._step.job_id, stage)
            self._known[stage] = [self._loaded(row, kind) for row in rows]
        return self._known[stage]

    def result(self, stage: str, kind: type[Result]) -> Result:
        return _required(self.results(stage, kind))[0]

    def rows(self, match: ColumnElement[bool]) -> list[Any]:
        """Returns the results of the matching steps, as the raw JSON in their rows."""
        with self._database.read() as connection:
            return _required(list(steps.results(connection, match)))

    def stored(self, result: Any) -> Any:
        """Returns this step's result as JSON for its row. A result that has `to_bytes` is put in the store instead."""
        self._known[self._step.kind] = [result]
        if hasattr(result, "to_bytes"):
            return [self._step.part, self.put(spool.add_checksum(result.to_bytes()))]
        return result and asdict(result)

    def _loaded(self, row: Any, kind: Any) -> Any:
        if not hasattr(kind, "from_bytes"):
            return from_json(row, kind)
        return kind.from_bytes(spool.verify_checksum(self._store.get(row[1] if row else self._old_relief_key())))

    def _old_relief_key(self) -> str:
        """Returns the key of a relief that version 1.0.0 stored, which it kept in the payload of each mesh step."""
        with self._database.read() as connection:
            meshes = select(tables.steps.c.payload).where(steps.of(self._step.job_id, "mesh"))
            return _required(list(connection.scalars(meshes)))[0]["relief"]

    def put(self, data: bytes) -> str:
        """Stores something for a later step, and returns its key."""
        key = self._new_key(keys.WORK)
        self._store.put(key, data)
        return key

    def _new_key(self, area: str) -> str:
        self._lease.check()
        step, serial = self._step, next(self._serial)
        key = keys.of_step(
            area, step.job_id, job_round=self._lease.job.round, step=step.id, attempt=step.attempt, serial=serial
        )
        self.uncommitted.append(key)
        return key

    def add_files(self, paths: Iterable[Path]) -> None:
        start = time.perf_counter()
        for path in paths:
            entry, key = FileEntry.of(path), self._new_key(keys.RESULTS)
            self._store.put_file(key, path)
            path.unlink(missing_ok=True)
            self._added.append({**asdict(entry), "job_id": self._step.job_id, "key": key})
        self.seconds += time.perf_counter() - start

    def files(self) -> list[FileEntry]:
        with self._database.read() as connection:
            return [FileEntry(file.name, file.size, file.sha256) for file in files_of(connection, self._step.job_id)]

    def fetch_file(self, name: str) -> Path:
        """Returns a local copy of a result file. The next call replaces it, so only one uses scratch space."""
        with self._database.read() as connection:
            found = connection.scalars(select(tables.files.c.key).where(*self._named(name))).all()
        path = self._scratch / "fetched"
        path.unlink(missing_ok=True)
        self._store.fetch(_required(list(found))[0], path)
        self._lease.check()
        return path

    def remove_files(self, names: Iterable[str]) -> None:
        self._removed += names

    def _named(self, name: Any) -> tuple[ColumnElement[bool], ...]:
        return tables.files.c.job_id == self._step.job_id, tables.files.c.name == name

    def commit(self, connection: Connection) -> None:
        """Records the files added and removed. The job's last step deletes the objects of those removed."""
        if self._added:
            connection.execute(insert(tables.files), self._added)
        if self._removed:
            removal = delete(tables.files).where(*self._named(bindparam("gone")))
            connection.execute(removal, [{"gone": name} for name in self._removed])
        self._added, self._removed, self.seconds = [], [], 0.0


def _required(found: list[Any]) -> list[Any]:
    if not found:
        raise MissingObject("an earlier step's result is gone")
    return found
