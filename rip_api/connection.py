"""The client's requests: how they reach a server, and which error each refusal becomes."""

import json
import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self
from urllib.parse import quote

import httpx

from rip_api.network import DEFAULT_PORT, LOOPBACK, is_loopback, url_of
from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.names import printable

log = logging.getLogger(__name__)
_SUBMIT_TRIES = 3


class NotOnServer(TicketError):
    """The server has no such job or file."""


class _Unreachable(ServiceError):
    """No answer came, so the request may or may not have had its effect."""


class Connection:
    def __init__(self, server: str | None = None, *, token: str | None = None, as_flags: bool = False) -> None:
        self.server = server or os.environ.get("RIP_SERVER") or url_of(LOOPBACK, DEFAULT_PORT)
        token = token or os.environ.get("RIP_API_TOKEN")
        try:
            address = httpx.URL(self.server)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise TicketError(f"{self.server!r} is not a server's address; write it like http://127.0.0.1:8000")
        self._http = httpx.Client(
            base_url=f"{self.server.rstrip('/')}/api/v1",
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=httpx.Timeout(120, connect=5),
            trust_env=not is_loopback(address.host),  # a proxy cannot reach this machine's loopback
        )
        if as_flags:
            self._http.headers["Rip-Wording"] = "flags"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    @contextmanager
    def _stream(self, method: str, *parts: str, **options: Any) -> Iterator[httpx.Response]:
        log.debug("%s %s", method, "/".join(parts))
        try:
            with self._http.stream(
                method, "/".join(quote(printable(str(part)), safe="") for part in parts), **options
            ) as response:
                if not response.is_success:
                    raise _error_from(response)
                yield response
        except httpx.RequestError as error:
            raise _Unreachable(
                f"no answer from {self.server} ({error}); start `rip serve`, or check the address"
            ) from None

    def _call(self, method: str, *parts: str, **options: Any) -> Any:
        with self._stream(method, *parts, **options) as response:
            try:
                return json.loads(response.read() or "null")
            except ValueError:
                raise ServiceError(f"{self.server} is not a Stochastic RIP server; check the address") from None

    def _post_once(self, *parts: str, headers: Mapping[str, str], **options: Any) -> Any:
        """Asks again if no answer comes. `headers` must hold an idempotency key."""
        for _ in range(_SUBMIT_TRIES - 1):
            try:
                return self._call("POST", *parts, headers=headers, **options)
            except _Unreachable:
                time.sleep(0.5)
        return self._call("POST", *parts, headers=headers, **options)


def _error_from(response: httpx.Response) -> RipError:
    """Returns the error to raise for an answer that is not a success."""
    try:
        body = json.loads(response.read())
        detail, fields, keys = body["detail"], body["fields"], body.get("keys", ())
    except (ValueError, KeyError, TypeError):  # a proxy or another program answered, so nothing is known of the job
        return ServiceError(
            f"{response.url.netloc.decode()} answered with status {response.status_code}; check the address"
        )
    match response.status_code:
        case 404:
            return NotOnServer(detail)
        case 413:
            return InputError(detail)
        case 422 if body.get("code") == "ready_made":
            return InputError(detail, code="ready_made", keys=keys)
        case 403 if body.get("code") == "not_allowed":
            return TicketError(detail, keys=keys)
        case 409 | 422:
            return TicketError(detail, fields=fields, keys=keys)
    return ServiceError(detail)
