"""Temporary folders that are removed even if their process is killed.

The owner holds a lock on its folder. The system drops the lock when the owner dies, so a sweep may remove any folder
that it can lock.
"""

import errno
import fcntl
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.debugging import KEEP_SCRATCH, kept_scratch
from rip_workers.base.errors import ServiceError

log = logging.getLogger(__name__)

_PREFIX = ".rip-scratch-"
_MIN_FREE_BYTES = 10**6  # bytes


class DiskFull(OSError):
    """The disk for temporary files has too little room. `needed` is the bytes that the work needs, or 0 if unknown."""

    def __init__(self, needed: int = 0) -> None:
        lack = f"has less than {needed / 1e6:,.0f} MB free" if needed else "is full"
        super().__init__(errno.ENOSPC, f"the disk for temporary files {lack}; make room on it")
        self.needed = needed


def require_room(folder: Path, needed: int = 0) -> int:
    """Returns the bytes that are free on a folder's disk. Raises DiskFull if they are too few, or almost none."""
    free = shutil.disk_usage(folder).free
    if free < max(needed, _MIN_FREE_BYTES):
        raise DiskFull(needed)
    return free


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yields a new temporary folder, which is locked during the block and removed after it."""
    while True:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
        with suppress(FileNotFoundError), _opened(folder) as probe:
            handle = os.dup(probe)
            with suppress(OSError):  # some network disks have no locks; there a sweep removes nothing
                fcntl.flock(handle, fcntl.LOCK_EX)
            if folder.exists():  # otherwise a sweep removed it before it was locked
                break
            os.close(handle)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.close(handle)


@contextmanager
def job_scratch(name: str, parent: Path | None = None) -> Iterator[Path]:
    """Yields the scratch folder of a job or of one of its steps. It is kept afterwards if RIP_KEEP_SCRATCH is set."""
    kept = kept_scratch()
    if kept is None:
        with scratch_folder(parent) as folder:
            yield folder
        return
    try:
        kept.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=kept))
    except OSError as error:
        raise ServiceError(f"cannot write to {kept} ({error.strerror}); correct {KEEP_SCRATCH}, or unset it") from None
    log.debug("keeping the scratch files in %s", folder)
    yield folder


@contextmanager
def inner_folder(parent: Path | None) -> Iterator[Path]:
    """Yields a new folder for one piece of work, which is removed after it unless scratch files are kept."""
    folder = Path(tempfile.mkdtemp(dir=parent)).absolute()
    try:
        yield folder
    finally:
        if not kept_scratch():
            shutil.rmtree(folder, ignore_errors=True)


def sweep_scratch(parent: Path) -> None:
    """Removes the scratch folders in `parent` whose owners have died."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _opened(folder) as handle:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        yield handle
    finally:
        os.close(handle)
