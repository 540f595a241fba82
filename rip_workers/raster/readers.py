"""The table of the kinds of artwork, and how a file's kind is told from its content."""

import re
import zlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from rip_workers.base.deferred import load
from rip_workers.base.errors import InputError
from rip_workers.raster.page import Document, Page
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

DOS_EPS = b"\xc5\xd0\xd3\xc6"
# Mail headers, printer job language and Mac headers may come before a document.
DOCUMENT_START = re.compile(rb"%PDF-\d|%!PS|(?:\A|(?<=[\r\n\x04])|(?<=\A\xef\xbb\xbf)|(?<=%-12345X))%!")
_HEAD_BYTES = 1 << 16
_SVG = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)*+<(\w+:)?svg[\s>/]", re.DOTALL)


class Reader(Protocol):
    """What reads one kind of artwork: a module with these three functions, or an `ImageReader`."""

    def preflight(self, source: Source, kind: str) -> Document:
        """Returns the size of each selected page, and refuses early what cannot be printed."""

    def pages(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        """Yields the pages with these numbers, or with None all that the ticket selects, turned and scaled."""

    def rgba(self, source: Source, kind: str, size: SizeChooser) -> "ndarray":
        """Returns the first selected page as (rows, width, 4) sRGB with straight alpha."""


class Kind(NamedTuple):
    title: str
    reader: str  # where it is, below this package; it is imported only for a file of this kind
    start: bytes | None = None  # a pattern for the first bytes of every such file
    search: Callable[[bytes], bool] | None = None  # for files that have no fixed start: tests the first 64 KiB


def _document(head: bytes) -> str | None:
    """Returns pdf, ps or eps, for whichever starts first."""
    if not (start := DOCUMENT_START.search(head)) or _is_svg(head):
        return None
    if start[0].startswith(b"%PDF"):
        return "pdf"
    return "eps" if re.match(rb"[^\r\n]*EPSF", head[start.start() :]) else "ps"


def _is_svg(head: bytes) -> bool:
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES)
        except zlib.error:
            return False
    return bool(_SVG.match(head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")))


KINDS = {
    "pdf": Kind("PDF", "pdf.reader", search=lambda head: _document(head) == "pdf"),
    "ps": Kind("PS", "postscript.reader", search=lambda head: _document(head) == "ps"),
    "eps": Kind("EPS", "postscript.reader", DOS_EPS, search=lambda head: _document(head) == "eps"),
    "svg": Kind("SVG", "svg.reader", search=_is_svg),
    "png": Kind("PNG", "images.common:PNG", rb"\x89PNG\r\n\x1a\n"),
    "jpeg": Kind("JPEG", "images.common:JPEG", rb"\xff\xd8\xff"),
    "tiff": Kind("TIFF", "images.tiff:TIFF", rb"II[*+]\0|MM\0[*+]"),
    "bmp": Kind("BMP", "images.common:BMP", rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    "webp": Kind("WebP", "images.common:WEBP", rb"RIFF....WEBP"),
    "gif": Kind("GIF", "images.common:GIF", rb"GIF8[79]a"),
    "pnm": Kind("PNM", "images.pnm:PNM", rb"P[1-6](\s|#[^\r\n]*+)++\d|P7\s"),
}
_UNSUPPORTED = {
    "a zip archive or an office document": rb"PK\x03\x04",
    "a Photoshop file": rb"8BPS",
    "a HEIF or AVIF image, or a video": rb"....ftyp",
}


def reader_of(kind: str) -> Reader:
    return load("rip_workers.raster", KINDS[kind].reader)


def sniff(path: Path) -> str:
    """Returns the file's key in KINDS. Fixed starts are tried first, since any file may hold a document's mark."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    if not head:
        raise InputError("the file is empty; export or copy it again")
    for name, kind in KINDS.items():
        if kind.start and re.match(kind.start, head, re.DOTALL):
            return name
    for other, start in _UNSUPPORTED.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"the file is {other}, which is not supported; export it as PDF, TIFF or PNG")
    for name, kind in KINDS.items():
        if kind.search and kind.search(head):
            return name
    *titles, last = (kind.title for kind in KINDS.values())
    raise InputError(f"the file's type is unknown; give a {', '.join(titles)} or {last}")
