"""PSD and PSB. The composite that Photoshop saves after the layers is unpacked into a scratch file, row by row."""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import imagecodecs
import numpy as np
import pyvips

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.raster.images.colour import lab_to_srgb, light_to_srgb
from rip_workers.raster.images.header import Header, stated_density
from rip_workers.raster.images.photoshop import (
    CHANNEL_IDS,
    CHANNEL_LISTS,
    Resources,
    may_start_with_transparency,
    resources_in,
    spots_in,
)
from rip_workers.raster.images.picture import Picture, as_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.images.unpacked import unpacked_once
from rip_workers.raster.sizing import limit_memory
from rip_workers.raster.source import Source

_BITMAP, _GREY, _INDEXED, _RGB, _CMYK, _MULTICHANNEL, _DUOTONE, _LAB = 0, 1, 2, 3, 4, 7, 8, 9
_COLOURS = {_BITMAP: 1, _GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4, _MULTICHANNEL: 0, _DUOTONE: 1, _LAB: 3}
_RAW, _PACKBITS, _ZIP, _PREDICTED_ZIP = range(4)
_RESOLUTION, _PROFILE, _CLEAR_INDEX, _VERSION = 1005, 1039, 1047, 1057
_HIDDEN = 2  # a layer's flag
_COMPATIBLE = 'save it again with "Maximize compatibility" on, or flatten it'


class _Head(NamedTuple):
    large: bool  # a PSB
    channels: int
    height: int
    width: int
    bits: int
    mode: int
    palette: bytes
    resources: Resources
    layered: bool
    alpha: bool  # the first channel after the colours is transparency
    may_have_alpha: bool  # the file does not mark that channel as transparency, but its pixels may show it to be
    has_background: bool  # an opaque layer lies beneath all others
    offset: int  # of the composite


def _read_head(source: Source) -> _Head:
    with open(source.path, "rb") as file:
        version, channels, height, width, bits, mode = struct.unpack(">4xH6xHIIHH", file.read(26))
        if version not in (1, 2) or bits not in (1, 8, 16, 32) or not 0 < channels <= 64 or mode not in _COLOURS:
            raise ValueError("the header is invalid")
        palette, resources = _section(file, source), resources_in(_section(file, source))
        wide = 4 * version
        length, start = int.from_bytes(file.read(wide)), file.tell()
        if start + length + 2 > source.path.stat().st_size:
            raise ValueError("the file ends before its image data")
        layers = file.read(min(length, 256))
    # The count of layers is negative if the composite has transparency. Deep documents keep it in a tagged block.
    deep = re.search(rb"8B(?:IM|64)Lr(?:16|32).{%d}(..)" % wide, layers, re.DOTALL)
    count = int.from_bytes(layers[wide:][:2] if any(layers[:wide]) else deep[1] if deep else b"", signed=True)
    marked = bool(re.search(rb"8B(IM|64)Mt(rn|16|32)", layers)) or resources.get(CHANNEL_IDS, b"")[:4] == bytes(4)
    # Photoshop describes every saved selection. Other writers add transparency to a flat picture without marking it.
    implied = not count and channels == _COLOURS[mode] + 1 and resources.keys().isdisjoint(CHANNEL_LISTS)
    alpha = (count < 0 or marked or implied) and 0 < _COLOURS[mode] < channels
    may_have_alpha = count > 0 and not alpha and mode in (_GREY, _RGB, _CMYK, _LAB)
    may_have_alpha = may_have_alpha and may_start_with_transparency(channels - _COLOURS[mode], resources)
    records = layers[wide + 2 :] if any(layers[:wide]) else layers[deep.end() :] if deep else b""
    is_covered = _starts_with_background(records, wide, width, height)
    layout = version == 2, channels, height, width, bits, mode
    return _Head(*layout, palette, resources, count != 0, alpha, may_have_alpha, is_covered, start + length)


