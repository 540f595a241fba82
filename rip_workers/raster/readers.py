"""The table of artwork kinds, and the detection of a file's kind from its content."""

import re
import zlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from rip_workers.base.deferred import load
from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.drivers import ready_made
from rip_workers.raster.page import Contents, Document, Page
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

ZIP = b"PK\x03\x04"
DOS_EPS = b"\xc5\xd0\xd3\xc6"
# Mail headers, printer job language and Mac headers may come before a document.
DOCUMENT_START = re.compile(rb"%PDF-\d|%!PS|(?:\A|(?<=[\r\n\x04])|(?<=\A\xef\xbb\xbf)|(?<=%-12345X))%!")
# What may come before PostScript that has no `%!`.
PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf|\x04|\x1b%-12345X|@PJL[^\n]*+|\s)*+")
HEAD_BYTES = ready_made.HEAD_BYTES
_BARE_PDF_BYTES = 1024
# These four are rarely needed, so they are compiled only then.
_PDF_OBJECT = rb"(?:\A(?:\xef\xbb\xbf)?|[\r\n])[ \t]*\d+ +\d+ +obj\s*(?:<<|\[|/|\(|\d|%)"
# A comment, a string, or a token: a name with its slash, a number or a word.
_TOKEN = rb"%[^\r\n]*|\((?:\\.|[^\\()])*+\)|\"[^\"\n]*+\"|(//|/?[^\s%()<>\[\]{}/]+)"
_OPERATOR = (
    rb"r?(move|line|curve)to|(new|close|clip)path|(rect|eo)?(fill|stroke|clip)|(show|erase)page|g?(save|restore)|arcn?"
    rb"|(find|scale|select|set)font|set(gray|\w+color|line\w+|dash|pagedevice|colorspace)|init(graphics|matrix|clip)"
    rb"|translate|scale|rotate|concat|show|(color)?image|def|bind|exch|(user|status|global)?dict|begin|mul|div"
)
_NOT_ENGLISH = rb"def|gsave|\w+(to|path|page|font)|(set|rect)\w+"
_SVG = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)*+<(\w+:)?svg[\s>/]", re.DOTALL)


