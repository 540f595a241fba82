"""Who may use a printer by IPP: whoever may use the API, and with no login the networks in its `open_to`."""

import base64
import ipaddress
from contextlib import suppress

from starlette.requests import HTTPConnection

from rip_api.http import guard
from rip_api.ipp.request import Caller
from rip_workers.store.queries import Record

_OF_A_PROXY = "forwarded", "x-forwarded-for", "x-real-ip", "via"


def caller_of(request: HTTPConnection, printer: Record | None) -> Caller:
    token, address = request.app.state.token, _address(request)
    if not token:  # the guard has let only this machine in
        return Caller(address, may_print=True, sees_all=True, needs_login=False)
    if guard.is_token(_password(request), token) and not guard.needs_tls(request):
        return Caller(address, may_print=True, sees_all=True, needs_login=True)
    is_guest = bool(printer and _is_within(request, address, printer.open_to))
    return Caller(address, may_print=is_guest, sees_all=False, needs_login=not is_guest)


def _address(request: HTTPConnection) -> str:
    with suppress(ValueError):
        address = ipaddress.ip_address(request.client.host.partition("%")[0] if request.client else "")
        return str(getattr(address, "ipv4_mapped", None) or address)
    return "an unknown address"


def _is_within(request: HTTPConnection, address: str, networks: list[str]) -> bool:
    """Behind a proxy the sender's address is hearsay, and the proxy's own says nothing of it."""
    with suppress(ValueError):
        is_direct = not any(name in request.headers for name in _OF_A_PROXY)
        return is_direct and any(ipaddress.ip_address(address) in ipaddress.ip_network(each) for each in networks)
    return False


def _password(request: HTTPConnection) -> str:
    """Returns a bearer's token, or the password of a Basic login, whose name does not matter."""
    scheme, given = guard.authorization(request)
    with suppress(ValueError):
        if scheme == "basic":
            return base64.b64decode(given).decode().partition(":")[2]
    return given if scheme == "bearer" else ""
