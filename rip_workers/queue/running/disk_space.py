"""Decides whether a step that filled its worker's disk should wait for space, or can never fit.

The shortage is recorded in the step's row. After its second failure, the step is not retried until more space is free
than it had, since it would only fill the disk again.
"""

import errno
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rip_workers.base.errors import ServiceError
from rip_workers.base.messages import Text, keyed
from rip_workers.queue.running.lease import Lease
from rip_workers.store import keys
from rip_workers.store.objects import StoreFull

_NEARLY_ALL = 0.95  # of a disk
_TRY_ANYWAY_SECONDS = 600  # what filled the disk may have been another job


class Shortage(NamedTuple):
    folder: str  # in the data folder
    needs: int  # free bytes before the next try
    since: float


class OutOfSpace(ServiceError):
    """The step must wait for space. Without a `shortage`, the disk is too small for it."""

    def __init__(self, message: Text, shortage: Shortage | None) -> None:
        super().__init__(message)
        self.shortage = shortage


class DiskSpaceGuard:
    """A context manager around a step's scratch folder that turns a full disk into OutOfSpace."""

    def __init__(self, lease: Lease) -> None:
        self._step, self._settings = lease.step, lease.services.settings
        self._earlier = Shortage(*lease.step.shortage) if lease.step.shortage else None
        self._free_before = shutil.disk_usage(lease.services.scratch).free

    def __enter__(self) -> None:
        earlier = self._earlier
        is_recent = earlier and time.time() - earlier.since < _TRY_ANYWAY_SECONDS
        if earlier and is_recent and shutil.disk_usage(self._path(earlier.folder)).free < earlier.needs:
            raise self._waiting_error(earlier)

    def __exit__(self, _: object, error: Any, __: object) -> None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise self._error_for("scratch", getattr(error, "needed", 0)) from error
        if isinstance(error, StoreFull) and not self._settings.s3_endpoint:
            raise self._error_for("objects", 0) from error

    def _error_for(self, folder: str, known_need: int) -> OutOfSpace:
        _, used, free = shutil.disk_usage(self._path(folder))
        available = min(free, self._free_before) if folder == "scratch" else free
        max_available = used + free - self._pinned_bytes(self._path(folder))  # if all that others use were freed
        if known_need > max_available or (
            self._earlier and max_available - available <= (1 - _NEARLY_ALL) * (used + free)
        ):
            return OutOfSpace(
                keyed(
                    "the job needs more space than the whole disk of worker {} has "
                    "({:,.0f} MB); lower its dpi or size, or move {RIP_DATA_DIR} to a larger disk",
                    self._step.worker,
                    (used + free) / 1e6,
                ),
                None,
            )
        guess = min(available * 5 // 4 + 10**6, (available + max_available) // 2) if self._earlier else 0
        return self._waiting_error(Shortage(folder, known_need or guess, time.time()))

    def _waiting_error(self, shortage: Shortage) -> OutOfSpace:
        amount = f"at least {shortage.needs / 1e6:,.0f} MB" if shortage.needs else "more"
        message = f"the job needs {amount} free on the disk of worker {self._step.worker}; delete old jobs or add space"
        return OutOfSpace(message, shortage)

    def _pinned_bytes(self, disk: Path) -> int:
        """Returns the bytes on this disk that cannot be freed for the job: its own objects, and the database."""
        own = (self._path("objects") / keys.folder(area, self._step.job_id) for area in keys.AREAS)
        total, device = 0, disk.stat().st_dev
        for path in (path for folder in (*own, self._path("database")) for path in folder.glob("*")):
            with suppress(FileNotFoundError):
                status = path.stat()
                total += status.st_size if status.st_dev == device else 0
        return total

    def _path(self, folder: str) -> Path:
        return self._settings.data_dir / folder
