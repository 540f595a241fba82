"""A confined `gs` process in a folder of its own, and the pool of idle ones that a worker keeps between jobs.

Starting Ghostscript takes seven times as long as drawing a label. So a worker gives one PDF after another to the same
process, if they need the same options. From version 10 on a PDF runs no PostScript, and is read in a context of its
own, so it leaves nothing for the next. PostScript files, which could, never share a process.
"""

import contextlib
import fcntl
import os
import select
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path

from rip_workers.base.limits import Limits
from rip_workers.base.logs import log_command
from rip_workers.base.scratch import inner_folder

PIPE_BYTES = 1 << 20
# The shell sets the limits, then waits until the watchdog is running, so both are in place before a document is read.
_LAUNCH = 'ulimit -c 0; ulimit -v "$1"; ulimit -f "$2"; shift 2; read go && exec "$@"'
# Kills `gs` when this process dies in any way, which closes the watchdog's input. Unlike PR_SET_PDEATHSIG, that is not
# tied to a thread.
_WATCHDOG = 'read never; kill -9 "$0"'
_MOST_JOBS = 500  # per process, so that leaks stay bounded
_MOST_IDLE = 2


class Interpreter(contextlib.ExitStack):
    """One `gs` process. Closing it kills the process and removes its folder."""

    def __init__(self, parent: Path | None) -> None:
        super().__init__()
        self.folder = self.enter_context(inner_folder(parent))
        (self.folder / "tmp").mkdir()
        self.jobs = 0

    def start(self, command: Sequence[str], limits: Limits) -> None:
        log_command(command, self.folder)
        largest_file = max(4 * limits.max_pixels, limits.max_memory)
        self.process = process = subprocess.Popen(
            ["/bin/sh", "-c", _LAUNCH, "gs", str(limits.max_memory // 1024), str(largest_file // 512), *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            cwd=self.folder,
            env={"TMPDIR": str(self.folder / "tmp"), "PATH": os.defpath, "LC_ALL": "C", "MALLOC_ARENA_MAX": "2"},
            start_new_session=True,
        )
        self.enter_context(process)
        self.callback(process.kill)
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={},
            start_new_session=True,
        )
        self.enter_context(self._watchdog)
        self.callback(self._watchdog.kill)
        assert process.stdout and process.stderr
        self.raster, self.messages = process.stdout.fileno(), process.stderr.fileno()
        with contextlib.suppress(AttributeError, OSError):  # only Linux has this, and limits it per user
            fcntl.fcntl(self.raster, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self.send_line("")

    def send_line(self, line: str | None) -> None:
        """Writes a line to the process's standard input, or closes that if `line` is None."""
        assert self.process.stdin
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close() if line is None else self.process.stdin.write(f"{line}\n".encode())

    def has_unexpected_output(self) -> bool:
        """Whether it has written more than its last job called for, or has died and so closed its pipes."""
        poll = select.poll()
        for pipe in (self.raster, self.messages):
            poll.register(pipe, select.POLLIN)
        return bool(poll.poll(0))

    def wait(self) -> int:
        self._watchdog.kill()  # before the process id can be reused
        return self.process.wait()


class GhostscriptPool:
    """Idle Ghostscript processes, keyed by their options. Only a worker opens the pool."""

    def __init__(self) -> None:
        self.is_open = False
        self._idle: list[tuple[object, Interpreter]] = []
        self._lock = threading.Lock()

    def take(self, options: object) -> Interpreter | None:
        with self._lock:
            place = next((at for at, (own, _) in enumerate(self._idle) if own == options), None)
            child = None if place is None else self._idle.pop(place)[1]
        if child and child.has_unexpected_output():
            child.close()
            return None
        return child

    def put_back(self, options: object, child: Interpreter) -> None:
        child.jobs += 1
        if child.jobs >= _MOST_JOBS:
            return child.close()
        with self._lock:
            self._idle.append((options, child))
        self.clear(keep=_MOST_IDLE)

    def clear(self, keep: int = 0) -> None:
        with self._lock:
            while len(self._idle) > keep:
                self._idle.pop(0)[1].close()


POOL = GhostscriptPool()
