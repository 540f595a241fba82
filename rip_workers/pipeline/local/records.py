"""A job's records for the in-process runner: results in memory, and files where the stages wrote them."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from rip_workers.base.processes import core_count
from rip_workers.pipeline.job import Result
from rip_workers.pipeline.results import FileEntry


class LocalRecords:
    def __init__(self, artwork: Path, folder: Path) -> None:
        self._artwork, self._folder = artwork, folder
        self._files: dict[str, Future[FileEntry]] = {}
        self.by_stage: dict[str, list[Any]] = {}

    def artwork(self) -> Path:
        return self._artwork

    def results(self, stage: str, kind: type[Result]) -> list[Result]:
        return self.by_stage.get(stage, [])

    def result(self, stage: str, kind: type[Result]) -> Result:
        return self.by_stage[stage][0]

    def add_files(self, paths: Iterable[Path]) -> None:
        """Adds the files, and takes their checksums in the background."""
        pool = ThreadPoolExecutor(core_count())
        self._files |= {path.name: pool.submit(FileEntry.of, path) for path in paths}
        pool.shutdown(wait=False)

    def files(self) -> list[FileEntry]:
        return [entry.result() for name, entry in self._files.items() if not name.startswith(".")]

    def fetch_file(self, name: str) -> Path:
        return self._folder / name

    def remove_hidden(self) -> None:
        self.remove_files([name for name in self._files if name.startswith(".")])

    def remove_files(self, names: Iterable[str]) -> None:
        for name in names:
            (self._folder / self._files.pop(name).result().name).unlink()
