"""The document of a request: its format, and its bytes as they arrive."""

import zlib
from collections.abc import Callable, Iterator

from rip_api.ipp.offer import Offer
from rip_api.ipp.request import Refusal, Request
from rip_workers.base.errors import InputError
from rip_workers.deliver.ipp.codec import Status, Tag
from rip_workers.drivers import ready_made
from rip_workers.raster.readers import kind_of
from rip_workers.store.queries import Record
from rip_workers.ticket.formats import FORMATS

ANY_FORMAT = "application/octet-stream"
COMPRESSIONS = {"none": None, "deflate": -zlib.MAX_WBITS, "gzip": 16 + zlib.MAX_WBITS}  # with zlib's `wbits`
_ARTWORK = "application/pdf", "image/jpeg", "image/png", "image/pwg-raster", "image/urf"
_CUPS_RAW = "application/vnd.cups-raw"
_CHUNK_BYTES = 2**18


def formats_of(printer: Record, offer: Offer) -> list[str]:
    """Returns the media types that a printer takes, the best first."""
    row = offer.ticket.file_format
    own = [row.media_type, _CUPS_RAW] if printer.pass_through and row.is_language else []
    return list(dict.fromkeys([*_ARTWORK, *own, ANY_FORMAT]))


def require_known(request: Request, offer: Offer) -> None:
    """Raises Refusal for a format or a compression that the printer does not take."""
    if (request.value("compression", Tag.KEYWORD) or "none") not in COMPRESSIONS:
        raise request.unsupported("compression", Status.COMPRESSION_NOT_SUPPORTED, "use gzip, deflate or none")
    stated, formats = _stated_format(request), formats_of(request.printer, offer)
    if stated not in formats:
        row = FORMATS[offer.ticket.format]
        is_ready_made = row.is_language and stated in (row.media_type, _CUPS_RAW)
        message = str(ready_made.refusal(offer.ticket.format)) if is_ready_made else f"send {', '.join(formats)}"
        raise request.unsupported("document-format", Status.FORMAT_NOT_SUPPORTED, message)


def _stated_format(request: Request) -> str:
    return (request.value("document-format", Tag.MEDIA_TYPE) or ANY_FORMAT).partition(";")[0].strip().lower()


class Document:
    """A request's document, uncompressed, to be read once. `on_progress` is called for each piece that arrives."""

    def __init__(self, request: Request, on_progress: Callable[[], None] = lambda: None) -> None:
        self._request, self._on_progress = request, on_progress
        wbits = COMPRESSIONS[request.value("compression", Tag.KEYWORD) or "none"]
        limit = request.services.limits.max_upload
        self._chunks = _inflated(request.document, wbits, limit) if wbits else request.document
        self._held = bytearray()
        self._fill(ready_made.HEAD_BYTES)
        self.head = bytes(self._held[: ready_made.HEAD_BYTES])

    def _fill(self, size: int) -> None:
        while (size < 0 or len(self._held) < size) and (chunk := next(self._chunks, None)) is not None:
            self._held += chunk
            self._on_progress()

    def read(self, size: int = -1, /) -> bytes:
        self._fill(size)
        data = bytes(self._held if size < 0 else self._held[:size])
        del self._held[: len(data)]
        return data

    def kind(self, offer: Offer) -> str:
        """Returns the kind of artwork, or the printer's language. Raises Refusal if the printer takes neither."""
        language, request = ready_made.language_of(self.head), self._request
        if not self.head:
            raise Refusal(Status.BAD_REQUEST, "the request has no document")
        try:
            if language:
                takes = request.printer.pass_through
                ready_made.require_taken(language, format_name=offer.ticket.format, pass_through=takes)
            return language or kind_of(self.head)
        except InputError as error:
            is_other = language or _stated_format(request) not in _ARTWORK
            raise Refusal(Status.FORMAT_NOT_SUPPORTED if is_other else Status.FORMAT_ERROR, str(error)) from None


def _inflated(chunks: Iterator[bytes], wbits: int, limit: int) -> Iterator[bytes]:
    inflater, size, has_begun = zlib.decompressobj(wbits), 0, False
    damaged = Refusal(Status.COMPRESSION_ERROR, "the compressed document is damaged or cut short; print it again")
    for chunk in chunks:
        has_begun = has_begun or bool(chunk)
        while True:
            try:
                piece = inflater.decompress(chunk, _CHUNK_BYTES)
            except zlib.error:
                raise damaged from None
            chunk, size = inflater.unconsumed_tail, size + len(piece)
            if inflater.unused_data:
                raise damaged
            if size > limit:
                raise Refusal(Status.TOO_LARGE, f"the document is over the server's limit of {limit:,} bytes")
            yield piece
            if inflater.eof or not (chunk or piece):
                break
    if has_begun and not inflater.eof:
        raise damaged
