"""Whether a program on this machine, Samba included, has a file open for writing."""

import fcntl
import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from inotify_simple import INotify, flags

_GONE = flags.DELETE | flags.MOVED_FROM
_CLOSE = flags.CLOSE_WRITE | flags.CLOSE_NOWRITE
_EVENTS = flags.CREATE | flags.MOVED_TO | flags.OPEN | flags.MODIFY | _CLOSE | _GONE


class Writers:
    """Detects open writers.

    For root and a file's owner, Linux reveals a writer by refusing a read lease. Other users rely on inotify events.
    """

    def __init__(self) -> None:
        self._folders: dict[int, Path] = {}
        self._writing: dict[Path, bool] = {}  # only for files whose events were seen
        self._handles: dict[Path, int] = {}  # open handles, for files whose every open was seen
        self._events: INotify | None = None
        with suppress(OSError, AttributeError):  # only Linux has inotify, and it limits the instances
            self._events = INotify()

    def follow(self, folder: Path) -> None:
        """Watches a folder and reads its pending events. Call it in every pass."""
        if self._events:
            with suppress(OSError):
                self._folders[self._events.add_watch(folder, _EVENTS)] = folder
            self._catch_up()

    def is_open(self, path: Path, file: BinaryIO) -> bool | None:
        """Returns whether a writer has the file open, or None if unknown. `file` is `path`, opened for reading."""
        with suppress(OSError, AttributeError):
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a writer that comes just now must not kill the watcher
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return None if _is_network_disk(file) else True
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
            return False
        self._catch_up()
        return self._writing.get(path)

    def _catch_up(self) -> None:
        moving: dict[int, bool] = {}
        for watch, mask, cookie, name in self._events.read(timeout=0) if self._events else ():
            if mask & flags.Q_OVERFLOW:
                self._writing.clear()
                self._handles.clear()
            elif name and not mask & flags.ISDIR and watch in self._folders:
                path = self._folders[watch] / name
                if mask & (_GONE | flags.MOVED_TO):
                    self._handles.pop(path, None)
                if mask & _GONE:
                    moving[cookie] = self._writing.pop(path, False)
                elif mask & flags.MOVED_TO:
                    self._writing[path] = moving.get(cookie, False)
                else:
                    self._note(path, mask)

    def _note(self, path: Path, mask: int) -> None:
        if mask & flags.CREATE:
            self._writing[path], self._handles[path] = False, 0
        elif mask & flags.MODIFY:  # setting the file's time also sends MODIFY, with no open handle
            self._writing[path] = self._handles.get(path, 1) > 0
        elif path in self._handles:
            self._handles[path] = max(self._handles[path] + (1 if mask & flags.OPEN else -1), 0)
        if mask & flags.CLOSE_WRITE:
            self._writing[path] = False
            self._handles.setdefault(path, 0)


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
