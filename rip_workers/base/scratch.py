"""Temporary folders that are removed even if their process is killed.

The owner holds a lock on its folder. The system drops the lock when the owner dies, so a sweep may remove any folder
that it can lock.
"""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = ".rip-scratch-"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yields a new temporary folder, which is locked during the block and removed after it."""
    while True:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
        with suppress(FileNotFoundError), _opened(folder) as probe:
            handle = os.dup(probe)
            with suppress(OSError):  # some network disks have no locks; there a sweep removes nothing
                fcntl.flock(handle, fcntl.LOCK_EX)
            if folder.exists():  # else a sweep came between the making and the locking
                break
            os.close(handle)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.close(handle)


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
