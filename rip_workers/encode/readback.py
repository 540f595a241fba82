"""Reading some rows of a plate that this package wrote, without touching the rest of the file."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from rip_workers.base.packing import Rows, pack
from rip_workers.drivers.plate import PlateShape
from rip_workers.encode import bmp

Read = Callable[[int, int], bytes]  # takes an offset and a length
_BYTES_AT_ONCE = 4 * 2**20


class _RangedFile(io.RawIOBase):
    def __init__(self, read: Read, size: int) -> None:
        self._read, self._size, self._position = read, size, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._read(self._position, max(min(len(buffer), self._size - self._position), 0))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def stored_rows(read: Read, size: int, shape: PlateShape, rows: range) -> Iterator[Rows]:
    """Yields these rows of a plate's file, top to bottom and some at a time, packed as the file holds them."""
    return _bmp_rows(read, shape, rows) if read(0, 2) == b"BM" else _tiff_rows(read, size, shape, rows)


def _bmp_rows(read: Read, shape: PlateShape, rows: range) -> Iterator[Rows]:
    stride = bmp.row_stride(shape)
    step = max(_BYTES_AT_ONCE // stride, 1)
    for top in rows[::step]:
        count = min(step, rows.stop - top)
        data = read(bmp.data_offset(shape) + (shape.height - top - count) * stride, count * stride)
        yield np.frombuffer(data, np.uint8).reshape(count, stride)[::-1, : shape.row_bytes]


def _tiff_rows(read: Read, size: int, shape: PlateShape, rows: range) -> Iterator[Rows]:
    with tifffile.TiffFile(_RangedFile(read, size), name="plate", size=size) as tiff:  # type: ignore[arg-type]
        page = tiff.pages.first
        offsets, lengths, height, compression = (
            page.dataoffsets,
            page.databytecounts,
            page.rowsperstrip,
            page.compression,
        )
    strips = range(rows.start // height, rows[-1] // height + 1)
    together = max(_BYTES_AT_ONCE // (height * shape.row_bytes), 1)
    for group in (strips[first : first + together] for first in range(0, len(strips), together)):
        start = offsets[group[0]]
        data = read(start, offsets[group[-1]] + lengths[group[-1]] - start)
        for strip in group:
            top, coded = strip * height, data[offsets[strip] - start :][: lengths[strip]]
            decoded = _decoded(coded, compression, shape, min(height, shape.height - top))
            yield decoded[max(rows.start - top, 0) : rows.stop - top]


def _decoded(strip: bytes, compression: int, shape: PlateShape, height: int) -> Rows:
    if compression == tifffile.COMPRESSION.CCITTFAX4:
        return pack(imagecodecs.ccittfax4_decode(strip, height=height, width=shape.width), 1)
    data = tifffile.TIFF.DECOMPRESSORS[compression](strip, out=height * shape.row_bytes)
    return np.frombuffer(data, np.uint8).reshape(height, shape.row_bytes)
