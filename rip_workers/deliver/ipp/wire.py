"""Encodes and sends one IPP request, and decodes its response (RFC 8010)."""

import hashlib
import http.client
import itertools
import logging
import socket
import ssl
import struct
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from enum import IntEnum
from typing import Any, NamedTuple

from rip_workers.base.names import printable
from rip_workers.deliver.base import STALLED, NotReady
from rip_workers.deliver.guard import Allowlist

log = logging.getLogger(__name__)

Attributes = dict[str, list[Any]]
_OPERATION_GROUP, _JOB_GROUP, _END = 1, 2, 3
_INTEGER, _BOOLEAN, _ENUM, _RESOLUTION, _KEYWORD = 0x21, 0x22, 0x23, 0x32, 0x44
_WITH_LANGUAGE = 0x35, 0x36
_TEXT_TAGS = {
    "attributes-charset": 0x47,
    "attributes-natural-language": 0x48,
    "printer-uri": 0x45,
    "requesting-user-name": 0x42,
    "job-name": 0x42,
    "document-format": 0x49,
}
_RESPONSE_SECONDS = 10
_MAX_RESPONSE_BYTES = 2**22


class Operation(IntEnum):
    PRINT_JOB = 2
    CREATE_JOB = 5
    SEND_DOCUMENT = 6
    CANCEL_JOB = 8
    GET_JOB_ATTRIBUTES = 9
    GET_JOBS = 10
    GET_PRINTER_ATTRIBUTES = 11


class Response(NamedTuple):
    status: int
    groups: list[Attributes]

    @property
    def is_ok(self) -> bool:
        return self.status < 0x100

    def values(self, name: str) -> list[Any]:
        return next((group[name] for group in reversed(self.groups) if name in group), [])

    def value(self, name: str) -> Any:
        return next(iter(self.values(name)), None)

    @property
    def message(self) -> str:
        return str(self.value("status-message") or f"status {self.status:#06x}")[:200]


class Endpoint(NamedTuple):
    scheme: str
    host: str
    port: int
    path: str
    fingerprint: bytes | None
    allowlist: Allowlist
    user: str
    login: tuple[str, str] | None = None  # a name and a password

    def request(
        self,
        operation: Operation,
        attributes: Mapping[str, Any],
        *,
        job: Mapping[str, Any] = {},
        document: Iterable[bytes] = (),
        size: int = 0,
        connected: Callable[[], None] = lambda: None,
        stalled: Callable[[str | None], None] | None = None,
    ) -> Response:
        """Sends one request and returns the response. Raises NotReady if there is none.

        With `stalled`, sending the document has no timeout, and that callback is told of each stall.
        """
        authority = f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
        target = {"printer-uri": f"{self.scheme}://{authority}{self.path}"}
        target |= {name: value for name, value in attributes.items() if name == "job-id"}  # it must come next
        first = {"attributes-charset": "utf-8", "attributes-natural-language": "en"} | target
        message = _encode(operation, first | {"requesting-user-name": self.user, **attributes}, job)
        head = (
            f"POST {self.path} HTTP/1.1\r\nHost: {authority}\r\nContent-Type: application/ipp\r\n"
            f"Content-Length: {len(message) + size}\r\nConnection: close\r\n\r\n"
        )
        log.debug("IPP %s to %s: %s %s", operation.name, authority, dict(attributes), dict(job))
        try:
            with self._connect() as connection:
                connected()
                _send(connection, itertools.chain([head.encode() + message], document), stalled)
                with closing(http.client.HTTPResponse(connection)) as http_response:
                    http_response.begin()
                    if http_response.status != 200:
                        advice = "use ipps://" if http_response.status == 426 else "check its address and who may print"
                        raise NotReady(f"{authority} answers with HTTP status {http_response.status}; {advice}")
                    return _decode(http_response.read(_MAX_RESPONSE_BYTES))
        except (OSError, http.client.HTTPException, struct.error, IndexError) as error:
            reason = getattr(error, "strerror", None) or type(error).__name__
            raise NotReady(
                f"{authority} sent no valid IPP response ({reason}); check the printer and its address"
            ) from None

    def _connect(self) -> socket.socket:
        connection = self.allowlist.connect(self.host, self.port)
        # If this process is killed, the printer must see a reset, which it cannot mistake for the end of the document.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        if self.scheme == "ipps":
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # printers sign their own certificates
            connection = context.wrap_socket(connection, server_hostname=self.host)
            shown = hashlib.sha256(connection.getpeercert(binary_form=True) or b"").digest()
            if self.fingerprint and shown != self.fingerprint:
                connection.close()
                raise NotReady(f"{self.host} has the fingerprint {shown.hex()}; if that is right, correct the address")
        return connection


def _send(connection: socket.socket, chunks: Iterable[bytes], stalled: Callable[[str | None], None] | None) -> None:
    connection.settimeout(1 if stalled else _RESPONSE_SECONDS)
    for chunk in chunks:
        while chunk:
            try:
                chunk, reason = chunk[connection.send(chunk) :], None
            except TimeoutError:
                if not stalled:
                    raise
                reason = STALLED
            if stalled:
                stalled(reason)
    connection.settimeout(30 * _RESPONSE_SECONDS if stalled else _RESPONSE_SECONDS)


def _encode(operation: Operation, attributes: Mapping[str, Any], job: Mapping[str, Any]) -> bytes:
    data = struct.pack(">BBHI", 1, 1, operation, 1)
    for group_tag, group in ((_OPERATION_GROUP, attributes), (_JOB_GROUP, job)):
        data += bytes([group_tag] if group else [])
        for name, values in group.items():
            for index, value in enumerate(values if isinstance(values, list) else [values]):
                if isinstance(value, bool):
                    tag, body = _BOOLEAN, bytes([value])
                elif isinstance(value, int):
                    tag, body = _INTEGER, struct.pack(">i", value)
                else:
                    tag, body = _TEXT_TAGS.get(name, _KEYWORD), value.encode()
                label = b"" if index else name.encode()
                data += struct.pack(">BH", tag, len(label)) + label + struct.pack(">H", len(body)) + body
    return data + bytes([_END])


def _decode(data: bytes) -> Response:
    """Parses a response. A collection's members become further values of its attribute; nothing here reads them."""
    groups: list[Attributes] = []
    offset, name = 8, ""

    def read_field() -> bytes:
        nonlocal offset
        (length,) = struct.unpack_from(">H", data, offset)
        offset += 2 + length
        return data[offset - length : offset]

    while (tag := data[offset]) != _END:
        offset += 1
        if tag < 0x10:
            groups.append({})
        else:
            name = read_field().decode(errors="replace") or name
            groups[-1].setdefault(name, []).append(_value(tag, read_field()))
    return Response(struct.unpack_from(">H", data, 2)[0], groups)


def _value(tag: int, body: bytes) -> Any:
    if tag in (_INTEGER, _BOOLEAN, _ENUM):
        return int.from_bytes(body, signed=True)
    if tag == _RESOLUTION:
        across, down, unit = struct.unpack(">iiB", body)
        return [round(dots * (2.54 if unit == 4 else 1)) for dots in (across, down)]
    if tag in _WITH_LANGUAGE:
        body = body[4 + int.from_bytes(body[:2]) :]
    return None if tag < 0x20 else printable(body.decode(errors="replace"))
