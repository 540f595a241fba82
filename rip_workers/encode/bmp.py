"""Indexed, uncompressed BMP, written band by band."""

import struct
from typing import BinaryIO

import numpy as np

from rip_workers.encode.layout import Layout
from rip_workers.encode.packing import Rows
from rip_workers.errors import TicketError

_HEADERS = struct.Struct("<2sI4xI IiiHHIIiiII")
_METRES_PER_INCH = 0.0254


def row_stride(layout: Layout) -> int:
    return -(-layout.row_bytes // 4) * 4


def data_offset(layout: Layout) -> int:
    return _HEADERS.size + 4 * 2**layout.stored_bits


def check_size(layout: Layout) -> int:
    """The file's size, which BMP holds in 32 bits."""
    size = data_offset(layout) + row_stride(layout) * layout.height
    if size >= 2**32:
        raise TicketError(
            f"a {layout.width} x {layout.height} BMP at {layout.stored_bits} bits would take {size / 2**30:.1f} GiB, "
            "and BMP ends at 4 GiB; use format tiff, or a lower dpi"
        )
    return size


class BmpWriter:
    """Rows are stored bottom-up, the only order that every reader takes, so each band is placed by seeking."""

    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        self._file, self._layout, self._rows_left = file, layout, layout.height
        size, offset = check_size(layout), data_offset(layout)
        per_metre = [round(dpi / _METRES_PER_INCH) for dpi in layout.dpi]
        shape = (layout.width, layout.height, 1, layout.stored_bits)
        file.write(
            _HEADERS.pack(b"BM", size, offset, 40, *shape, 0, size - offset, *per_metre, 2**layout.stored_bits, 0)
        )
        file.write(self._palette())

    def _palette(self) -> bytes:
        solid = 2**self._layout.bits - 1
        amounts = [255 * min(value, solid) // solid for value in range(2**self._layout.stored_bits)]
        greys = amounts if self._layout.negative else [255 - amount for amount in amounts]
        return b"".join(bytes((grey, grey, grey, 0)) for grey in greys)

    def add(self, drops: Rows) -> None:
        stride = row_stride(self._layout)
        padded = np.zeros((len(drops), stride), np.uint8)
        padded[::-1, : self._layout.row_bytes] = self._layout.stored(drops)
        self._rows_left -= len(drops)
        self._file.seek(data_offset(self._layout) + self._rows_left * stride)
        self._file.write(padded.data)

    def finish(self) -> None:
        if self._rows_left:
            raise ValueError(f"the plate lacks {self._rows_left} of its {self._layout.height} rows")
