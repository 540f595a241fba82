"""Request bodies as streams for blocking code, so that an upload goes straight to the store."""

import re
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from urllib.parse import unquote

import anyio
import anyio.from_thread
from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect

from rip_api.http.problems import TooLarge
from rip_api.network import ESCAPES_IN_FORMS
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Text, keyed

SILENCE_SECONDS = 120
UPLOAD_SETTING = keyed("{RIP_MAX_UPLOAD}")


def declared_length(request: Request) -> int:
    """Returns the request's Content-Length, or 0 if it has none."""
    text = request.headers.get("content-length", "")
    return int(text) if text.isdecimal() else 0


def check_size(size: int, limit: int, setting: Text) -> None:
    if size > limit:
        remedy = "send a smaller file, or raise " + setting if setting else "is it the right file?"
        raise TooLarge(f"the upload is over the limit of {limit:,} bytes; " + remedy)


def body_chunks(request: Request, *, limit: int, setting: Text = "") -> Iterator[bytes]:
    """Yields the request's body as it arrives, and raises TooLarge past `limit` bytes.

    Read it in a route's worker thread, not in the event loop. `setting` names the variable that sets the limit.
    """
    return chunks_of(request.stream(), limit=limit, setting=setting)


def chunks_of(stream: AsyncIterator[bytes], *, limit: int, setting: Text, size: int = 0) -> Iterator[bytes]:
    """Does what `body_chunks` does, for a body of which `size` bytes have been read."""

    async def receive() -> bytes:
        with suppress(TimeoutError, ClientDisconnect), anyio.fail_after(SILENCE_SECONDS):
            return await anext(stream, b"")
        raise TicketError("the upload was interrupted; send it again")

    while chunk := anyio.from_thread.run(receive):
        size += len(chunk)
        check_size(size, limit, setting)
        yield chunk


class Form:
    """A multipart form. Iterate to get each part's field and file name, and `read` that part before the next."""

    def __init__(self, request: Request, *, limit: int) -> None:
        check_size(declared_length(request), limit, UPLOAD_SETTING)
        kind, options = parse_options_header(request.headers.get("content-type"))
        if kind != b"multipart/form-data" or not 0 < len(options.get(b"boundary", b"")) <= 200:
            raise TicketError("the body must be multipart/form-data, as `curl -F file=@poster.pdf` sends it")
        self._chunks = body_chunks(request, limit=limit, setting=UPLOAD_SETTING)
        # A part's field and file name, then its pieces, then None.
        self._parsed: deque[tuple[str, str] | bytes | None] = deque()
        self._header, self._disposition = [b"", b""], b""
        self._in_part = self._complete = False
        self._parser = MultipartParser(
            options[b"boundary"],
            {
                "on_header_field": lambda data, start, end: self._grow_header(0, data[start:end]),
                "on_header_value": lambda data, start, end: self._grow_header(1, data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._begin_part,
                "on_part_data": lambda data, start, end: self._parsed.append(bytes(data[start:end])),
                "on_part_end": lambda: self._parsed.append(None),
                "on_end": lambda: setattr(self, "_complete", True),
            },
        )

    def _grow_header(self, half: int, data: bytes) -> None:
        self._header[half] += data

    def _end_header(self) -> None:
        if self._header[0].lower() == b"content-disposition":
            self._disposition = self._header[1]
        self._header = [b"", b""]

    def _begin_part(self) -> None:
        _, options = parse_options_header(self._disposition)
        field, name = (options.get(option, b"").decode(errors="replace") for option in (b"name", b"filename"))
        self._parsed.append((field, re.sub(ESCAPES_IN_FORMS, lambda found: unquote(found[0]), name)))
        self._disposition = b""

    def _fill(self) -> bool:
        while not self._parsed and not self._complete:
            try:
                self._parser.write(next(self._chunks))
            except (StopIteration, FormParserError):
                raise TicketError("the form is cut short or malformed; send it again") from None
        return bool(self._parsed)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        while self._fill():
            item = self._parsed.popleft()
            if isinstance(item, tuple):
                self._in_part = True
                yield item

    def read(self, size: int = -1, /) -> bytes:
        """Returns `size` bytes of the current part, or fewer where it ends."""
        pieces, held = [], 0
        while self._in_part and (size < 0 or held < size) and self._fill():
            piece = self._parsed.popleft()
            if not isinstance(piece, bytes):
                self._in_part = False
                break
            if 0 <= size < held + len(piece):
                self._parsed.appendleft(piece[size - held :])
                piece = piece[: size - held]
            pieces.append(piece)
            held += len(piece)
        return b"".join(pieces)
