"""Delivery to a folder that another program watches. Each file appears atomically, once, and overwrites nothing."""

import errno
import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.files import flush, move
from rip_workers.base.names import numbered
from rip_workers.deliver import mounts
from rip_workers.deliver.base import Abilities, NotReady, Printer, PrintJob, Receipt, SendInterrupted, SendObserver
from rip_workers.ticket.formats import FORMATS

_CLAIM = ".rip-stem-"


class Folder(Printer):
    """A folder as a printer.

    Files are staged in a hidden subfolder, so after a crash the files still in it are exactly those left to move.
    That lies in a claim: a hidden folder named after the stem, which keeps other senders off the stem until then.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def abilities(self) -> Abilities:
        """Returns what identifies the folder. Raises NotReady if it is missing, or its share is not mounted."""
        with self._os_errors_as(NotReady):
            return {"folder": mounts.identify(self._path, (self.known or {}).get("folder"))}

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        self.abilities()
        with self._os_errors_as(NotReady):
            stem, staging = self._claim_stem(print_job)
            try:
                for path in print_job.files:
                    flush(shutil.copyfile(path, staging / (stem + path.name.removeprefix(print_job.stem))))
                for folder in (staging, staging.parent, self._path):
                    flush(folder)
                receipt = {"stage": str(staging.relative_to(self._path)), "folder": self._path.stat().st_ino}
            except BaseException:
                self._discard(staging)
                raise
        observer.commit(receipt)
        for pattern in (f".rip-{print_job.job_id}-*", f"{_CLAIM}*/.rip-{print_job.job_id}-*"):
            with suppress(OSError):  # another sender's claim may go while it is listed
                for abandoned in set(self._path.glob(pattern)) - {staging}:
                    self._discard(abandoned)
        with self._os_errors_as(SendInterrupted):
            self._publish(staging)

    def has_printed(self, receipt: Receipt) -> bool | None:
        with self._os_errors_as(NotReady):
            staging = self._path / receipt["stage"]
            if staging.is_dir():
                self._publish(staging)
                return True
            self.abilities()
            self._release_claim(staging)
            # In another folder than the one that was written to, the missing files prove nothing.
            return self._path.stat().st_ino == receipt["folder"] or None

    def _claim_stem(self, print_job: PrintJob) -> tuple[str, Path]:
        """Returns a stem that no other job in the folder has or is about to get, and an empty folder to stage in."""
        name, names = f".rip-{print_job.job_id}-{secrets.token_hex(4)}", os.listdir(self._path)
        stems = numbered(print_job.stem)
        while True:
            stem = next(stem for stem in stems if not _is_in_use(stem, names))
            staging = self._try_claim(stem, name)
            if staging:
                names = os.listdir(self._path)  # the claim's last holder may have published since
                if not _is_in_use(stem, names):
                    return stem, staging
                self._discard(staging)

    def _try_claim(self, stem: str, name: str) -> Path | None:
        """Returns a staging folder of that name within the stem's claim, or None if another sender holds the claim.

        The claim appears by one rename, which fails if a claim with anything in it is there.
        """
        claim = self._path / (_CLAIM + hashlib.sha256(os.fsencode(stem.casefold())).hexdigest()[:16])
        draft = self._path / name
        draft.mkdir()
        try:
            (draft / name).mkdir()
            draft.rename(claim)
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST) or claim.exists():
                return None
            raise
        return claim / name

    def _publish(self, staging: Path) -> None:
        for path in sorted(staging.iterdir()):
            move(path, self._path / path.name)
        flush(self._path)
        with suppress(FileNotFoundError):
            staging.rmdir()
        self._release_claim(staging)

    def _discard(self, staging: Path) -> None:
        shutil.rmtree(staging, ignore_errors=True)
        self._release_claim(staging)

    def _release_claim(self, staging: Path) -> None:
        if staging.parent != self._path:
            with suppress(OSError):  # it is gone, or is another sender's by now
                staging.parent.rmdir()

    @contextmanager
    def _os_errors_as(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise kind(f"{self._path} cannot be written ({error.strerror}); check that it is there") from None


def _is_in_use(stem: str, names: list[str]) -> bool:
    """Returns whether one of the names is that of a plate, a mesh or a printer's file with this stem."""
    stem = stem.casefold()
    endings = (
        name.removeprefix(stem) for name in map(str.casefold, names) if name.startswith((f"{stem}_", f"{stem}."))
    )
    return any(map(_is_result_ending, endings))


def _is_result_ending(ending: str) -> bool:
    page = re.search(r"_p\d{4,}[_.]", ending)
    if page:
        return page.start() == 0  # or the file has a longer stem
    return any(ending.endswith(f".{row.suffix}") for row in FORMATS.values())
