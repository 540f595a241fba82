"""Addresses and ports."""

import ipaddress
import socket

from rip_workers.base.errors import ServiceError

ESCAPES_IN_FORMS = "%22|%0D|%0A"  # how browsers and curl write a quote or a line end in an uploaded file's name
LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listen(host: str, port: int) -> socket.socket:
    """Returns a listening socket. Port 0 takes any free port."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise ServiceError(f"cannot listen on {host}:{port} ({error.strerror}); choose another port or host") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body waits 40 ms on its headers
    return listener


def free_port(host: str = LOOPBACK, wanted: int = 0) -> int:
    """Returns `wanted` if that port is free, and raises ServiceError if not. With 0, returns any free port."""
    with listen(host, wanted) as listener:
        return int(listener.getsockname()[1])


def url_of(host: str, port: int) -> str:
    """Returns the URL at which a program on this machine finds a server that listens on `host`."""
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
