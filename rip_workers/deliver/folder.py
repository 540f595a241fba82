"""A folder that another program watches. Files appear there whole, once, and replace nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.files import flush, move
from rip_workers.base.names import numbered
from rip_workers.deliver.base import BrokenOff, NotReady, Parcel, Printer, Receipt, Sender


class Folder(Printer):
    """The files wait in a hidden folder, so after a crash those that are still there are just the ones to move."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def send(self, parcel: Parcel, sender: Sender) -> None:
        stage = self._path / f".rip-{parcel.job_id}-{secrets.token_hex(4)}"
        with self._or(NotReady):
            stage.mkdir()
            try:
                for path, name in zip(parcel.files, self._free_names(parcel), strict=True):
                    flush(shutil.copyfile(path, stage / name))
                flush(stage)
                flush(self._path)
                receipt = {"stage": stage.name, "folder": self._path.stat().st_ino}
            except OSError:
                shutil.rmtree(stage, ignore_errors=True)
                raise
        sender.commit(receipt)
        for abandoned in set(self._path.glob(f".rip-{parcel.job_id}-*")) - {stage}:
            shutil.rmtree(abandoned, ignore_errors=True)
        with self._or(BrokenOff):
            self._hand_over(stage)

    def has_printed(self, receipt: Receipt) -> bool | None:
        with self._or(NotReady):
            stage = self._path / receipt["stage"]
            if stage.is_dir():
                self._hand_over(stage)
                return True
            # The empty place of a share that is not mounted proves nothing.
            return self._path.stat().st_ino == receipt["folder"] or None

    def _free_names(self, parcel: Parcel) -> list[str]:
        taken = {name.casefold() for name in os.listdir(self._path)}
        endings = [path.name.removeprefix(parcel.stem) for path in parcel.files]
        choices = ([stem + ending for ending in endings] for stem in numbered(parcel.stem))
        return next(names for names in choices if taken.isdisjoint(map(str.casefold, names)))

    def _hand_over(self, stage: Path) -> None:
        for path in sorted(stage.iterdir()):
            move(path, self._path / path.name)
        flush(self._path)
        with suppress(FileNotFoundError):
            stage.rmdir()

    @contextmanager
    def _or(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise kind(f"{self._path} cannot be written ({error.strerror}); check that it is there") from None
