"""The cores and memory that a process uses, the signals that stop it, and children that do not outlive it."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from rip_workers.base.logs import log_command

log = logging.getLogger(__name__)
# glibc would hand each band's memory back to the system, and fault it in again for the next band.
_KEPT_BLOCK, _KEPT_BYTES = 2**25, 2**26
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(_KEPT_BLOCK), "MALLOC_TRIM_THRESHOLD_": str(_KEPT_BYTES)}
_LONGEST_PAUSE = 30.0
_STABLE_UPTIME_SECONDS = 10.0
# Asks Linux to kill the child when its parent dies, then execs the real program.
_EXEC_WITH_PDEATHSIG = """
import ctypes, os, signal, sys
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(1, signal.SIGKILL)
if os.getppid() == int(sys.argv[1]):
    os.execvp(sys.argv[2], sys.argv[2:])
"""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_memory() -> None:
    """Makes malloc keep freed memory in this process, as the variables KEEP_MEMORY do in a child."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(-3, _KEPT_BLOCK)  # M_MMAP_THRESHOLD
        mallopt(-1, _KEPT_BYTES)  # M_TRIM_THRESHOLD


def stop_event() -> threading.Event:
    """Returns an event that Ctrl-C, SIGTERM or a hang-up sets."""
    stop = threading.Event()
    hang_up = () if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else (signal.SIGHUP,)  # nohup still works
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        # In a thread, since the signal may arrive while this one holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


class Child:
    """A child process that is started again when it dies, and is killed when its parent dies.

    Start it from the main thread, since Linux kills it when the starting thread ends. It gets a process group of its
    own, so that Ctrl-C reaches only the parent, which stops the parts in order.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        *,
        environment: Mapping[str, str] | None = None,
        stdin_data: bytes = b"",
    ) -> None:
        self.name = name
        self._command, self._environment, self._stdin_data = command, environment, stdin_data
        self._pause = 0.0
        self._restart_at: float | None = None
        self._start()

    def _start(self) -> None:
        log_command(self._command)
        wrapped = [sys.executable, "-I", "-S", "-c", _EXEC_WITH_PDEATHSIG, str(os.getpid()), *self._command]
        self.process = subprocess.Popen(wrapped, env=self._environment, stdin=subprocess.PIPE, process_group=0)
        self._started, self._restart_at = time.monotonic(), None
        assert self.process.stdin
        with suppress(BrokenPipeError), self.process.stdin:
            self.process.stdin.write(self._stdin_data)

    def keep_running(self) -> None:
        """Starts the child again if it has died.

        Call this often. A child that keeps dying is started again after ever longer pauses.
        """
        if self.process.poll() is None:
            return
        now = time.monotonic()
        if self._restart_at is None:
            self._pause = (
                0.0 if now - self._started > _STABLE_UPTIME_SECONDS else min(2 * self._pause + 0.5, _LONGEST_PAUSE)
            )
            self._restart_at = now + self._pause
            log.warning("%s ended with status %s; starting it again", self.name, self.process.returncode)
        if now >= self._restart_at:
            self._start()

    def ask_to_stop(self) -> None:
        self.process.terminate()

    def wait_or_kill(self, seconds: float) -> None:
        try:
            self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
