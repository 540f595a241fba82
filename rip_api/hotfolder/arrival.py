"""Telling when a dropped file is complete. File events do not cross SMB or NFS, so this looks at the file itself."""

import fcntl
import fnmatch
import os
import signal
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_LITTER = (
    ".*",
    "~*",
    "*~",
    "*.tmp",
    "*.part",
    "*.partial",
    "*.filepart",
    "*.crdownload",
    "*.download",
    "thumbs.db",
    "desktop.ini",
    "@eadir",
    "__macosx",
    "icon\r",
    "$recycle.bin",
)
_TAIL_BYTES = 2048
# How a file of each kind starts, and what stands near its end once it is whole.
_ENDINGS = {b"%PDF-": b"%%EOF", b"\x89PNG": b"IEND", b"\xff\xd8\xff": b"\xff\xd9", b"%!PS-Adobe": b"%%EOF"}
_PATIENCE = 20  # a file that looks unfinished must stay unchanged this many times as long


def is_litter(name: str) -> bool:
    """Returns whether this names a hidden, temporary or system file, which the watcher ignores."""
    return any(fnmatch.fnmatchcase(name.lower(), pattern) for pattern in _LITTER)


def stamp(path: Path) -> list[int]:
    """Returns a file's size and modification time, which change when it is written to but not when it is moved."""
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


class Arrivals:
    """Tracks for how long each dropped file has stayed unchanged.

    It uses this machine's clock, since a file server's may be off.
    """

    def __init__(self, settle: float) -> None:
        self._settle = settle
        self._before: dict[Path, tuple[object, float]] = {}
        self._now: dict[Path, tuple[object, float]] = {}

    def next_pass(self) -> None:
        """Starts a new pass, and forgets the files that were not asked about in the last one."""
        self._before, self._now = self._now, {}

    def is_complete(self, path: Path) -> bool:
        """Returns whether the file has had no writer and no change for long enough. Ask in every pass."""
        try:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                head = file.read(16)
                file.seek(max(status.st_size - _TAIL_BYTES, 0))
                tail, busy = file.read(_TAIL_BYTES), _is_open_for_writing(file)
        except FileNotFoundError:
            return False
        state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, zlib.crc32(tail)
        seen, since = self._now.get(path) or self._before.get(path, (None, 0))
        if state != seen or busy:
            self._now[path] = state, time.monotonic()
            return False
        self._now[path] = state, since
        return time.monotonic() - since >= self._settle * (1 if _looks_whole(head, tail) else _PATIENCE)


def _looks_whole(head: bytes, tail: bytes) -> bool:
    """Returns whether a file ends as its format should; or, for other formats, in something other than zeros.

    Windows gives a file its full size before it copies the content, which leaves zeros at the end.
    """
    ending = next((ending for start, ending in _ENDINGS.items() if head.startswith(start)), None)
    return ending in tail if ending else any(tail[-512:])


def _is_open_for_writing(file: BinaryIO) -> bool:
    """Returns whether a local program, Samba included, has the file open for writing.

    Linux tells this by refusing a read lease. On other systems the answer is always no.
    """
    with suppress(OSError, AttributeError):
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a writer that comes just now must not kill the watcher
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return not _is_network_disk(file)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False


def _is_network_disk(file: BinaryIO) -> bool:
    """Returns whether the file is on an NFS or SMB mount.

    These also refuse a lease that their server has not granted, so there a refusal does not prove a writer.
    """
    device = os.fstat(file.fileno()).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = (line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines())
    return any(
        words[2] == number and words[words.index("-") + 1].startswith(("nfs", "cifs", "smb")) for words in mounts
    )
