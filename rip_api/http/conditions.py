"""The headers that make a change safe: against a repeat of itself, and against another's change that came first."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Annotated, Literal

from fastapi import Depends, Header, Request, Response

from rip_workers.queue.printing import versions
from rip_workers.queue.state import repeats

IdempotencyKey = Annotated[str | None, Header(max_length=200, description="A repeat with this key changes nothing.")]


def mark_repeat(response: Response) -> None:
    response.headers["Rip-Repeated"] = "true"


async def _once(
    request: Request, response: Response, idempotency_key: IdempotencyKey = None
) -> AbstractContextManager[None]:
    @contextmanager
    def once() -> Iterator[None]:
        try:
            with repeats.under_key(idempotency_key and f"{request.method} {request.url.path} {idempotency_key}"):
                yield
        except repeats.Repeated:
            mark_repeat(response)

    return once()


async def _based_on(
    if_match: Annotated[str | None, Header(description="Refuse unless this is still its `version`.")] = None,
    if_none_match: Annotated[Literal["*"] | None, Header(description="Refuse if the name is taken.")] = None,
) -> str | None:
    return versions.NEW if if_none_match else if_match and if_match.strip('"')


# A route does its action within this, and then answers with how things stand.
Once = Annotated[AbstractContextManager[None], Depends(_once)]
BasedOn = Annotated[str | None, Depends(_based_on)]
