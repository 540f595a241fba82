"""The address at which the present request has reached this server."""

import re
from contextvars import ContextVar
from typing import NamedTuple
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from rip_api.network import DEFAULT_PORT

IPP_PATH = "/ipp/print/"
_HOST = re.compile(r"(\[[0-9A-Fa-f:.]{2,45}\]|[A-Za-z0-9_.-]{1,253})(:[0-9]{1,5})?")


class OwnAddress(NamedTuple):
    authority: str  # always with the port, since IPP's usual one is not HTTP's
    is_secure: bool

    def of_printer(self, name: str) -> str:
        return f"ipp{'s' * self.is_secure}://{self.authority}{IPP_PATH}{quote(name, safe='')}"

    def of_page(self, path: str) -> str:
        return f"http{'s' * self.is_secure}://{self.authority}{path}"


_present: ContextVar[OwnAddress | None] = ContextVar("own address", default=None)


def own_address() -> OwnAddress:
    return _present.get() or OwnAddress(f"localhost:{DEFAULT_PORT}", False)


class OwnAddressMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_secure, found = scope["scheme"] == "https", _HOST.fullmatch(Headers(scope=scope).get("host", ""))
        token = _present.set(
            OwnAddress(found[1] + (found[2] or (":443" if is_secure else ":80")), is_secure) if found else None
        )
        try:
            await self._app(scope, receive, send)
        finally:
            _present.reset(token)
