"""Runs Ghostscript as a confined child process, and reads what it writes."""

import contextlib
import functools
import logging
import os
import secrets
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Self

from rip_workers.base.errors import CrashError, InputError, ServiceError
from rip_workers.base.logs import log_command
from rip_workers.base.messages import keyed
from rip_workers.base.scratch import require_room
from rip_workers.raster.confined import CRASH_SIGNALS
from rip_workers.raster.ghostscript.child import PIPE_BYTES, POOL, Interpreter
from rip_workers.raster.ghostscript.log import Log
from rip_workers.raster.sizing import timed_out
from rip_workers.raster.source import Source

log = logging.getLogger(__name__)

SUPPORTED = ("9.55", "10.08")  # the oldest and the newest version
_BASE_ARGUMENTS = ("-dSAFER", "-dBATCH", "-dNOPAUSE", "-sstdout=%stderr", "-d.IgnoreNumCopies=true")
_FIRST_SHAREABLE_VERSION = 10
# Ghostscript acts on its input only once a buffer of 1024 bytes is full, hence the spaces.
_ONE_PDF = "save ({0}) (r) file runpdf restore (\\n{0}\\n) print flush" + " " * 4096
_POLL_MILLISECONDS, _PROGRESS_MILLISECONDS = 200, 10
_BYTES_PER_MILLISECOND = 10**6  # the highest rate at which Ghostscript fills a disk
_READ_PAUSE_SECONDS = 0.0004
_versions: dict[tuple[str, float], str] = {}


def find_ghostscript() -> str:
    """Returns the path of the first `gs` on PATH."""
    found = shutil.which("gs")
    if found:
        return os.path.abspath(found)
    raise ServiceError(
        keyed("{Ghostscript (gs)} is not installed; {run `apt install ghostscript` or `brew install ghostscript`}")
    )


def ghostscript_version() -> str | None:
    """Returns the version of `gs`, such as 10.05.1, or None if there is none.

    Runs `gs --version`, unless an earlier run has shown the version.
    """
    with contextlib.suppress(ServiceError, OSError, subprocess.SubprocessError):
        program = _program_identity()
        if program not in _versions:
            command = [program[0], "--version"]
            log_command(command)
            _versions[program] = subprocess.check_output(command, text=True, timeout=60).strip()
        return _versions[program]
    return None


def _program_identity() -> tuple[str, float]:
    """Returns the path and modification time of `gs`. The time changes if it is upgraded under a running worker."""
    program = find_ghostscript()
    return program, os.path.getmtime(program)


@functools.cache
def _buffering() -> list[str]:
    """Returns the `stdbuf` prefix, if available, so that Ghostscript writes many rows at once. That saves it 10%."""
    found = shutil.which("stdbuf", path=os.defpath) if sys.platform == "linux" else None
    return [found, f"-o{PIPE_BYTES // 4}"] if found else []