def _starts_with_background(records: bytes, wide: int, width: int, height: int) -> bool:
    """Whether the lowest layer is visible, fills the canvas, and has neither transparency nor a mask."""
    end = 18 + int.from_bytes(records[16:18]) * (2 + wide)
    if len(records) < end + 11:
        return False
    top, left, bottom, right = struct.unpack_from(">4i", records)
    is_opaque = all(records[at] < 128 for at in range(18, end, 2 + wide))  # those channels have negative numbers
    opacity, flags = records[end + 8], records[end + 10]
    fills = max(top, left) <= 0 and bottom >= height and right >= width
    return fills and is_opaque and opacity == 255 and not flags & _HIDDEN


def _section(file: IO[bytes], source: Source) -> bytes:
    length = min(int.from_bytes(file.read(4)), source.path.stat().st_size)
    limit_memory(2 * length, "the Photoshop file's metadata", source.limits)
    return file.read(length)


def _headers(source: Source) -> list[Header]:
    head = _read_head(source)
    if head.layered and head.resources.get(_VERSION, b"")[4:5] == b"\0":
        raise InputError(f"the Photoshop file has layers but no composite image; {_COMPATIBLE}")
    if head.mode == _DUOTONE:
        text = "the duotone is printed as grey; convert it to Multichannel for a plate of each ink"
        source.warn(Notice("colour_changed", text))
    across, down = struct.unpack_from(">I4xI", head.resources.get(_RESOLUTION, b"").ljust(12, b"\0"))
    return [Header(head.width, head.height, bilevel=head.bits == 1, **stated_density(across / 65536, down / 65536, 1))]


def _picture(source: Source, _header: Header, lenient: bool) -> Picture:
    head = _read_head(source)
    path = unpacked_once(source, lambda path: _unpack(head, path, source, lenient))
    depth, solid = ("ushort", 65535) if head.bits > 8 else ("uchar", 255)
    size, count = path.stat().st_size // head.channels, _COLOURS[head.mode]
    planes = [
        pyvips.Image.rawload(str(path), head.width, head.height, 1, offset=index * size, format=depth)
        for index in range(head.channels)
    ]
    image = planes[0].bandjoin(planes[1:count]) if count else planes[0].new_from_image(solid)
    is_unmarked = head.may_have_alpha and _is_transparency(planes[count], image, head, solid)
    has_alpha = head.alpha or is_unmarked
    alpha, further = planes[count] if has_alpha else None, planes[count + has_alpha :]
    if head.mode == _INDEXED:
        image = image.maplut(pyvips.Image.new_from_array(np.frombuffer(head.palette, np.uint8).reshape(3, 256).T[None]))
    elif head.mode == _LAB:
        image = (lab_to_srgb(image / solid, solid, signed=False) * solid + 0.5).cast(depth)
    if alpha is not None:
        # Undo Photoshop's blending of the composite with white. A composite darker than its alpha was not blended.
        if head.mode == _LAB or (image.invert() - alpha).max() <= solid / 32:
            image = (solid + 0.5 - image.invert() * solid / alpha).cast(depth)
        elif is_unmarked and _is_blended_with_black(image, alpha, solid):
            image = (image * solid / alpha + 0.5).cast(depth)
    elif head.mode == _INDEXED and _CLEAR_INDEX in head.resources:
        alpha = planes[0] != int.from_bytes(head.resources[_CLEAR_INDEX])
    if head.bits == 32:
        image = (light_to_srgb(image / solid) * solid + 0.5).cast(depth)
    spots = spots_in(further, head.resources, source, after_alpha=has_alpha, every=head.mode == _MULTICHANNEL)
    if len(further) > len(spots):
        text = "the Photoshop file has saved selections (alpha channels), and they are not printed"
        source.warn(Notice("not_printed", text))
    profile = None if head.mode in (_BITMAP, _LAB, _MULTICHANNEL) or head.bits == 32 else head.resources.get(_PROFILE)
    space = {1: "grey", 3: "rgb", 4: "cmyk"}[image.bands]
    picture = as_picture(image.invert() if space == "cmyk" else image, space, alpha=False, profile=profile)
    return picture._replace(alpha=alpha, spots=spots, whole=None)


