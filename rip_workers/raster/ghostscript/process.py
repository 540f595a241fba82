"""Runs Ghostscript as a confined child process, and reads what it writes."""

import contextlib
import fcntl
import os
import select
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Self

from rip_workers.base.errors import CrashError, InputError, ServiceError
from rip_workers.base.scratch import require_room
from rip_workers.raster.confined import OWN_FAULTS
from rip_workers.raster.ghostscript.log import Log
from rip_workers.raster.sizing import timed_out
from rip_workers.raster.source import Source

SUPPORTED = ("9.55", "10.08")  # the oldest and the newest version
_ALWAYS = ("-dSAFER", "-dBATCH", "-dNOPAUSE", "-sstdout=%stderr", "-d.IgnoreNumCopies=true")
# The shell sets the limits, then waits until the watchdog stands, so no document is read without either.
_LAUNCH = 'ulimit -c 0; ulimit -v "$1"; ulimit -f "$2"; shift 2; read go && exec "$@"'
# Its input closes when this process dies, however it dies. Unlike PR_SET_PDEATHSIG that is not tied to a thread.
_WATCHDOG = 'read never; kill -9 "$0"'
_PIPE_BYTES = 1 << 20
_POLL_MILLISECONDS = 200
_BYTES_PER_MILLISECOND = 10**6  # the fastest that it fills a disk
_NAP_SECONDS = 0.0004
_versions: dict[tuple[str, float], str] = {}


def find_ghostscript() -> str:
    """Returns the path of the first `gs` on PATH."""
    if found := shutil.which("gs"):
        return os.path.abspath(found)
    raise ServiceError("Ghostscript (gs) is not installed; run `apt install ghostscript` or `brew install ghostscript`")


def ghostscript_version() -> str | None:
    """Returns the version of `gs`, such as 10.05.1, or None if there is none. It is asked unless it has run."""
    with contextlib.suppress(ServiceError, OSError, subprocess.SubprocessError):
        if (program := _identity()) not in _versions:
            _versions[program] = subprocess.check_output([program[0], "--version"], text=True, timeout=60).strip()
        return _versions[program]
    return None


def _identity() -> tuple[str, float]:
    """Returns the program's path and age, which changes if it is upgraded under a running worker."""
    return (program := find_ghostscript()), os.path.getmtime(program)


class Ghostscript:
    """One `gs` process in a folder of its own, where `files` appear under fixed names. Leaving the context ends it."""

    def __init__(self, arguments: Sequence[str], files: Mapping[str, Path], source: Source) -> None:
        self._source = source
        self._waited = 0.0
        self.log = Log(source)
        command = [find_ghostscript(), *_ALWAYS, *(f"--permit-file-read={name}" for name in files), *arguments]
        with contextlib.ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=source.scratch))).absolute()
            (self.folder / "tmp").mkdir()
            for name, path in files.items():
                (self.folder / name).symlink_to(Path(path).absolute())
            self._free = require_room(self.folder)
            self._start(command, stack)
            self._cleanup = stack.pop_all()

    def _start(self, command: list[str], stack: contextlib.ExitStack) -> None:
        limits = self._source.limits
        largest_file = max(4 * limits.max_pixels, limits.max_memory)
        self._process = process = subprocess.Popen(
            ["/bin/sh", "-c", _LAUNCH, "gs", str(limits.max_memory // 1024), str(largest_file // 512), *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            cwd=self.folder,
            env={"TMPDIR": str(self.folder / "tmp"), "PATH": os.defpath, "LC_ALL": "C", "MALLOC_ARENA_MAX": "2"},
            start_new_session=True,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={},
            start_new_session=True,
        )
        stack.enter_context(self._watchdog)
        stack.callback(self._watchdog.kill)
        assert process.stdin and process.stdout and process.stderr
        self._raster, self._messages = process.stdout.fileno(), process.stderr.fileno()
        with contextlib.suppress(AttributeError, OSError):  # only Linux has it, and rations it
            fcntl.fcntl(self._raster, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._open = {self._raster, self._messages}
        self._poll = select.poll()
        for pipe in self._open:
            self._poll.register(pipe, select.POLLIN)
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(b"\n")
        process.stdin.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def restart_clock(self) -> None:
        """Starts the time limit anew. Call it whenever Ghostscript has delivered something."""
        self._waited = 0.0

    def read_into(self, buffer: memoryview) -> int:
        """Fills the buffer from standard output. The count falls short only at the end."""
        filled = 0
        while filled < len(buffer) and self._raster in self._open:
            if self._wait():
                count = os.readv(self._raster, [buffer[filled:]])
                filled += count
                if not count:
                    self._forget(self._raster)
                elif count < _PIPE_BYTES // 8 and filled < len(buffer):
                    # Ghostscript writes a row at a time, and waking for each would cost both sides dearly.
                    time.sleep(_NAP_SECONDS)
        return filled

    def read(self, count: int) -> bytes:
        buffer = bytearray(count)
        return bytes(buffer[: self.read_into(memoryview(buffer))])

    def finish(self, progress: Callable[[], int] = lambda: 0) -> None:
        """Waits for the end, and raises for whatever went wrong. The clock restarts whenever `progress` grows."""
        reached = 0
        while self._open:
            if self._wait() and not os.read(self._raster, _PIPE_BYTES):
                self._forget(self._raster)
            if (now := progress()) > reached:
                reached = now
                self.restart_clock()
        self._watchdog.kill()  # before the process id is given up
        status = self._process.wait()
        if -status == signal.SIGXFSZ:
            raise InputError("the file makes Ghostscript write more than the limit allows; simplify it")
        if -status in OWN_FAULTS:
            raise InputError(
                f"Ghostscript crashed on this file ({signal.Signals(-status).name}); "
                "export it again, or raise RIP_MAX_MEMORY if it is very complex"
            )
        if status < 0:
            raise CrashError(f"Ghostscript was killed by signal {-status}; check that the machine has enough memory")
        if self.log.version:
            _versions[_identity()] = self.log.version
        self.log.conclude(failed=status != 0)

    def _wait(self) -> bool:
        """Waits briefly, and returns whether rows are ready. Messages are judged before the rows that follow them."""
        self._source.check()
        started = time.monotonic()
        ready = dict(self._poll.poll(min(self._free / _BYTES_PER_MILLISECOND, _POLL_MILLISECONDS)))
        # On a full disk Ghostscript draws a wrong page without a word, so the disk is watched for as long as it runs.
        self._free = require_room(self.folder)
        if self._messages in ready:
            if text := os.read(self._messages, 1 << 16):
                self.log.feed(text)
            else:
                self._forget(self._messages)
        self._waited += time.monotonic() - started
        if self._waited > self._source.limits.max_seconds:
            raise timed_out(self._source.limits)
        return self._raster in ready

    def _forget(self, pipe: int) -> None:
        self._poll.unregister(pipe)
        self._open.remove(pipe)
