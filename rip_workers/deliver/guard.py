"""The networks and folders that printers may be in. The server's settings fix them, and no request can widen them."""

import logging
import os
import socket
from collections.abc import Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address
from pathlib import Path
from typing import NamedTuple

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Text, keyed
from rip_workers.deliver.base import NotReady

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 5


class AddressNotAllowed(TicketError):
    def __init__(self, message: Text) -> None:
        super().__init__(message, fields={"uri": message})


class Allowlist(NamedTuple):
    """The allowed networks and folders. None allows all, as for a command that a user runs locally."""

    networks: Sequence[IPv4Network | IPv6Network] | None = None
    folders: Sequence[Path] | None = None

    def allows(self, address: str) -> bool:
        found = ip_address(address.partition("%")[0])
        found = getattr(found, "ipv4_mapped", None) or found
        return self.networks is None or any(found in network for network in self.networks)

    def addresses(self, host: str) -> list[str]:
        """Returns a host's allowed IP addresses. Connect to these, since the name may resolve differently later."""
        try:
            found = [str(entry[4][0]) for entry in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]
        except (OSError, UnicodeError):
            raise NotReady(f"the name {host} cannot be resolved; check it, or give the printer's IP address") from None
        allowed = list(filter(self.allows, dict.fromkeys(found)))
        if allowed:
            return allowed
        raise AddressNotAllowed(
            keyed("{} is not within {RIP_PRINTER_NETWORKS}; the server's administrator can add its network", host)
        )

    def connect(self, host: str, port: int) -> socket.socket:
        fault = ""
        for address in self.addresses(host):
            log.debug("connecting to %s, port %d", address, port)
            try:
                connection = socket.create_connection((address, port), _CONNECT_SECONDS)
            except OSError as error:
                fault = error.strerror or "no answer"
                continue
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in (("TCP_KEEPIDLE", 30), ("TCP_KEEPINTVL", 10)):  # to detect a switched-off printer
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
            return connection
        raise NotReady(f"{host}:{port} cannot be reached ({fault}); switch the printer on, or check its address")

    def path(self, path: Path) -> Path:
        """Returns the path with its links resolved. Raises AddressNotAllowed if it is outside the allowed folders."""
        real = Path(os.path.realpath(path))
        if self.folders is None or any(real.is_relative_to(os.path.realpath(folder)) for folder in self.folders):
            return real
        raise AddressNotAllowed(
            keyed("{} is not within {RIP_PRINTER_FOLDERS}; the server's administrator can add its folder", path)
        )
