"""A named pipe through which a worker's slots wake its delivery scheduler. A lost wake-up only costs one poll."""

import os
import select
from contextlib import suppress
from pathlib import Path


class Wakeup:
    """The scheduler's end, in a folder that only its worker uses."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "wakeup"
        self._poll, self._pipe = select.poll(), None
        with suppress(OSError):  # some network disks have no named pipes
            os.mkfifo(self.path, 0o600)
            self._pipe = os.open(self.path, os.O_RDWR | os.O_NONBLOCK)  # as a writer too, so that it never ends
            self._poll.register(self._pipe, select.POLLIN)

    def wait(self, seconds: float) -> bool:
        """Waits up to `seconds`, and returns whether `wake` was called since the last wait."""
        return bool(self._poll.poll(1000 * seconds) and self._pipe is not None and os.read(self._pipe, 4096))


def wake(path: Path) -> None:
    with suppress(OSError):
        pipe = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        try:
            os.write(pipe, b".")
        finally:
            os.close(pipe)
