"""Striped TIFF, written band by band.

The directory goes last, so the choice of BigTIFF rests on the real, compressed size. Strips are cut by the plate's
width alone, so the file is the same, byte for byte, for any band height.
"""

import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.plate import PlateShape
from rip_workers.encode import group4
from rip_workers.kernels.packbits import packbits
from rip_workers.ticket import Ticket

_COMPRESSION_TAGS = {"none": 1, "g4": 4, "lzw": 5, "deflate": 8, "packbits": 32773}
SHORT, _LONG, _RATIONAL, _LONG8 = 3, 4, 5, 16
BYTE, UNDEFINED = 1, 7
_ITEM = {BYTE: "B", UNDEFINED: "B", SHORT: "H", _LONG: "I", _RATIONAL: "I", _LONG8: "Q"}
Tag = tuple[int, int, list[int]]  # its code, its type and its values
_HEADER_ROOM = 16  # enough for either form of header
_STRIP_BYTES = 2**18


def strip_rows(row_bytes: int) -> int:
    """Returns the rows in one strip: a power of two, so that the usual bands hold whole strips."""
    return min(128, 2 ** (max(_STRIP_BYTES // row_bytes, 1).bit_length() - 1))


class Strips(NamedTuple):
    """The writer's options, in place of a ticket, for an internal TIFF such as the viewer's copy."""

    compression: str
    single_strip: bool


class TiffWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: Ticket | Strips, inks: Sequence[str]) -> None:
        self._file, self._shape, self._compression = file, shape, options.compression
        self._strip_rows = strip_rows(shape.row_bytes * self._samples(inks))
        self._lengths: list[int] = []
        self._rows_seen = 0
        strips = spans(shape.height, self._strip_rows)
        self._single_strip = None
        if options.single_strip:
            self._single_strip = group4.SingleStripEncoder(shape.width)
            strips = (range(max(strip.start - 1, 0), strip.stop) for strip in strips)
        self._strips = Windows(strips)
        file.write(bytes(_HEADER_ROOM))

    def _samples(self, inks: Sequence[str]) -> int:
        return 1

    def add(self, drops: Rows) -> None:
        self._add_stored(self._shape.stored(drops))

    def _add_stored(self, stored: Rows) -> None:
        self._rows_seen += len(stored)
        for rows in self._strips.push(stored):
            self._lengths.append(self._file.write(self._compressed(np.ascontiguousarray(rows))))

    def _compressed(self, rows: Rows) -> bytes | bytearray:
        if self._single_strip:
            return self._single_strip.add(rows, first_is_context=bool(self._lengths))
        match self._compression:
            case "packbits":
                return packbits(rows)
            case "lzw":
                return imagecodecs.lzw_encode(rows.tobytes())
            case "deflate":
                return imagecodecs.deflate_encode(rows.tobytes(), level=3)
            case "g4":
                return group4.encode(rows, self._shape.width)
        return rows.tobytes()

    def finish(self) -> None:
        if self._rows_seen != self._shape.height:
            raise ValueError(f"the plate has {self._rows_seen} rows, not {self._shape.height}")
        if self._single_strip:
            self._lengths = [sum(self._lengths) + self._file.write(self._single_strip.finish())]
        self._file.write(bytes(self._file.tell() % 2))
        position = self._file.tell()
        big = position + sum(4 * len(values) for *_, values in self._tags(_LONG)) + 1024 >= 2**32
        self._file.write(_directory(self._tags(_LONG8 if big else _LONG), position, big=big))
        self._file.seek(0)
        self._file.write(
            struct.pack("<2sHHHQ", b"II", 43, 8, 0, position) if big else struct.pack("<2sHI", b"II", 42, position)
        )

    def _tags(self, offset_type: int) -> list[Tag]:
        shape = self._shape
        offsets = np.cumsum([_HEADER_ROOM, *self._lengths[:-1]]).tolist()
        across, down = (list(Fraction(dpi).limit_denominator(100_000).as_integer_ratio()) for dpi in shape.dpi)
        return [
            (256, _LONG, [shape.width]),
            (257, _LONG, [shape.height]),
            (258, SHORT, [shape.stored_bits]),
            (259, SHORT, [_COMPRESSION_TAGS[self._compression]]),
            (262, SHORT, [int(shape.negative)]),  # MinIsWhite, or MinIsBlack
            (266, SHORT, [1]),  # first dot in the highest bit
            (273, offset_type, offsets),
            (274, SHORT, [1]),  # first row at the top
            (277, SHORT, [1]),  # samples per pixel
            (278, _LONG, [shape.height if self._single_strip else min(self._strip_rows, shape.height)]),
            (279, offset_type, self._lengths),
            (282, _RATIONAL, across),
            (283, _RATIONAL, down),
            (284, SHORT, [1]),  # not planar
            (296, SHORT, [2]),  # per inch
        ]


def _directory(tags: list[Tag], position: int, *, big: bool) -> bytes:
    word = struct.Struct("<Q" if big else "<I")
    entries, overflow = struct.pack("<Q" if big else "<H", len(tags)), b""
    overflow_at = position + len(entries) + len(tags) * (4 + 2 * word.size) + word.size
    for code, kind, values in tags:
        data = struct.pack(f"<{len(values)}{_ITEM[kind]}", *values)
        if len(data) > word.size:
            data, overflow = word.pack(overflow_at + len(overflow)), overflow + data + bytes(len(data) % 2)
        count = len(values) // 2 if kind == _RATIONAL else len(values)
        entries += struct.pack("<HH", code, kind) + word.pack(count) + data.ljust(word.size, b"\0")
    return entries + word.pack(0) + overflow
