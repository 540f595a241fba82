"""Indexed, uncompressed BMP, written band by band."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.drivers.plate import PlateShape
from rip_workers.ticket import Ticket

_HEADERS = struct.Struct("<2sI4xI IiiHHIIiiII")
_METRES_PER_INCH = 0.0254


def row_stride(shape: PlateShape) -> int:
    return -(-shape.row_bytes // 4) * 4


def data_offset(shape: PlateShape) -> int:
    return _HEADERS.size + 4 * 2**shape.stored_bits


class BmpWriter:
    """Writes one ink. Rows are stored bottom-up, the only order that every reader takes, so it seeks for each band."""

    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._file, self._shape, self._rows_left = file, shape, shape.height
        size, offset = self.file_size(shape), data_offset(shape)
        per_metre = [round(dpi / _METRES_PER_INCH) for dpi in shape.dpi]
        form = (shape.width, shape.height, 1, shape.stored_bits)
        file.write(_HEADERS.pack(b"BM", size, offset, 40, *form, 0, size - offset, *per_metre, 2**shape.stored_bits, 0))
        file.write(self._palette())

    @staticmethod
    def file_size(shape: PlateShape) -> int:
        return data_offset(shape) + row_stride(shape) * shape.height

    def _palette(self) -> bytes:
        solid = 2**self._shape.bits - 1
        amounts = [255 * min(value, solid) // solid for value in range(2**self._shape.stored_bits)]
        greys = amounts if self._shape.negative else [255 - amount for amount in amounts]
        return b"".join(bytes((grey, grey, grey, 0)) for grey in greys)

    def add(self, drops: Rows) -> None:
        stride = row_stride(self._shape)
        padded = np.zeros((len(drops), stride), np.uint8)
        padded[::-1, : self._shape.row_bytes] = self._shape.stored(drops)
        self._rows_left -= len(drops)
        self._file.seek(data_offset(self._shape) + self._rows_left * stride)
        self._file.write(padded.data)

    def finish(self) -> None:
        if self._rows_left:
            raise ValueError(f"the plate lacks {self._rows_left} of its {self._shape.height} rows")
