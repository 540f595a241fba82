"""Checks that a stream's data is complete. Ghostscript draws what it can of a truncated one, often silently."""

import struct
import zlib
from typing import Any

import pikepdf
from pikepdf import Array, Name, Stream

from rip_workers.raster.pdf.objects.survey import components

_INFLATE_STEP = 1 << 22
_FLATE = ["/FlateDecode"]
_SHORT_NAMES = {"/Fl": "/FlateDecode", "/DCT": "/DCTDecode", "/CCF": "/CCITTFaxDecode"}
_END_MARK = b"\xff\xd9"  # of JPEG and of JPEG 2000


def decoded(stream: Stream) -> bytes | None:
    """Returns a stream's data, or None if it is truncated or does not decode."""
    if _filters(stream) != _FLATE:
        return _decode_filters(stream, len(_filters(stream)))
    pieces: list[bytes] = []
    if not _inflate(stream, pieces.append):
        return None
    return _decode_filters(stream, 1) if "/DecodeParms" in stream else b"".join(pieces)


def image_is_whole(image: Stream) -> bool:
    """Returns whether an image has data for its rows. Lossy data is judged by its structure, without decoding it."""
    filters = _filters(image)
    if filters[-1:] == ["/CCITTFaxDecode"]:
        from rip_workers.raster.pdf.objects import fax  # it loads NumPy

        return fax.is_whole(_decode_filters(image, len(filters) - 1) or b"", image)
    is_whole = _CODECS.get(filters[-1]) if filters else None
    if is_whole:
        data = _decode_filters(image, len(filters) - 1)
        return data is not None and is_whole(data)
    sizes: list[int] = []
    if filters == _FLATE:
        _inflate(image, lambda piece: sizes.append(len(piece)))
    else:
        sizes.append(len(_decode_filters(image, len(filters)) or b""))
    return sum(sizes) >= _least_bytes(image)


def _least_bytes(image: Stream) -> int:
    """Returns the size of all rows but the last, which writers often leave a little short."""
    is_mask, space = image.get("/ImageMask") is True, image.get("/ColorSpace")
    width, height, bits = image.get("/Width"), image.get("/Height"), 1 if is_mask else image.get("/BitsPerComponent")
    if not (isinstance(width, int) and isinstance(height, int) and isinstance(bits, int)):
        return 0
    samples = components(space) or 1
    if isinstance(space, Array) and len(space) > 1 and space[0] == Name.DeviceN and isinstance(space[1], Array):
        samples = len(space[1])
    row = (width * bits * (1 if is_mask or not isinstance(samples, int) else samples) + 7) // 8
    return min(row * height, row * (height - 1) + 1)


def _filters(stream: Stream) -> list[str]:
    names = stream.get("/Filter")
    listed = [] if names is None else names if isinstance(names, Array) else [names]
    return [_SHORT_NAMES.get(str(name), str(name)) for name in listed]


def _decode_filters(stream: Stream, count: int) -> bytes | None:
    """Returns the data with its first `count` filters undone, or None if that fails."""
    data = stream.read_raw_bytes()
    if not (count and data):
        return data
    with pikepdf.new() as scratch:
        try:
            if count == len(_filters(stream)):
                return stream.read_bytes(pikepdf.StreamDecodeLevel.specialized)
            outer = scratch.make_stream(data, Filter=Array(map(Name, _filters(stream)[:count])))
            return outer.read_bytes(pikepdf.StreamDecodeLevel.specialized)
        except (pikepdf.PdfError, pikepdf.DataDecodingError):
            return None


def _inflate(stream: Stream, take: Any) -> bool:
    """Hands a Flate stream's data to `take` piece by piece. Returns whether it reached the end."""
    raw = stream.read_raw_bytes()
    inflater = zlib.decompressobj(wbits=-15)  # past the header and without the checksum, which some writers get wrong
    try:
        for start in range(2, len(raw), 1 << 16):
            data = raw[start : start + (1 << 16)]
            while not inflater.eof and (piece := inflater.decompress(data, _INFLATE_STEP)):
                take(piece)
                data = inflater.unconsumed_tail
    except zlib.error:
        return False
    return inflater.eof or len(raw) <= 2 or b"\0\0\xff\xff" in raw[-6:]  # flushed, but never closed


def _jpeg_is_whole(data: bytes) -> bool:
    last_scan = data.rfind(b"\xff\xda")
    return last_scan >= 0 and (_END_MARK in data[-64:] or data.rfind(_END_MARK) > last_scan)


def _jpeg_2000_is_whole(data: bytes) -> bool:
    return 0 <= data.find(b"\xff\x4f\xff\x51") < data.rfind(b"\xff\x93") < data.rfind(_END_MARK)


def _jbig2_is_whole(data: bytes) -> bool:
    """Follows the segments' headers, and returns whether each segment has the length that it states."""
    at = 0
    try:
        while at < len(data) - 2:  # a line end may follow
            number, flags, referred = struct.unpack_from(">IBB", data, at)
            count, at = referred >> 5, at + 6
            if count == 7:
                count = struct.unpack_from(">I", data, at - 1)[0] & 0x1FFFFFFF
                at += 3 + (count + 8) // 8
            at += count * (1 if number <= 256 else 2 if number <= 65536 else 4) + (4 if flags & 0x40 else 1)
            length = struct.unpack_from(">I", data, at)[0]
            if length == 0xFFFFFFFF:  # not stated
                return True
            at += 4 + length
    except struct.error:
        return False
    return 0 < at <= len(data)


_CODECS = {
    "/DCTDecode": _jpeg_is_whole,
    "/JPXDecode": _jpeg_2000_is_whole,
    "/JBIG2Decode": _jbig2_is_whole,
}
