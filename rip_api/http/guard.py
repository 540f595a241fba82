"""Access control for the API.

With a token, every route but health and the login page needs it, or the session cookie from logging in. Without one,
the API serves only this machine, and must also block the web pages that its user visits: a foreign `Origin` is a forged
request, and a foreign `Host` is DNS rebinding.
"""

import hmac
import secrets
import time
from urllib.parse import quote, urlencode, urlsplit

import anyio
from anyio.to_thread import run_sync
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rip_api.http.problems import problem
from rip_api.http.wording import is_from_browser, worded
from rip_api.network import is_loopback
from rip_workers.base.errors import ServiceError
from rip_workers.base.messages import keyed
from rip_workers.store import spent_keys
from rip_workers.store.database import Database

COOKIE = "rip_session"
SESSION_SECONDS = 7 * 86_400
_HEALTH = "/healthz", "/readyz"
_OPEN_PATHS = (*_HEALTH, "/login", "/static/rip.css", "/static/icon.svg")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_token(given: str, token: str) -> bool:
    """Returns whether `given` equals the token, in a time that does not reveal how much of it matches."""
    return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))


def session(token: str, expires: int) -> str:
    """Returns the value of a session cookie that lasts until `expires`.

    It does not reveal the token, and changing the token ends every session. No two are the same, so one can be ended.
    """
    return _signed(token, f"{expires}.{secrets.token_hex(8)}")


def _signed(token: str, text: str) -> str:
    return f"{text}.{hmac.new(token.encode(), f'session {text}'.encode(errors='replace'), 'sha256').hexdigest()}"


def end_session(request: HTTPConnection, token: str, database: Database) -> None:
    """Makes the request's session cookie useless, on every API process, even if a copy of it was kept."""
    if _has_session(request, token):
        with database.write() as connection:
            spent_keys.spend(connection, request.cookies[COOKIE], seconds=SESSION_SECONDS)


class Guard:
    """Middleware that refuses the requests which may not use the API, and adds security headers to every answer."""

    def __init__(self, app: ASGIApp, token: str | None, database: Database) -> None:
        self._app, self._token, self._database = app, token, database
        self._threads = anyio.CapacityLimiter(4)  # its own, so that long uploads keep no page waiting

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        if not self._token:
            refusal = _check_local(request)
        elif scope["path"].startswith("/ipp/"):  # those routes have their own rules, and take no cookie
            refusal = None
        else:
            refusal = _check_tls(request) or await self._check(request, self._token)
        await (refusal or self._app)(scope, receive, send_with_headers)

    async def _check(self, request: HTTPConnection, token: str) -> Response | None:
        is_logged_in = request.scope["path"] not in _OPEN_PATHS and _has_session(request, token)
        try:
            if is_logged_in:
                is_logged_in = not await run_sync(self._has_ended, request.cookies[COOKIE], limiter=self._threads)
        except ServiceError as error:
            return problem(503, worded(error.notice.message), code=error.code)
        return _check_token(request, token, is_logged_in=is_logged_in)

    def _has_ended(self, cookie: str) -> bool:
        with self._database.read() as connection:
            return spent_keys.is_spent(connection, cookie)


def authorization(request: HTTPConnection) -> tuple[str, str]:
    """Returns the scheme of the header Authorization in lower case, and what follows it."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    return scheme.lower(), given.encode("latin-1").decode(errors="replace")


def needs_tls(request: HTTPConnection) -> bool:
    """Returns whether a request has crossed the network unencrypted, although the server has a certificate."""
    is_local = request.client and is_loopback(request.client.host)
    return bool(request.app.state.services.settings.tls_certificate) and request.url.scheme != "https" and not is_local


def _check_tls(request: HTTPConnection) -> Response | None:
    if not needs_tls(request) or request.scope["path"] in _HEALTH:
        return None
    if request.scope["method"] == "GET" and is_from_browser(request.headers):
        return RedirectResponse(request.url.replace(scheme="https", port=request.url.port or 80), 307)
    return problem(403, "this server takes its token only over TLS; use https://")


def _check_token(request: HTTPConnection, token: str, *, is_logged_in: bool) -> Response | None:
    """Returns the refusal of a request to a server that has a token, or None to let the request in."""
    scheme, given = authorization(request)
    if scheme == "bearer" and is_token(given, token):
        return None
    reads = request.scope["method"] in ("GET", "HEAD")
    if request.scope["path"] in _OPEN_PATHS or is_logged_in:
        # SameSite lets other ports and sibling hosts through, so a change must also come from our own origin.
        return (
            None
            if reads or _is_own_origin(request)
            else problem(403, "the request came from another site; use this server's own page")
        )
    if reads and is_from_browser(request.headers):
        asked = quote(request.scope["path"]) + (f"?{request.url.query}" if request.url.query else "")
        return RedirectResponse("/login" if asked == "/" else f"/login?{urlencode({'next': asked})}", 303)
    message = keyed(
        "this server needs its token; {set RIP_API_TOKEN, or send the header Authorization with Bearer TOKEN}"
    )
    return problem(401, worded(message))


def _has_session(request: HTTPConnection, token: str) -> bool:
    value = request.cookies.get(COOKIE, "")
    expires = value.partition(".")[0][:12]
    return (
        expires.isdecimal() and int(expires) > time.time() and is_token(value, _signed(token, value.rpartition(".")[0]))
    )


def _is_own_origin(request: HTTPConnection) -> bool:
    host = request.headers.get("host", "")
    return request.headers.get("origin") in (f"http://{host}", f"https://{host}")


def _check_local(request: HTTPConnection) -> Response | None:
    """Returns the refusal of a request to a server that has no token, or None to let the request in."""
    try:
        is_local = is_loopback(urlsplit(f"//{request.headers.get('host', '')}").hostname or "")
    except ValueError:
        is_local = False
    if is_local and ("origin" not in request.headers or _is_own_origin(request)):
        return None
    return problem(
        403, worded(keyed("without {RIP_API_TOKEN} this server answers only its own pages, at localhost; set a token"))
    )
