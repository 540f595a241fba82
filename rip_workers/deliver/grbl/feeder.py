"""Feeds G-code by GRBL's character-counting protocol: no more is unanswered than its buffer holds."""

import time
from collections import deque
from collections.abc import Iterable

from rip_workers.deliver.base import SendInterrupted, SendObserver
from rip_workers.deliver.grbl.answers import NOT_IDLE, fault_in, is_greeting, state_in
from rip_workers.deliver.grbl.link import STATUS, Link

_BUFFER_BYTES = 127  # a ring of 128 holds one less
_PROGRESS_SECONDS = 0.2
_MOST_QUERIES = 40  # in a row, with no sign that the machine works or is paused


def heed(line: str) -> None:
    """Raises SendInterrupted if the line says that the machine has refused a command, has stopped or was reset."""
    fault = fault_in(line)
    if fault:
        raise SendInterrupted(fault)
    if is_greeting(line):
        raise SendInterrupted("the laser was reset in mid-job; check its power and its cable, and set its zero again")


class Feeder:
    """Feeds one page of `size` bytes. It asks for the status after each `query_seconds` without an `ok`."""

    def __init__(self, link: Link, observer: SendObserver, size: int, *, query_seconds: float) -> None:
        self._link, self._observer, self._size, self._query_seconds = link, observer, size, query_seconds
        self._unanswered: deque[int] = deque()  # the lengths of lines
        self._answered_bytes = self._queries = 0
        self._query_due, self._progress_due = time.monotonic() + query_seconds, 0.0
        self._pause: str | None = None

    def feed(self, lines: Iterable[bytes]) -> None:
        """Returns once every line has been answered `ok`. The machine may still be moving then."""
        self._report()
        for line in lines:
            while self._unanswered and sum(self._unanswered) + len(line) > _BUFFER_BYTES:
                self._listen()
            self._link.write(line)
            self._unanswered.append(len(line))
        while self._unanswered:
            self._listen()

    def wait_until_idle(self) -> None:
        self._query_due = 0
        while self._listen() != "Idle":
            pass

    def _listen(self) -> str | None:
        """Waits briefly for one line and acts on it. Returns the machine's state if it is a status report."""
        line = self._link.read_line(_PROGRESS_SECONDS / 2) or ""
        heed(line)
        state = state_in(line)
        if line == "ok" and self._unanswered:
            self._answered_bytes += self._unanswered.popleft()
            self._queries, self._query_due = 0, time.monotonic() + self._query_seconds
            self._set_pause(None)
        elif state:
            self._note_state(state.partition(":")[0])
        self._query()
        self._report()
        return state

    def _note_state(self, state: str) -> None:
        if state in ("Alarm", "Sleep", "Check"):
            raise SendInterrupted(NOT_IDLE[state])
        if state != "Idle":  # a machine that stays idle with lines unanswered has lost them
            self._queries = 0
        self._set_pause(NOT_IDLE.get(state))

    def _set_pause(self, reason: str | None) -> None:
        if reason or self._pause:
            self._observer.stalled(reason)
        self._pause = reason

    def _query(self) -> None:
        if time.monotonic() < self._query_due:
            return
        if self._queries >= _MOST_QUERIES:
            raise SendInterrupted("the laser stopped answering in mid-job; check that its beam is off, and its cable")
        self._link.write(STATUS)
        self._queries, self._query_due = self._queries + 1, time.monotonic() + self._query_seconds

    def _report(self) -> None:
        if time.monotonic() >= self._progress_due:
            self._observer.progress(min(self._answered_bytes / max(self._size, 1), 0.99))  # the last moves are to come
            self._progress_due = time.monotonic() + _PROGRESS_SECONDS
