"""Apple Raster, for AirPrint printers: 8-bit grey (W8) or sRGB (SRGB24)."""

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from rip_workers.base.units import MM_PER_INCH
from rip_workers.drivers.format import Format, Holds
from rip_workers.drivers.office import OfficeOptions, RowWriter, office_conflicts
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.rules import Conflict

SIGNATURE = b"UNIRAST\0"
_OPENING = SIGNATURE + bytes(4)  # with room for the count of pages
# Bits in a pixel, colour space and sides; quality, media type and tray, which are left to the printer; size and dpi.
HEADER = struct.Struct(">BBB9xIII8x")
_SGRAY, _SRGB = 0, 1
_SIDES = {"one-sided": 1, "two-sided-short-edge": 2, "two-sided-long-edge": 3}


def _conflicts(options: OfficeOptions, shape: PlateShape) -> Iterator[Conflict]:
    yield from office_conflicts(options, shape, "urf")
    if shape.dpi.x != shape.dpi.y:
        yield Conflict("dpi", "format urf holds one number for both ways; give one, such as 300", given=("format",))


class UrfWriter(RowWriter):
    def __init__(self, file: BinaryIO, shape: PlateShape, options: OfficeOptions, inks: Sequence[str]) -> None:
        super().__init__(file, shape, options, inks, holds_ink=False)
        bits, space = (24, _SRGB) if len(inks) > 1 else (8, _SGRAY)
        file.write(HEADER.pack(bits, space, _SIDES[options.sides], shape.width, shape.height, round(shape.dpi.x)))


def first_page_size(document: BinaryIO) -> tuple[float, float]:
    """Returns the width and height of a file's first page, in millimetres."""
    document.seek(len(_OPENING))
    *_, width, height, dpi = HEADER.unpack(document.read(HEADER.size))
    return width / dpi * MM_PER_INCH, height / dpi * MM_PER_INCH


DRIVER = Format(
    "Apple Raster",
    "urf",
    "image/urf",
    Holds.JOB,
    UrfWriter,
    OfficeOptions,
    opening=_OPENING,
    page_count_at=len(SIGNATURE),
    copies="repeated",
    bits=(8,),
    inks=("K", "CMYK"),
    sends_srgb=True,
    conflicts=_conflicts,
    machine="office",
    media=("A4", "letter"),
    asked=("sides",),
)
