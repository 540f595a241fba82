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
from rip_workers.raster.source import Source, chunk_rows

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
        head = file.read(1 << 16)
    form = int(head[1:2])
    if form == 7:
        end = head.index(b"ENDHDR\n") + 7
        fields = dict(re.findall(rb"^(\w+)[ \t]+(\w+)", head[:end], re.MULTILINE))
        width, height, bands, top = (int(fields[key]) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
        layout = _Head(form, end, width, height, bands, top, fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"))
    elif found := re.match(rb"P\d" + _FIELD * (2 if form in (1, 4) else 3) + _END, head):
        top = 1 if form in (1, 4) else int(found[3])
        layout = _Head(form, found.end(), int(found[1]), int(found[2]), 3 if form in (3, 6) else 1, top)
    else:
        raise ValueError("the header breaks off")
    if not (0 < layout.top < 65536 and 4 * layout.cmyk <= layout.bands <= 5 and layout.bands):
        raise ValueError("the header is wrong")
    return layout


def pnm_header(path: Path) -> Header:
    layout = _read_head(path)
    return Header(layout.width, layout.height, bilevel=layout.top == layout.bands == 1)


def pnm_picture(path: Path, task: Source) -> Picture:
    layout = _read_head(path)
    deep = layout.top > 255
    offset = layout.offset
    if layout.form <= 4:
        with open(path, "rb") as file, open(path := task.scratch / "samples", "wb") as samples:
            file.seek(offset)
            for values in _bits(file, layout) if layout.form == 4 else _numbers(file, layout):
                task.check()
                samples.write((1 - values if layout.form in (1, 4) else values).astype(">u2" if deep else "u1").data)
        offset = 0
    if path.stat().st_size < offset + layout.width * layout.height * layout.bands * (1 + deep):
        raise ValueError("the pixels break off")
    depth, solid = ("ushort", 65535) if deep else ("uchar", 255)
    image = pyvips.Image.rawload(str(path), layout.width, layout.height, layout.bands, offset=offset, format=depth)
    if deep and sys.byteorder == "little":
        image = image.byteswap()
    if layout.top != solid:
        image = (image * (solid / layout.top) + 0.5).cast(depth)
    return as_picture(image, "cmyk" if layout.cmyk else "grey" if layout.bands < 3 else "rgb", alpha=True)


def _bits(file: IO[bytes], layout: _Head) -> Iterator[np.ndarray]:
    stride, rows = -(-layout.width // 8), chunk_rows(layout.width)
    for top in range(0, layout.height, rows):
        count = min(rows, layout.height - top)
        if len(data := file.read(count * stride)) < count * stride:
            return
        yield np.unpackbits(np.frombuffer(data, np.uint8).reshape(count, stride), axis=1, count=layout.width)


def _numbers(file: IO[bytes], layout: _Head) -> Iterator[np.ndarray]:
    while lines := file.readlines(_TEXT_BYTES):
        text = re.sub(rb"#[^\r\n]*", b"", b"".join(lines))
        words = re.findall(rb"[01]", text) if layout.form == 1 else text.split()
        yield np.array([min(int(word), layout.top) for word in words], np.uint16)