class Ghostscript:
    """One run of `gs` in a folder of its own, where `files` appear under fixed names. Leaving the context ends it.

    `may_share` says that the arguments end in the PDF `input`, and that the pages go to the pipe.
    """

    def __init__(
        self, arguments: Sequence[str], files: Mapping[str, Path], source: Source, *, may_share: bool = False
    ) -> None:
        self._source = source
        self._waited = 0.0
        self._is_clean = self._has_finished = False
        self._program = program = _program_identity()
        version = _versions.get(program, "0")
        shares = (
            may_share and POOL.is_open and len(files) == 1 and int(version.split(".")[0]) >= _FIRST_SHAREABLE_VERSION
        )
        self._options = (program, source.limits, *arguments)
        self._input_name = f"input-{secrets.token_hex(8)}" if shares else ""  # fonts are cached by their file's name
        self.log = Log(source, last_line=self._input_name)
        pooled = POOL.take(self._options) if shares else None
        with contextlib.ExitStack() as stack:
            self._child = child = stack.enter_context(pooled or Interpreter(None if shares else source.scratch))
            self.folder = child.folder
            for name, path in files.items():
                (self.folder / (self._input_name or name)).symlink_to(Path(path).absolute())
            self._free = require_room(self.folder)
            if not pooled:
                readable, arguments = (
                    (["input-*"], [*arguments[:-2], "-f", "-"]) if shares else (list(files), arguments)
                )
                permits = (f"--permit-file-read={name}" for name in readable)
                child.start([*_buffering(), program[0], *_BASE_ARGUMENTS, *permits, *arguments], source.limits)
            else:
                log.debug("reusing the idle Ghostscript in %s for %s", self.folder, self._input_name)
            child.send_line(_ONE_PDF.format(self._input_name) if shares else None)
            stack.pop_all()
        self._raster, self._messages = child.raster, child.messages
        self._open = {self._raster, self._messages}
        self._poll = select.poll()
        for pipe in self._open:
            self._poll.register(pipe, select.POLLIN)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._is_clean and error in (None, GeneratorExit):
            (self.folder / self._input_name).unlink()
            POOL.put_back(self._options, self._child)
        else:
            self._child.close()

    def restart_clock(self) -> None:
        """Restarts the time limit. Call it whenever Ghostscript has produced output."""
        self._waited = 0.0

    def read_into(self, buffer: memoryview) -> int:
        """Fills the buffer from standard output. Returns the count of bytes, which is short only at the end."""
        filled = 0
        while filled < len(buffer) and self._raster in self._open:
            if self._wait():
                count = os.readv(self._raster, [buffer[filled:]])
                filled += count
                if not count:
                    self._stop_polling(self._raster)
                elif count < PIPE_BYTES // 8 and filled < len(buffer):
                    # Ghostscript writes a row at a time, and waking for each row would slow both processes.
                    time.sleep(_READ_PAUSE_SECONDS)
            elif self.log.has_ended and not self._child.has_unexpected_output():
                break
        return filled

    def read(self, count: int) -> bytes:
        buffer = bytearray(count)
        return bytes(buffer[: self.read_into(memoryview(buffer))])

    def read_line(self, most: int) -> bytes:
        """Returns the next line of standard output, as far as it has come and up to `most` bytes. Empty at the end."""
        line, ready = self.read(1), select.poll()
        ready.register(self._raster, select.POLLIN)
        while line and not line.endswith(b"\n") and len(line) < most and ready.poll(0):
            byte = os.read(self._raster, 1)  # no more, since the rows that follow are read straight into their band
            if not byte:
                break
            line += byte
        return line

    def wait_for(self, progress: Callable[[], int], goal: int) -> bool:
        """Waits until `progress` reaches `goal`, and returns True; or until the job ends, as `finish` does.

        The time limit restarts whenever `progress` grows.
        """
        reached, pause = progress(), 0.0
        while self._open:
            if self._wait(pause) and not os.read(self._raster, PIPE_BYTES):
                self._stop_polling(self._raster)
            now, pause = progress(), _PROGRESS_MILLISECONDS
            if now > reached:
                reached = now
                self.restart_clock()
            if now >= goal:
                return True
        self.finish()
        return progress() >= goal

    def finish(self, progress: Callable[[], int] = lambda: 0) -> None:
        """Waits for the job to end, and raises if it failed. The time limit restarts whenever `progress` grows."""
        if self._has_finished:
            return
        reached = 0
        while self._open and not self.log.has_ended:
            if self._wait() and not os.read(self._raster, PIPE_BYTES):
                self._stop_polling(self._raster)
            now = progress()
            if now > reached:
                reached = now
                self.restart_clock()
        status = 0 if self.log.has_ended else self._child.wait()
        if -status == signal.SIGXFSZ:
            raise InputError(keyed("the file makes {Ghostscript} write more than the limit allows; simplify it"))
        if -status in CRASH_SIGNALS:
            raise InputError(
                keyed(
                    "{Ghostscript} crashed on this file ({}); "
                    "export it again, or raise {RIP_MAX_MEMORY} if it is very complex",
                    signal.Signals(-status).name,
                )
            )
        if status < 0:
            raise CrashError(
                keyed("{Ghostscript} was killed by signal {}; check that the machine has enough memory", -status)
            )
        if self.log.version:
            _versions[self._program] = self.log.version
        self.log.raise_for_errors(failed=status != 0)
        self._has_finished = True
        self._is_clean = self.log.has_ended and not self.log.faults

    def _wait(self, milliseconds: float = _POLL_MILLISECONDS) -> bool:
        """Waits briefly, and returns whether rows are ready. Messages are handled before the rows that follow them."""
        self._source.check()
        started = time.monotonic()
        ready = dict(self._poll.poll(min(self._free / _BYTES_PER_MILLISECOND, milliseconds)))
        # On a full disk Ghostscript silently draws a wrong page, so free space is checked for as long as it runs.
        self._free = require_room(self.folder)
        if self._messages in ready:
            text = os.read(self._messages, 1 << 16)
            if text:
                self.log.feed(text)
            else:
                self._stop_polling(self._messages)
        self._waited += time.monotonic() - started
        if self._waited > self._source.limits.max_seconds:
            raise timed_out(self._source.limits)
        return self._raster in ready

    def _stop_polling(self, pipe: int) -> None:
        self._poll.unregister(pipe)
        self._open.remove(pipe)
