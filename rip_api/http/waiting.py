"""Waits for an interactive job in the event loop, so that a waiting request holds no thread."""

import anyio
from anyio.to_thread import run_sync
from fastapi import Request

from rip_workers.base.errors import TicketError
from rip_workers.queue import interactive
from rip_workers.queue.services import Services

_POLLING_THREADS = 4
_PAUSES = 0.02, 0.5  # the first, and the longest


class Waiter:
    """Has threads of its own for its short polls, so that it takes none from the routes."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._polling, self._working = anyio.CapacityLimiter(_POLLING_THREADS), anyio.CapacityLimiter(1)

    async def wait(self, request: Request, job_id: str) -> None:
        """Returns once the job has ended. If it cannot go on or the client leaves, deletes it and raises."""
        try:
            await self._wait(request, job_id)
        except BaseException:
            with anyio.CancelScope(shield=True):
                await run_sync(interactive.discard, self._services, job_id, limiter=self._polling)
            raise

    async def _wait(self, request: Request, job_id: str) -> None:
        pause = _PAUSES[0]
        while not await request.is_disconnected():
            status = await run_sync(interactive.poll, self._services, job_id, limiter=self._polling)
            if status.has_ended:
                return
            if status.unserved_step and self._working.available_tokens:
                await run_sync(interactive.run_here, self._services, status.unserved_step, limiter=self._working)
            else:
                pause = min(1.3 * pause, _PAUSES[1])
                await anyio.sleep(pause)
        raise TicketError("the request was interrupted; send it again")


async def wait_for_job(request: Request, job_id: str) -> None:
    await request.app.state.waiter.wait(request, job_id)
