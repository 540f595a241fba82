"""Delivery to a folder that another program watches. Each file appears atomically, once, and overwrites nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.files import flush, move
from rip_workers.base.names import numbered
from rip_workers.deliver.base import NotReady, Printer, PrintJob, Receipt, SendInterrupted, SendObserver


class Folder(Printer):
    """A folder as a printer.

    Files are staged in a hidden subfolder, so after a crash the files still in it are exactly those left to move.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        staging = self._path / f".rip-{print_job.job_id}-{secrets.token_hex(4)}"
        with self._os_errors_as(NotReady):
            staging.mkdir()
            try:
                for path, name in zip(print_job.files, self._free_names(print_job), strict=True):
                    flush(shutil.copyfile(path, staging / name))
                flush(staging)
                flush(self._path)
                receipt = {"stage": staging.name, "folder": self._path.stat().st_ino}
            except OSError:
                shutil.rmtree(staging, ignore_errors=True)
                raise
        observer.commit(receipt)
        for abandoned in set(self._path.glob(f".rip-{print_job.job_id}-*")) - {staging}:
            shutil.rmtree(abandoned, ignore_errors=True)
        with self._os_errors_as(SendInterrupted):
            self._publish(staging)

    def has_printed(self, receipt: Receipt) -> bool | None:
        with self._os_errors_as(NotReady):
            staging = self._path / receipt["stage"]
            if staging.is_dir():
                self._publish(staging)
                return True
            # If the share is not mounted, this is its empty mount point, and the missing files prove nothing.
            return self._path.stat().st_ino == receipt["folder"] or None

    def _free_names(self, print_job: PrintJob) -> list[str]:
        taken = {name.casefold() for name in os.listdir(self._path)}
        endings = [path.name.removeprefix(print_job.stem) for path in print_job.files]
        choices = ([stem + ending for ending in endings] for stem in numbered(print_job.stem))
        return next(names for names in choices if taken.isdisjoint(map(str.casefold, names)))

    def _publish(self, staging: Path) -> None:
        for path in sorted(staging.iterdir()):
            move(path, self._path / path.name)
        flush(self._path)
        with suppress(FileNotFoundError):
            staging.rmdir()

    @contextmanager
    def _os_errors_as(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise kind(f"{self._path} cannot be written ({error.strerror}); check that it is there") from None
