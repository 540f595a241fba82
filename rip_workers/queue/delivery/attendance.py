"""Watches over a page that a laser is burning: records its progress, and says when the beam must go off."""

import threading
import time
from collections.abc import Callable

from sqlalchemy import Connection

from rip_workers.base.errors import ServiceError
from rip_workers.deliver.base import SendInterrupted
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle

_CHECK_SECONDS = 0.25
_RECORD_SECONDS = 1.0
_LONGEST_GAP = 5.0  # between two calls; a longer one means that this process was suspended


class PageWatch:
    """`is_ours` returns whether this thread still has the printer's lease, and the job is still being sent."""

    def __init__(
        self, services: Services, job_id: str, stop: threading.Event, is_ours: Callable[[Connection], bool]
    ) -> None:
        self._database, self._lease_seconds = services.database, services.settings.lease_seconds
        self._job_id, self._stop, self._is_ours = job_id, stop, is_ours
        self._called: float | None = None
        self._confirmed = time.monotonic()
        self._checked = self._recorded = float("-inf")

    def check(self, share: float | None = None) -> None:
        """Records the progress, if it is given. Raises SendInterrupted if the page must not go on."""
        now = time.monotonic()
        if self._stop.is_set():
            raise SendInterrupted("its worker was stopped in mid-page")
        if self._called is not None and now - self._called > _LONGEST_GAP:
            raise SendInterrupted("its worker was suspended in mid-page")
        if now - self._checked >= _CHECK_SECONDS:
            self._checked = now
            try:
                is_ours = self._confirm(share if now - self._recorded >= _RECORD_SECONDS else None)
                self._confirmed = now
            except ServiceError:  # a short outage of the database must not spoil a workpiece
                is_ours = time.monotonic() - self._confirmed < self._lease_seconds
            if not is_ours:
                raise SendInterrupted("its worker lost the right to the laser in mid-page")
        self._called = time.monotonic()

    def _confirm(self, share: float | None) -> bool:
        with self._database.read() if share is None else self._database.write() as connection:
            is_ours = self._is_ours(connection)
            if is_ours and share is not None:
                lifecycle.set_job(connection, self._job_id, page_progress=round(min(max(share, 0), 1), 4))
                self._recorded = time.monotonic()
        return is_ours
