"""Telling when a dropped file is complete. File events do not cross SMB or NFS, so this looks at the file itself."""

import fnmatch
import os
import time
from dataclasses import dataclass
from pathlib import Path

from rip_api.hotfolder.wholeness import Look, end_sum, examine
from rip_api.hotfolder.writers import Writers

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
# How many times as long as the settling time a file must stay unchanged.
_PATIENCE = {Look.WHOLE: 1, Look.UNCLEAR: 1, Look.UNFINISHED: 20, Look.CUT_SHORT: 100}


def is_litter(name: str) -> bool:
    """Returns whether this names a hidden, temporary or system file, which the watcher ignores."""
    return any(fnmatch.fnmatchcase(name.lower(), pattern) for pattern in _LITTER)


def stamp(path: Path) -> list[int]:
    """Returns a file's size and modification time, which change when it is written to but not when it is moved."""
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


@dataclass
class _Unchanged:
    state: object
    since: float
    look: Look | None = None


class Arrivals:
    """Tracks for how long each dropped file has stayed unchanged.

    It uses this machine's clock, since a file server's may be off.
    """

    def __init__(self, settle: float) -> None:
        self._settle = settle
        self.writers = Writers()
        self._before: dict[Path, _Unchanged] = {}
        self._now: dict[Path, _Unchanged] = {}

    def next_pass(self) -> None:
        """Starts a new pass, and forgets the files that were not asked about in the last one."""
        self._before, self._now = self._now, {}

    def is_complete(self, path: Path, *, is_artwork: bool = False) -> bool:
        """Returns whether the file has had no writer and no change for long enough. Ask in every pass."""
        try:
            with path.open("rb") as file:
                status, is_open = os.fstat(file.fileno()), self.writers.is_open(path, file)
                state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, end_sum(file)
            seen = self._now.get(path) or self._before.get(path)
            if not seen or seen.state != state or is_open:
                self._now[path] = _Unchanged(state, time.monotonic())
                return False
            self._now[path] = seen
            if (waited := time.monotonic() - seen.since) < self._settle:
                return False
            seen.look = seen.look or examine(path).look
        except FileNotFoundError:
            return False
        is_in_the_dark = is_artwork and is_open is None and seen.look is Look.UNCLEAR
        return waited >= self._settle * _PATIENCE[Look.UNFINISHED if is_in_the_dark else seen.look]
