"""Checks that a fax (CCITT) image is complete. Its data states no length, and need not have an end mark."""

import io
import random
import re
import zlib
from typing import Any

import pikepdf
import pypdfium2
from pikepdf import Array, Dictionary, Name, Stream
from pypdfium2 import raw

from rip_workers.raster.pdf.objects.file import at

_END_MARK = re.compile("0{11}11?0{11,}1")  # two line ends in a row; no code for pixels has so many zeros
_OPTIONS = ("/K", "/Columns", "/EncodedByteAlign", "/EndOfLine")
_RANDOM_BYTES = random.Random(0).randbytes(4096)


def is_whole(data: bytes, image: Stream) -> bool:
    """Whether the data covers all rows of the image.

    Decoders do not report where the data ends. But complete data gives the same rows whatever is appended to it.
    """
    if not data:
        return False
    if _END_MARK.search("".join(f"{byte:08b}" for byte in data[-16:])):
        return True
    options = image.get("/DecodeParms")
    options = options[-1] if isinstance(options, Array) and len(options) else options
    width, height = image.get("/Width"), image.get("/Height")
    if not (isinstance(width, int) and isinstance(height, int)):
        return True
    plain = {key: value for key in _OPTIONS if isinstance(value := at(options, key), int)}
    rows = max(height - 1, 1)  # writers often leave the last a little short
    return (
        len({_checksum(data + more, width, rows, plain) for more in (b"", _RANDOM_BYTES, b"\xff" * 8 + _RANDOM_BYTES)})
        == 1
    )


def _checksum(data: bytes, width: int, height: int, options: dict[str, Any]) -> int | None:
    """Returns a checksum of the pixels, decoded by PDFium since libtiff lacks some of the codings that PDF allows."""
    with pikepdf.new() as pdf:
        image = pdf.make_stream(data, Subtype=Name.Image, Width=width, Height=height, ImageMask=True)
        image.Filter, image.DecodeParms = Name.CCITTFaxDecode, Dictionary(options)
        page = pdf.add_blank_page().obj
        page.Resources, page.Contents = Dictionary(XObject=Dictionary(I=image)), pdf.make_stream(b"/I Do")
        file = io.BytesIO()
        pdf.save(file, compress_streams=False)
    with pypdfium2.PdfDocument(file) as document:
        shown = next(document[0].get_objects(), None)
        bitmap = shown and raw.FPDFImageObj_GetBitmap(shown)
        return zlib.crc32(pypdfium2.PdfBitmap.from_raw(bitmap).buffer) if bitmap else None
