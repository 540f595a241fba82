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
_RANGE, _BEGIN_COLLECTION, _END_COLLECTION, _MEMBER_NAME = 0x33, 0x34, 0x37, 0x4A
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
_MAX_DEPTH = 16  # of collections within collections


class Operation(IntEnum):
    PRINT_JOB = 2
    VALIDATE_JOB = 4
    CREATE_JOB = 5
    SEND_DOCUMENT = 6
    CANCEL_JOB = 8
    GET_JOB_ATTRIBUTES = 9
    GET_JOBS = 10
    GET_PRINTER_ATTRIBUTES = 11


class Unauthorised(Exception):
    """The HTTP status was 401 or 403, so the request did nothing. `challenges` are the ways offered to log in."""

    def __init__(self, status: int, challenges: list[str]) -> None:
        super().__init__(f"HTTP status {status}")
        self.challenges = challenges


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

    def __repr__(self) -> str:
        return f"Endpoint({self.scheme}://{self.host}:{self.port}{self.path})"  # without the password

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
        authorization: str | None = None,
    ) -> Response:
        """Sends one request and returns the response. Raises NotReady if there is none, or Unauthorised.

        With `stalled`, sending the document has no timeout, and that callback is told of each stall.
        """
        authority = f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
        target = {"printer-uri": f"{self.scheme}://{authority}{self.path}"}
        target |= {name: value for name, value in attributes.items() if name == "job-id"}  # it must come next
        first = {"attributes-charset": "utf-8", "attributes-natural-language": "en"} | target
        message = _encode(operation, first | {"requesting-user-name": self.user, **attributes}, job)
        head = (
            f"POST {self.path} HTTP/1.1\r\nHost: {authority}\r\nContent-Type: application/ipp\r\n"
            f"Content-Length: {len(message) + size}\r\nConnection: close\r\n"
        )
        head += f"Authorization: {authorization}\r\n\r\n" if authorization else "\r\n"
        log.debug("IPP %s to %s: %s %s", operation.name, authority, dict(attributes), dict(job))
        try:
            with self._connect() as connection:
                connected()
                try:
                    _send(connection, itertools.chain([head.encode() + message], document), stalled)
                except ConnectionError:  # a printer may ask for a login and hang up, without reading the document
                    with closing(http.client.HTTPResponse(connection)) as http_response:
                        _begin(http_response)
                    raise
                with closing(http.client.HTTPResponse(connection)) as http_response:
                    _begin(http_response)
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


def _begin(response: http.client.HTTPResponse) -> None:
    """Reads a response's status and headers. Raises Unauthorised if they say so."""
    response.begin()
    if response.status in (401, 403):
        raise Unauthorised(response.status, response.headers.get_all("WWW-Authenticate") or [])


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
                data += _encode_value("" if index else name, value, _TEXT_TAGS.get(name, _KEYWORD))
    return data + bytes([_END])


def _encode_value(name: str, value: Any, text_tag: int = _KEYWORD) -> bytes:
    """Returns one value under its name, which is empty for further values and within a collection."""
    if isinstance(value, Mapping):
        members = (_field(_MEMBER_NAME, "", key.encode()) + _encode_value("", item) for key, item in value.items())
        return _field(_BEGIN_COLLECTION, name, b"") + b"".join(members) + _field(_END_COLLECTION, "", b"")
    if isinstance(value, bool):
        return _field(_BOOLEAN, name, bytes([value]))
    if isinstance(value, int):
        return _field(_INTEGER, name, struct.pack(">i", value))
    return _field(text_tag, name, value.encode())


def _field(tag: int, name: str, body: bytes) -> bytes:
    return struct.pack(">BH", tag, len(name)) + name.encode() + struct.pack(">H", len(body)) + body


def _decode(data: bytes) -> Response:
    """Parses a response. A collection becomes a dictionary, which has a list of values for each member."""
    groups: list[Attributes] = []
    open_collections: list[tuple[Attributes, str]] = []  # each with the name that it is a value of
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
            open_collections.clear()
            continue
        label, body = read_field().decode(errors="replace"), read_field()
        if tag == _END_COLLECTION:
            name = open_collections.pop()[1] if open_collections else name
        elif tag == _MEMBER_NAME:
            name = printable(body.decode(errors="replace"))
        else:
            if label:  # a new attribute also ends a collection that the printer left open
                name, open_collections = label, []
            value = {} if tag == _BEGIN_COLLECTION else _value(tag, body)
            (open_collections[-1][0] if open_collections else groups[-1]).setdefault(name, []).append(value)
            if tag == _BEGIN_COLLECTION:
                open_collections.append((value, name))
            if len(open_collections) > _MAX_DEPTH:
                raise IndexError
    return Response(struct.unpack_from(">H", data, 2)[0], groups)


def _value(tag: int, body: bytes) -> Any:
    if tag in (_INTEGER, _BOOLEAN, _ENUM):
        return int.from_bytes(body, signed=True)
    if tag == _RESOLUTION:
        across, down, unit = struct.unpack(">iiB", body)
        return [round(dots * (2.54 if unit == 4 else 1)) for dots in (across, down)]
    if tag == _RANGE:
        return [int.from_bytes(half, signed=True) for half in (body[:4], body[4:])]
    if tag in _WITH_LANGUAGE:
        body = body[4 + int.from_bytes(body[:2]) :]
    return None if tag < 0x20 else printable(body.decode(errors="replace"))
