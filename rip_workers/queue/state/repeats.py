"""Makes an operator's action safe to send again when its answer was lost.

The request's key is spent in the action's own transaction, so the action is done exactly when the key is spent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sqlalchemy import Connection

from rip_workers.store import spent_keys

_KEPT_SECONDS = 7 * 86_400
_key: ContextVar[str | None] = ContextVar("request key", default=None)


class Repeated(Exception):
    """An earlier request with the same key has done this."""


@contextmanager
def under_key(key: str | None) -> Iterator[None]:
    """Runs a block whose actions raise Repeated if they have been done under this key before."""
    token = _key.set(key)
    try:
        yield
    finally:
        _key.reset(token)


def require_first(connection: Connection, subject: str) -> None:
    """Spends the present key for one job, printer or stored item. Raises Repeated if that was done before."""
    key = _key.get()
    if key and not spent_keys.spend(connection, f"action {key} on {subject}", seconds=_KEPT_SECONDS):
        raise Repeated
