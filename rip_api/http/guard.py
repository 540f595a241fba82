"""Access control for the API.

With a token, every route but health and the login page needs it, a user's own, or the cookie from logging in. Without
one, the API serves only this machine, and must also block the web pages that its user visits: a foreign `Origin` is a
forged request, and a foreign `Host` is DNS rebinding.
"""

from urllib.parse import quote, urlencode, urlsplit

from anyio.to_thread import run_sync
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rip_api.http.logins import Logins, authorization
from rip_api.http.problems import answer_for, problem
from rip_api.http.wording import is_from_browser, worded
from rip_api.network import is_loopback
from rip_workers.base.errors import RipError
from rip_workers.base.messages import keyed
from rip_workers.queue.staff.users import ADMINISTRATOR, User
from rip_workers.queue.state.actor import acting_as

_HEALTH = "/healthz", "/readyz"
_OPEN_PATHS = (*_HEALTH, "/login", "/static/rip.css", "/static/icon.svg")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Middleware that finds out who asks, refuses those who may not use the API, and adds security headers.

    It leaves the user in the request's state. `roles.py` then says what they may do.
    """

    def __init__(self, app: ASGIApp, logins: Logins | None) -> None:
        self._app, self._logins = app, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        request.state.user = None if self._logins else ADMINISTRATOR
        try:
            if not self._logins:
                refusal = _check_local(request)
            elif scope["path"].startswith("/ipp/"):  # those routes have their own rules, and take no cookie
                refusal = None
            else:
                refusal = _check_tls(request) or await _check_login(request, self._logins)
        except RipError as error:
            refusal = answer_for(error)
        with acting_as(name_in_history(request.state.user) if self._logins else None):
            await (refusal or self._app)(scope, receive, send_with_headers)


def name_in_history(user: User | None) -> str | None:
    return user and (user.name or "(shared token)")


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


async def _check_login(request: HTTPConnection, logins: Logins) -> Response | None:
    """Returns the refusal of a request to a server that has a token, or None to let the request in."""
    (scheme, given), is_open = authorization(request), request.scope["path"] in _OPEN_PATHS
    if scheme == "bearer" and not is_open:
        if logins.is_known_administrator(request, given):
            request.state.user = ADMINISTRATOR
        else:
            request.state.user, _ = await run_sync(logins.by_secret, request, given, limiter=logins.threads) or (
                None,
                "",
            )
        if request.state.user:
            return None
    if not is_open and logins.has_cookie(request):
        request.state.user = await run_sync(logins.by_cookie, request, limiter=logins.threads)
    reads = request.scope["method"] in ("GET", "HEAD")
    if is_open or request.state.user:
        # SameSite lets other ports and sibling hosts through, so a change must also come from our own origin.
        is_allowed = reads or _is_own_origin(request)
        return None if is_allowed else problem(403, "the request came from another site; use this server's own page")
    if reads and is_from_browser(request.headers):
        asked = quote(request.scope["path"]) + (f"?{request.url.query}" if request.url.query else "")
        return RedirectResponse("/login" if asked == "/" else f"/login?{urlencode({'next': asked})}", 303)
    message = keyed(
        "this server needs its token; {set RIP_API_TOKEN, or send the header Authorization with Bearer TOKEN}"
    )
    return problem(401, worded(message))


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
