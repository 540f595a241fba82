"""TLS and plain HTTP on one port. So the server's own parts and `open_to` networks need not trust its certificate."""

import asyncio
import socket
import ssl
from contextlib import suppress
from typing import Any

from uvicorn.protocols.http.auto import AutoHTTPProtocol

from rip_workers.base.errors import TicketError
from rip_workers.base.settings import Settings

_HANDSHAKE = b"\x16"  # the first byte of TLS, which starts no HTTP request
_FIRST_BYTE_SECONDS = 30


def context_of(settings: Settings) -> ssl.SSLContext | None:
    """Returns the context for the server's certificate, or None if it has none. Raises TicketError."""
    if not settings.tls_certificate:
        if settings.tls_key:
            raise TicketError("RIP_TLS_KEY needs RIP_TLS_CERTIFICATE; set both, or neither")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password=b"")
    except OSError as error:
        cause = "they are no PEM certificate with its key" if isinstance(error, ssl.SSLError) else error.strerror
        raise TicketError(
            f"RIP_TLS_CERTIFICATE and RIP_TLS_KEY cannot be used ({cause}); check both; the key may have no password"
        ) from None
    return context


def either_protocol(context: ssl.SSLContext) -> type[asyncio.Protocol]:
    """Returns a protocol for uvicorn that looks at a connection's first byte, and hands it to uvicorn's own."""
    tasks: set[asyncio.Task[None]] = set()  # the event loop does not keep them alive

    class Either(asyncio.Protocol):
        def __init__(self, **arguments: Any) -> None:
            self._arguments = arguments

        def connection_made(self, transport: Any) -> None:
            connection = transport.get_extra_info("socket").dup()
            transport.abort()
            task = asyncio.create_task(self._hand_over(connection))
            tasks.add(task)
            task.add_done_callback(tasks.discard)

        async def _hand_over(self, connection: socket.socket) -> None:
            try:
                tls = context if await _first_byte(connection) == _HANDSHAKE else None
                loop = asyncio.get_running_loop()
                await loop.connect_accepted_socket(lambda: AutoHTTPProtocol(**self._arguments), connection, ssl=tls)
            except OSError:  # it stayed silent, hung up, or does not trust the certificate
                connection.close()

    return Either


async def _first_byte(connection: socket.socket) -> bytes:
    """Returns the first byte without taking it. Raises OSError if none comes."""
    loop, is_readable = asyncio.get_running_loop(), asyncio.Event()
    connection.setblocking(False)
    loop.add_reader(connection, is_readable.set)
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(is_readable.wait(), _FIRST_BYTE_SECONDS)
    finally:
        loop.remove_reader(connection)
    return connection.recv(1, socket.MSG_PEEK)
