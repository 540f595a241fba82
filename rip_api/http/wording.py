"""How an answer names ticket keys in its messages. The request chooses with the header Rip-Wording."""

from contextvars import ContextVar

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from rip_api.web.words import as_field
from rip_workers.base.messages import Message, Wording, as_flag

_WORDINGS: dict[str, Wording] = {"flags": as_flag, "page": as_field}
_chosen: ContextVar[Wording | None] = ContextVar("wording", default=None)


def is_from_browser(headers: Headers) -> bool:
    """Returns whether a browser will show the answer as a page."""
    return "text/html" in headers.get("accept", "")


def wording() -> Wording | None:
    """Returns the wording that the present request asks for."""
    return _chosen.get()


def worded(message: Message) -> str:
    return message.worded(wording())


class WordingMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        token = _chosen.set(_WORDINGS.get(headers.get("rip-wording", "page" if is_from_browser(headers) else "")))
        try:
            await self._app(scope, receive, send)
        finally:
            _chosen.reset(token)
