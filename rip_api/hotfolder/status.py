"""Reports a hot folder's problems to the log and to the server, which lists them under `GET /troubles`."""

import hashlib
import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from rip_api.client import Client
from rip_workers.base.errors import RipError

log = logging.getLogger(__name__)
_HEARTBEAT = 20
_MAX_MESSAGES, _MAX_LENGTH = 49, 1000  # the length is in characters


class StatusReporter:
    """Collects a watcher's problems. Each stays listed for as long as it is noted in every pass."""

    def __init__(self, root: Path, client: Client) -> None:
        self._root, self._client = root, client
        # Every watcher of the folder has the same key, on whichever machine or in whichever container it runs.
        self._key = hashlib.sha256(b"%d:%s" % (root.stat().st_ino, os.fsencode(root))).hexdigest()[:32]
        self._before: dict[str, None] = {}
        self._now: dict[str, None] = {}
        self._refused: dict[Path, str] = {}
        self._sent: list[str] | None = None
        self._sent_at = 0.0

    def next_pass(self) -> None:
        self._before, self._now = self._now, {}

    def note(self, message: str) -> None:
        """Logs a warning once, and not again for as long as it recurs."""
        if message not in self._before and message not in self._now:
            log.warning("%s", message)
        self._now[message] = None

    def note_refusal(self, path: Path, reason: str) -> None:
        """Notes a file that failed without a job, and so is not in the queue. It is shown while it lies at `path`."""
        self._refused[path] = reason

    def send(self) -> None:
        self._refused = {path: reason for path, reason in self._refused.items() if os.path.lexists(path)}
        every = [*self._now, *(f"{path} was refused: {reason}" for path, reason in self._refused.items())]
        shown = [message.replace(f"{self._root}{os.sep}", "")[:_MAX_LENGTH] for message in every[:_MAX_MESSAGES]]
        shown += [f"and {len(every) - _MAX_MESSAGES:,} more; see the log"] * (len(every) > _MAX_MESSAGES)
        if shown != self._sent or time.monotonic() - self._sent_at > _HEARTBEAT:
            with suppress(RipError):  # a failed report must not stop the watcher
                self._client.note_hot_folder(self._key, self._root.name[:300], shown)
                self._sent, self._sent_at = shown, time.monotonic()

    def withdraw(self) -> None:
        with suppress(RipError):
            self._client.forget_hot_folder(self._key)
