"""JPEG 2000, as a JP2 file or a bare codestream."""

import os
import struct
from typing import IO, Any

from rip_workers.base.notices import Notice
from rip_workers.raster.images.header import Header, stated_density
from rip_workers.raster.images.picture import Picture, as_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.images.unpacked import decoded_in_child, decoders
from rip_workers.raster.source import Source

_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"
_NAMED_SPACES = {12: "cmyk", 16: "rgb", 17: "grey", 18: "rgb"}  # the decoder turns the last, sYCC, into sRGB
_PROFILE_SPACES = {b"GRAY": "grey", b"RGB ": "rgb", b"CMYK": "cmyk"}
_ALPHA, _PREMULTIPLIED_ALPHA = 1, 2
Boxes = dict[bytes, tuple[int, bytes]]  # the offset of each box's content, and that content


def _boxes(source: Source) -> Boxes:
    """Returns the first box of each kind before the codestream, and the first 64 bytes of the codestream."""
    boxes: Boxes = {}
    with open(source.path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        kind, length = (b"jp2c", size) if file.read(4) == _START else (b"", 0)
        file.seek(0)
        while kind != b"jp2c":
            source.check()
            file.seek(length, os.SEEK_CUR)
            kind, length = _box_head(file, size)
            if kind in (b"jp2h", b"res "):  # these hold further boxes
                length = 0
            elif kind in (b"colr", b"pclr", b"cdef", b"resc", b"resd"):
                boxes.setdefault(kind, (file.tell(), file.read(length)))
                length = 0
        start = file.tell()
        boxes[kind] = start, file.read(64)
        file.seek(max(start, start + length - 64))
        if _END not in file.read(64):
            raise ValueError("the pixel data is truncated")
    return boxes


def _box_head(file: IO[bytes], size: int) -> tuple[bytes, int]:
    length, kind = struct.unpack(">I4s", file.read(8))
    length = int.from_bytes(file.read(8)) - 16 if length == 1 else length - 8 if length else size - file.tell()
    if not 0 <= length <= size - file.tell():
        raise ValueError("the file is truncated")
    return kind, length


def _headers(source: Source) -> list[Header]:
    boxes = _boxes(source)
    right, bottom, left, top, bands = struct.unpack_from(">8x4I16xH", boxes[b"jp2c"][1])
    density: dict[str, Any] = {}
    box = boxes.get(b"resd") or boxes.get(b"resc")  # the display resolution, or else the capture resolution
    if box:
        down, down_by, across, across_by, down_power, across_power = struct.unpack_from(">4H2b", box[1])
        per_metre = across / (across_by or 1) * 10.0**across_power, down / (down_by or 1) * 10.0**down_power
        density = stated_density(*per_metre, 0.0254)
    pixel_bytes = 8 * (4 if b"pclr" in boxes else bands)
    return [Header(max(right - left, 0), max(bottom - top, 0), streams=False, pixel_bytes=pixel_bytes, **density)]


def _picture(source: Source, header: Header, _lenient: bool) -> Picture:
    boxes = _boxes(source)
    place, colour = boxes.get(b"colr", (0, b"\0"))
    profile = colour[3:] if colour[0] in (2, 3) else None
    space = _PROFILE_SPACES.get(profile[16:20]) if profile else _NAMED_SPACES.get(int.from_bytes(colour[3:7]))
    if colour[0] == 1 and not space:
        text = "the image's colour space is not grey, sRGB, sYCC or CMYK, so its colours may print wrongly"
        source.warn(Notice("colour_changed", text))
    bits = (boxes[b"pclr"][1][3] if b"pclr" in boxes else boxes[b"jp2c"][1][42]) % 128 + 1
    roles = {role for (role,) in struct.iter_unpack(">2xH2x", boxes[b"cdef"][1][2:])} if b"cdef" in boxes else {_ALPHA}
    image = decoded_in_child(
        source, header, decoders.jpeg2000, bits, _PREMULTIPLIED_ALPHA in roles, place if profile else None
    )
    space = "grey" if image.bands < 3 else space or "rgb"
    return as_picture(image, space, alpha=bool(roles & {_ALPHA, _PREMULTIPLIED_ALPHA}), profile=profile)


JPEG2000 = ImageReader(_headers, _picture)
