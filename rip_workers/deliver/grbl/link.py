"""An open connection to GRBL, on a socket or a serial line: bytes go out, and lines come back."""

import errno
import logging
import os
import select
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rip_workers.deliver.grbl.answers import is_greeting, state_in

log = logging.getLogger(__name__)

STATUS, FEED_HOLD, RESET = b"?", b"!", b"\x18"  # real-time commands, which take no room in GRBL's buffer
_LONGEST_LINE = 1024
_WRITE_SECONDS = 2
_BRAKING_POLLS, _BRAKING_POLL_SECONDS = 5, 0.2
_RESET_SECONDS = 2


class Link:
    """Wraps a non-blocking file descriptor. Its methods raise OSError when the connection is lost."""

    def __init__(self, handle: int) -> None:
        self._handle, self._partial = handle, b""
        self._lines: deque[str] = deque()

    def write(self, data: bytes) -> None:
        while data:
            if not self._is_ready(select.POLLOUT, _WRITE_SECONDS):
                raise OSError(errno.ETIMEDOUT, "it takes no data")
            with suppress(BlockingIOError):
                data = data[os.write(self._handle, data) :]

    def read_line(self, seconds: float) -> str | None:
        """Returns the next line that is not blank, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        while not self._lines and self._is_ready(select.POLLIN, deadline - time.monotonic()):
            with suppress(BlockingIOError):
                data = os.read(self._handle, 4096)
                if not data:
                    raise OSError(errno.ECONNRESET, "it hung up")
                self._lines.extend(self.split(data))
            if time.monotonic() > deadline:
                break
        return self._lines.popleft() if self._lines else None

    def lines_for(self, seconds: float) -> Iterator[str]:
        """Yields the lines that come within that time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            line = self.read_line(deadline - time.monotonic())
            if line:
                yield line

    def split(self, data: bytes) -> list[str]:
        """Returns the lines that these received bytes complete."""
        *whole, partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = partial[-_LONGEST_LINE:]
        return [line.strip().decode("ascii", "replace") for line in whole if line.strip()]

    @contextmanager
    def stopping_on_failure(self) -> Iterator[None]:
        """Stops the machine if the block raises anything, Ctrl-C included."""
        try:
            yield
        except BaseException:
            with suppress(OSError):
                self._stop()
            raise

    def _stop(self) -> None:
        """Brakes, and then resets, which turns the beam off and drops the buffered moves.

        A reset in mid-move would lose the position and lock the machine. It is sent even if braking is interrupted.
        """
        log.debug("stopping the laser with a feed hold and a reset")
        try:
            self.write(FEED_HOLD)
            for _ in range(_BRAKING_POLLS):
                self.write(STATUS)
                states = map(state_in, self.lines_for(_BRAKING_POLL_SECONDS))
                if any(state in ("Hold:0", "Door:0", "Door:1", "Idle", "Alarm") for state in states):
                    break
        finally:
            self.write(RESET)
        any(map(is_greeting, self.lines_for(_RESET_SECONDS)))  # closing sooner could drop the reset on its way

    def _is_ready(self, event: int, seconds: float) -> bool:
        poll = select.poll()
        poll.register(self._handle, event)
        return bool(poll.poll(max(seconds, 0) * 1000))
