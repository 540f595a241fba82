"""Reads PWG Raster and Apple Raster with libcups."""

import ctypes
import struct
import tempfile
from typing import NamedTuple

import numpy as np


class RasterPage(NamedTuple):
    dpi: int
    space: int  # 3 is black, 18 sGray and 19 sRGB
    bits: int  # of a pixel
    duplex: tuple[int, int]  # Duplex and Tumble
    transforms: tuple[int, int]  # across and along the feed
    pixels: np.ndarray

    @property
    def inked(self):
        marks = self.pixels != (0 if self.space == 3 else 255)
        return marks.any(axis=2) if marks.ndim == 3 else marks


def read_raster(data):
    cups = ctypes.CDLL("libcups.so.2")
    cups.cupsRasterOpen.restype = ctypes.c_void_p
    pages, header = [], ctypes.create_string_buffer(1796)
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        stream = ctypes.c_void_p(cups.cupsRasterOpen(file.fileno(), 0))
        while cups.cupsRasterReadHeader2(stream, header):
            duplex, dpi, tumble, width, height, bits, row_bytes, space, *transforms = (
                struct.unpack_from("i", header, place)[0]
                for place in (272, 276, 368, 372, 376, 388, 392, 400, 456, 460)
            )
            rows = np.empty((height, row_bytes), np.uint8)
            assert cups.cupsRasterReadPixels(stream, ctypes.c_void_p(rows.ctypes.data), rows.size) == rows.size
            pixels = np.unpackbits(rows, axis=1)[:, :width] if bits == 1 else rows.reshape(height, width, -1).squeeze()
            pages.append(RasterPage(dpi, space, bits, (duplex, tumble), tuple(transforms), pixels))
        cups.cupsRasterClose(stream)
    return pages