def _is_transparency(channel: pyvips.Image, colour: pyvips.Image, head: _Head, solid: int) -> bool:
    """Whether an unmarked channel is transparency, as Procreate writes it, and not a saved selection.

    A composite has no artwork where it is clear, so it is all black or all white there.
    """
    if channel.min() == solid:
        return True
    if head.has_background:
        return False
    tones, is_clear = colour[0] if head.mode == _LAB else colour, channel == 0
    return is_clear.ifthenelse(tones, 0).max() == 0 or is_clear.ifthenelse(tones, solid).min() == solid


def _is_blended_with_black(colour: pyvips.Image, alpha: pyvips.Image, solid: int) -> bool:
    """Whether faint pixels have some colour, and no pixel is brighter than it is opaque."""
    return (colour - alpha).max() <= solid / 255 and (alpha < solid / 8).ifthenelse(colour, 0).max() > 0


def _unpack(head: _Head, path: Path, source: Source, lenient: bool) -> None:
    """Writes one channel after another, with 8 or 16 bits in this machine's order. Lost rows are white if `lenient`."""
    stride, dtype = -(-head.width * head.bits // 8), np.uint16 if head.bits > 8 else np.uint8
    # Without a composite, some writers store one tone. A white logo has one tone too, but its transparency varies.
    blank = head.layered and head.resources.get(_VERSION, b"")[4:5] != b"\1"
    colours, firsts = _COLOURS[head.mode], dict[bool, int]()
    with open(source.path, "rb") as file, open(path, "wb") as samples:
        rows = _stored_rows(file, head, stride)
        for index in range(head.channels * head.height):
            source.check()
            row = next(rows, b"")
            if len(row) >= stride:
                values = _samples(row[:stride], head)
            elif lenient:
                values = np.full(head.width, np.iinfo(dtype).max)
            else:
                raise ValueError("the pixel data is truncated")
            if blank and index < (colours + (head.alpha or head.may_have_alpha)) * head.height:
                first = firsts.setdefault(index < colours * head.height, values[0])
                blank = bool((values == first).all())
            samples.write(values.astype(dtype).data)
    if blank:
        text = f"the Photoshop file's picture is one flat tone; if its layers show more, {_COMPATIBLE}"
        source.warn(Notice("not_printed", text))


def _samples(row: bytes, head: _Head) -> np.ndarray:
    if head.bits == 1:
        return np.unpackbits(~np.frombuffer(row, np.uint8), count=head.width) * 255
    if head.bits == 32:
        return np.nan_to_num(np.frombuffer(row, ">f4")).clip(0, 1) * 65535 + 0.5
    return np.frombuffer(row, f">u{head.bits // 8}")


def _stored_rows(file: IO[bytes], head: _Head, stride: int) -> Iterator[bytes]:
    """Yields the rows of all channels, decompressed. A row that is damaged comes out short."""
    file.seek(head.offset)
    method = int.from_bytes(file.read(2))
    if method == _RAW:
        yield from iter(lambda: file.read(stride), b"")
    elif method == _PACKBITS:
        size = 4 if head.large else 2
        for length in np.frombuffer(file.read(head.channels * head.height * size), f">u{size}"):
            try:
                yield bytes(imagecodecs.packbits_decode(file.read(min(int(length), 4 * stride + 64))))
            except imagecodecs.PackbitsError:
                yield b""
    elif method in (_ZIP, _PREDICTED_ZIP):
        inflater = zlib.decompressobj()
        while True:
            row = b""
            while len(row) < stride:
                data = inflater.unconsumed_tail or file.read(1 << 16)
                more = inflater.decompress(data, stride - len(row))
                row += more
                if not (more or (data and not inflater.eof)):
                    return
            yield _undo_prediction(row, head.bits) if method == _PREDICTED_ZIP else row
    else:
        raise ValueError(f"compression {method}")


def _undo_prediction(row: bytes, bits: int) -> bytes:
    """Decodes a delta-encoded row. Floats are stored as byte planes: all first bytes, then all second bytes."""
    dtype = np.dtype(">u2" if bits == 16 else "u1")
    values = np.frombuffer(row, dtype).cumsum().astype(dtype)
    return (values.reshape(4, -1).T if bits == 32 else values).tobytes()


PSD = ImageReader(_headers, _picture)
