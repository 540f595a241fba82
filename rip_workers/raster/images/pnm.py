"""PBM, PGM, PPM and PAM, which the libvips wheel cannot read."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyvips

from rip_workers.raster.images.header import Header
from rip_workers.raster.images.picture import Picture, as_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.source import Source

_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_END = rb"(?:#[^\r\n]*+)?\s"
_TEXT_BYTES = 1 << 20


class _Head(NamedTuple):
    form: int  # the digit after the P
    offset: int
    width: int
    height: int
    bands: int
    top: int
    cmyk: bool = False


def _read_head(path: Path) -> _Head:
    with open(path, "rb") as file:
        start = file.read(1 << 16)
    form = int(start[1:2])
    if form == 7:
        end = start.index(b"ENDHDR\n") + 7
        fields = dict(re.findall(rb"^(\w+)[ \t]+(\w+)", start[:end], re.MULTILINE))
        width, height, bands, top = (int(fields[key]) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
        head = _Head(form, end, width, height, bands, top, fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"))
    else:
        found = re.match(rb"P\d" + _FIELD * (2 if form in (1, 4) else 3) + _END, start)
        if not found:
            raise ValueError("the header is truncated")
        top = 1 if form in (1, 4) else int(found[3])
        head = _Head(form, found.end(), int(found[1]), int(found[2]), 3 if form in (3, 6) else 1, top)
    if not (0 < head.top < 65536 and 4 * head.cmyk <= head.bands <= 5 and head.bands):
        raise ValueError("the header is invalid")
    return head


def _headers(source: Source) -> list[Header]:
    head = _read_head(source.path)
    return [Header(head.width, head.height, bilevel=head.top == head.bands == 1)]


def _picture(source: Source, _header: Header, _lenient: bool) -> Picture:
    path = source.path
    head = _read_head(path)
    deep = head.top > 255
    offset = head.offset
    if head.form <= 4:
        path = source.scratch / "samples"
        with open(source.path, "rb") as file, open(path, "wb") as samples:
            file.seek(offset)
            for values in _bits(file, head) if head.form == 4 else _numbers(file, head):
                source.check()
                samples.write((1 - values if head.form in (1, 4) else values).astype(">u2" if deep else "u1").data)
        offset = 0
    if path.stat().st_size < offset + head.width * head.height * head.bands * (1 + deep):
        raise ValueError("the pixel data is truncated")
    depth, solid = ("ushort", 65535) if deep else ("uchar", 255)
    image = pyvips.Image.rawload(str(path), head.width, head.height, head.bands, offset=offset, format=depth)
    if deep and sys.byteorder == "little":
        image = image.byteswap()
    if head.top != solid:
        image = (image * (solid / head.top) + 0.5).cast(depth)
    return as_picture(image, "cmyk" if head.cmyk else "grey" if head.bands < 3 else "rgb", alpha=True)


def _bits(file: IO[bytes], head: _Head) -> Iterator[np.ndarray]:
    stride, rows = -(-head.width // 8), chunk_rows(head.width)
    for top in range(0, head.height, rows):
        count = min(rows, head.height - top)
        data = file.read(count * stride)
        if len(data) < count * stride:
            return
        yield np.unpackbits(np.frombuffer(data, np.uint8).reshape(count, stride), axis=1, count=head.width)


def _numbers(file: IO[bytes], head: _Head) -> Iterator[np.ndarray]:
    while lines := file.readlines(_TEXT_BYTES):
        text = re.sub(rb"#[^\r\n]*", b"", b"".join(lines))
        words = re.findall(rb"[01]", text) if head.form == 1 else text.split()
        yield np.array([min(int(word), head.top) for word in words], np.uint16)


PNM = ImageReader(_headers, _picture)
