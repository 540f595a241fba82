"""Who may use the API.

With a token, every route but health needs it. Without one the API serves this machine only, and must also keep out
the web pages that its user visits: a foreign `Origin` is a forged request, and a foreign `Host` is DNS rebinding.
"""

import hmac
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from rip_api.http.problems import problem
from rip_api.network import is_loopback

OPEN_PATHS = ("/healthz", "/readyz")


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None if scope["type"] == "lifespan" else self._refusal(HTTPConnection(scope))
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        if self._token is None:
            return _refuse_foreign(request)
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        is_right = scheme.lower() == "bearer" and hmac.compare_digest(given.encode("latin-1"), self._token.encode())
        if is_right or request.scope["path"] in OPEN_PATHS:
            return None
        return problem(401, "this server needs its token; set RIP_API_TOKEN, or send `Authorization: Bearer TOKEN`")


def _refuse_foreign(request: HTTPConnection) -> Response | None:
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        is_local = False
    if is_local and origin in (None, f"http://{host}", f"https://{host}"):
        return None
    return problem(403, "without RIP_API_TOKEN this server answers only its own pages, at localhost; set a token")
