"""Sends one IPP request to a printer over HTTP, and reads its response."""

import hashlib
import http.client
import itertools
import logging
import socket
import ssl
import struct
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any, NamedTuple

from rip_workers.deliver.base import STALLED, NotReady
from rip_workers.deliver.guard import Allowlist
from rip_workers.deliver.ipp.codec import (
    MEDIA_TYPE,
    Group,
    GroupTag,
    Malformed,
    Message,
    Operation,
    Tag,
    attributes_of,
    decode,
    encode,
    plain,
    tagged,
)

log = logging.getLogger(__name__)

_TEXT_TAGS = {
    "attributes-charset": Tag.CHARSET,
    "attributes-natural-language": Tag.LANGUAGE,
    "printer-uri": Tag.URI,
    "requesting-user-name": Tag.NAME,
    "job-name": Tag.NAME,
    "document-format": Tag.MEDIA_TYPE,
}
_RESPONSE_SECONDS = 10
_MAX_RESPONSE_BYTES = 2**22


class Unauthorised(Exception):
    """The HTTP status was 401 or 403, so the request did nothing. `challenges` are the ways offered to log in."""

    def __init__(self, status: int, challenges: list[str]) -> None:
        super().__init__(f"HTTP status {status}")
        self.challenges = challenges


class Response(NamedTuple):
    status: int
    groups: list[dict[str, list[Any]]]  # a collection is a dictionary of lists too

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
            f"POST {self.path} HTTP/1.1\r\nHost: {authority}\r\nContent-Type: {MEDIA_TYPE}\r\n"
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
        except (OSError, http.client.HTTPException, Malformed) as error:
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
    typed = {name: tagged(_TEXT_TAGS[name], value) for name, value in attributes.items() if name in _TEXT_TAGS}
    groups = [
        Group(GroupTag.OPERATION, attributes_of({**attributes, **typed})),
        Group(GroupTag.JOB, attributes_of(job)),
    ]
    return encode(Message((1, 1), operation, 1, [group for group in groups if group.attributes]))


def _decode(data: bytes) -> Response:
    message = decode(data)
    return Response(message.code, [plain(group.attributes) for group in message.groups])
