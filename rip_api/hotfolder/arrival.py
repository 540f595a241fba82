"""Detects when a dropped file is complete. File events do not cross SMB or NFS, so this inspects the file itself."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from rip_api.hotfolder.completeness import Completeness, inspect_file, tail_checksum
from rip_api.hotfolder.tickets import is_support
from rip_api.hotfolder.writers import Writers
from rip_workers.base.files import files_in

# How long a file must stay unchanged, as a multiple of the settling time.
_SETTLE_FACTORS = {
    Completeness.WHOLE: 1,
    Completeness.UNCLEAR: 1,
    Completeness.UNFINISHED: 20,
    Completeness.CUT_SHORT: 100,
}
_FOLDER_SETTLE_FACTOR = 3  # after all its files are complete
_REPORT_FACTOR = 5  # a longer wait is reported, with its reason
_PARTIAL_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".download")


def stamp(path: Path) -> list[int]:
    """Returns a file's size and modification time, which change when it is written to but not when it is moved.

    Those of a folder are the sums over its files.
    """
    if path.is_dir():
        stamps = [stamp(file) for file in files_in(path).values()]
        return [sum(size for size, _ in stamps), sum(time for _, time in stamps)]
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


@dataclass
class _Unchanged:
    state: object
    since: float
    completeness: Completeness | None = None
    opened: float | None = None  # since when a writer has held it open without changing it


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
        if path.is_dir():
            return self._is_whole_folder(path)
        try:
            with path.open("rb") as file:
                status, is_open = os.fstat(file.fileno()), self.writers.is_open(path, file)
                state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, tail_checksum(file)
            seen = self._now.get(path) or self._before.get(path)
            if not seen or seen.state != state or is_open:
                opened = (seen.opened or time.monotonic()) if is_open and seen and seen.state == state else None
                self._now[path] = _Unchanged(state, time.monotonic(), opened=opened)
                return False
            self._now[path] = seen
            waited = time.monotonic() - seen.since
            if waited < self._settle:
                return False
            seen.completeness = seen.completeness or inspect_file(path).completeness
        except FileNotFoundError:
            return False
        is_unverifiable = is_artwork and is_open is None and seen.completeness is Completeness.UNCLEAR
        return (
            waited >= self._settle * _SETTLE_FACTORS[Completeness.UNFINISHED if is_unverifiable else seen.completeness]
        )

    def why_waiting(self, path: Path) -> str | None:
        """Returns why a file is still incomplete, or None if it has not waited unusually long."""
        seen, report_before = self._now.get(path), time.monotonic() - self._settle * _REPORT_FACTOR
        if seen and seen.opened and seen.opened < report_before:
            return "another program still has it open; close it there"
        if seen and seen.completeness is Completeness.CUT_SHORT and seen.since < report_before:
            return "its end is missing; if it is no longer being copied, drop it again"
        return None

    def is_abandoned(self, path: Path) -> bool:
        """Returns whether this is a file with a temporary name that has not changed for long. Ask in every pass."""
        if not path.name.lower().endswith((*_PARTIAL_SUFFIXES, ".tmp")) or path.name.startswith((".", "~")):
            return False
        try:
            state, seen = stamp(path), self._before.get(path)
        except OSError:
            return False
        self._now[path] = seen = seen if seen and seen.state == state else _Unchanged(state, time.monotonic())
        return time.monotonic() - seen.since >= self._settle * _SETTLE_FACTORS[Completeness.UNFINISHED]

    def _is_whole_folder(self, folder: Path) -> bool:
        """Returns whether a dropped folder is complete.

        Nothing signals that no more files will come, so a folder must stay unchanged for longer than a file.
        """
        paths = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
        files = [path for path in files_in(folder).values() if path.is_file() and not path.is_symlink()]
        for parent in {path.parent for path in files}:
            self.writers.follow(parent)
        are_whole = [self.is_complete(path, is_artwork=not is_support(path.name)) for path in files]
        state, seen = sorted(paths), self._now.get(folder) or self._before.get(folder)
        if not seen or seen.state != state or not all(are_whole):
            seen = _Unchanged(state, time.monotonic())
        self._now[folder] = seen
        is_arriving = any(path.suffix.lower() in _PARTIAL_SUFFIXES for path in paths)
        has_waited = time.monotonic() - seen.since >= self._settle * _FOLDER_SETTLE_FACTOR
        return bool(files) and all(are_whole) and has_waited and not is_arriving