class Reader(Protocol):
    """What reads one kind of artwork: a module with these four functions, or an object that has them."""

    def measure(self, source: Source) -> Contents:
        """Returns the size of each selected page within its crop, and refuses early what cannot be printed."""

    def pages(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        """Yields the pages with these numbers, or with None all of them, each drawn as its geometry says."""

    def opacity(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        """Yields the same pages with one channel: how opaque the paint is, whatever its colour."""

    def rgba(self, source: Source, size: SizeChooser) -> "ndarray":
        """Returns the first selected page as (rows, width, 4) sRGB with straight alpha."""


class Kind(NamedTuple):
    title: str
    reader: str  # where it is, below this package; it is imported only for a file of this kind
    start: bytes | None = None  # a pattern for the first bytes of every such file
    search: Callable[[bytes], bool] | None = None  # for files that have no fixed start: tests the first 64 KiB


def _document(head: bytes) -> str | None:
    """Returns pdf, ps or eps, for whichever starts first."""
    if _is_svg(head):
        return None
    start = DOCUMENT_START.search(head)
    if _is_bare_pdf(head[: start.start()] if start else head):
        return "pdf"
    if not start:
        return "ps" if _is_bare_postscript(head) else None
    if start[0].startswith(b"%PDF"):
        return "pdf"
    return "eps" if re.match(rb"[^\r\n]*EPSF", head[start.start() :]) else "ps"


def _is_bare_pdf(head: bytes) -> bool:
    """Whether a PDF's objects start within the first lines, although no header came before them."""
    return b"obj" in head and bool(re.search(_PDF_OBJECT, head[:_BARE_PDF_BYTES]))


def _is_bare_postscript(head: bytes) -> bool:
    """Whether text with no `%!` is PostScript: it starts with a /name or an operator, and uses several operators."""
    tokens = re.findall(_TOKEN, PREAMBLE.sub(b"", head, count=1))
    words = [token for token in tokens if token.strip(b"+-.0123456789") and token not in (b"true", b"false")]
    operators = set(filter(re.compile(_OPERATOR).fullmatch, words))
    if len(operators) < 2 or not any(map(re.compile(_NOT_ENGLISH).fullmatch, operators)):
        return False
    return words[0] in operators - {b"def"} or bool(re.match(rb"/[A-Za-z_$@#]", words[0]))


def _is_svg(head: bytes) -> bool:
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
        except zlib.error:
            return False
    return bool(_SVG.match(head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")))


KINDS = {
    "pdf": Kind("PDF", "pdf.reader", search=lambda head: _document(head) == "pdf"),
    "ps": Kind("PS", "postscript.reader:PS", search=lambda head: _document(head) == "ps"),
    "eps": Kind("EPS", "postscript.reader:EPS", DOS_EPS, search=lambda head: _document(head) == "eps"),
    "svg": Kind("SVG", "svg.reader", search=_is_svg),
    "png": Kind("PNG", "images.common:PNG", rb"\x89PNG\r\n\x1a\n"),
    "jpeg": Kind("JPEG", "images.common:JPEG", rb"\xff\xd8\xff"),
    "tiff": Kind("TIFF", "images.tiff:TIFF", rb"II[*+]\0|MM\0[*+]"),
    "bmp": Kind("BMP", "images.common:BMP", rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    "webp": Kind("WebP", "images.common:WEBP", rb"RIFF....WEBP"),
    "gif": Kind("GIF", "images.common:GIF", rb"GIF8[79]a"),
    "pnm": Kind("PNM", "images.pnm:PNM", rb"P[1-6](\s|#[^\r\n]*+)++\d|P7\s"),
    "psd": Kind("PSD", "images.psd:PSD", rb"8BPS"),
    "avif": Kind("AVIF", "images.heif:HEIF", rb"\0\0..ftyp(....){0,12}avif"),
    "heic": Kind("HEIC", "images.heif:HEIF", rb"\0\0..ftyp(....){0,12}(hei[cxms]|mif1)"),
    "jp2": Kind("JPEG 2000", "images.jpeg2000:JPEG2000", rb"\0\0\0\x0cjP  (?!.{8}ftypmj)|\xff\x4f\xff\x51"),
    "pwg": Kind("PWG Raster", "images.office:RASTER", rb"RaS2"),
    "urf": Kind("Apple Raster", "images.office:RASTER", rb"UNIRAST\0"),
}
PRINTERS_RASTERS = "pwg", "urf"  # each page is a whole sheet, which its sender has turned and placed
_UNSUPPORTED = {
    "a zip archive or an office document": ZIP,
    "a video, a sound or a camera's raw file": rb"(\0\0\0\x0cjP  ....)?....ftyp",
}


def reader_of(kind: str) -> Reader:
    return load("rip_workers.raster", KINDS[kind].reader)


def sniff(path: Path) -> str:
    """Returns the file's key in KINDS."""
    return kind_of(head_of(path))


def head_of(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None


def kind_of(head: bytes) -> str:
    """Returns the key in KINDS of a file that starts so.

    Magic numbers are tried first, since any file may contain `%PDF` or `%!`.
    """
    if not head:
        raise InputError("the file is empty; export or copy it again")
    for name, kind in KINDS.items():
        if kind.start and re.match(kind.start, head, re.DOTALL):
            return name
    for other, start in _UNSUPPORTED.items():
        if re.match(start, head, re.DOTALL):
            or_else = keyed(", or print the files in a zip together with {--gang}") if start == ZIP else ""
            raise InputError(f"the file is {other}, which is not supported; export it as PDF, TIFF or PNG" + or_else)
    language = ready_made.language_of(head)
    if language:
        raise ready_made.refusal(language)
    for name, kind in KINDS.items():
        if kind.search and kind.search(head):
            return name
    *titles, last = (kind.title for kind in KINDS.values())
    raise InputError(f"the file's type is unknown; give a {', '.join(titles)} or {last}")
