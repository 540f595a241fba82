"""Tells the type of a file from its content."""

import re
import zlib
from pathlib import Path

from rip_workers.base.errors import InputError

DOS_EPS = b"\xc5\xd0\xd3\xc6"
_HEAD_BYTES = 1 << 16
_AT_START = {
    "png": rb"\x89PNG\r\n\x1a\n",
    "jpeg": rb"\xff\xd8\xff",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "gif": rb"GIF8[79]a",
    "webp": rb"RIFF....WEBP",
    "bmp": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "pnm": rb"P[1-6](\s|#[^\r\n]*+)++\d|P7\s",
    "eps": DOS_EPS,
}
_OTHERS = {
    "a zip archive or an office document": rb"PK\x03\x04",
    "a Photoshop file": rb"8BPS",
    "a HEIF or AVIF image, or a video": rb"....ftyp",
}
# Mail headers, printer job language and Mac headers may come before a document.
DOCUMENT_START = re.compile(rb"%PDF-\d|%!PS|(?:\A|(?<=[\r\n\x04])|(?<=\A\xef\xbb\xbf)|(?<=%-12345X))%!")
_SVG = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)*+<(\w+:)?svg[\s>/]", re.DOTALL)


def sniff(path: Path) -> str:
    """One of pdf, ps, eps, png, jpeg, tiff, bmp, webp, gif, pnm and svg."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    if not head:
        raise InputError("the file is empty; export or copy it again")
    for kind, signature in _AT_START.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    for other, signature in _OTHERS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"the file is {other}, which is not supported; export it as PDF, TIFF or PNG")
    if _is_svg(head):
        return "svg"
    if start := DOCUMENT_START.search(head):
        if start[0].startswith(b"%PDF"):
            return "pdf"
        return "eps" if re.match(rb"[^\r\n]*EPSF", head[start.start() :]) else "ps"
    raise InputError("the file's type is unknown; give a PDF, PS, EPS, SVG, PNG, JPEG, TIFF, BMP, WebP, GIF or PNM")


def xml_text(data: bytes) -> str:
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _is_svg(head: bytes) -> bool:
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES)
        except zlib.error:
            return False
    return bool(_SVG.match(xml_text(head)))
