"""Who may use a printer by IPP: whoever may use the API, and with no login the networks in its `open_to`."""

import base64
import ipaddress
from contextlib import suppress

from anyio.to_thread import run_sync
from starlette.requests import HTTPConnection

from rip_api.http import guard
from rip_api.http.logins import address_of, authorization
from rip_api.ipp.request import Caller
from rip_workers.store.queries import Record

_OF_A_PROXY = "forwarded", "x-forwarded-for", "x-real-ip", "via"


async def caller_of(request: HTTPConnection, printer: Record | None) -> Caller:
    logins, address = request.app.state.logins, address_of(request)
    if not logins:  # the guard has let only this machine in
        return Caller(address, may_print=True, sees_all=True, needs_login=False)
    name, secret = _login(request)
    found = (
        secret
        and not guard.needs_tls(request)
        and await run_sync(logins.by_secret, request, secret, name, limiter=logins.threads)
    )
    if found:
        user = found[0]
        return Caller(
            address, True, not user.only_own, needs_login=True, user=user.name, in_history=guard.name_in_history(user)
        )
    is_guest = bool(printer and _is_within(request, address, printer.open_to))
    return Caller(address, may_print=is_guest, sees_all=False, needs_login=not is_guest, in_history=f"(at {address})")


def _is_within(request: HTTPConnection, address: str, networks: list[str]) -> bool:
    """Behind a proxy the sender's address is hearsay, and the proxy's own says nothing of it."""
    with suppress(ValueError):
        is_direct = not any(name in request.headers for name in _OF_A_PROXY)
        return is_direct and any(ipaddress.ip_address(address) in ipaddress.ip_network(each) for each in networks)
    return False


def _login(request: HTTPConnection) -> tuple[str, str]:
    """Returns the name and password of a Basic login, or no name and a bearer's token."""
    scheme, given = authorization(request)
    with suppress(ValueError):
        if scheme == "basic":
            name, _, password = base64.b64decode(given).decode().partition(":")
            return name, password
    return "", given if scheme == "bearer" else ""
