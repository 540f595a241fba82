"""PWG Raster, for IPP Everywhere printers: black_1, black_8, sgray_8 or srgb_8."""

import struct
from collections.abc import Sequence
from functools import partial
from typing import Annotated, BinaryIO, Literal

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH
from rip_workers.drivers.format import Format, Holds
from rip_workers.drivers.office import OfficeOptions, RowWriter, office_conflicts, reversals
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.pwg_media import medium
from rip_workers.fields.rules import OnPage, only_if

HEADER_BYTES, _SIZE_NAME_AT = 1796, 1732
_BLACK, _SGRAY, _SRGB = 3, 18, 19
_MINUS_ONE = 2**32 - 1


class PwgOptions(OfficeOptions):
    grey_type: Annotated[
        Literal["sgray", "black"],
        only_if(
            lambda ticket: ticket.bits == 8 and ticket.inks.is_grey,
            keyed("it is for {bits} 8 and {inks} K"),
            "bits",
            "inks",
        ),
        OnPage("Grey is sent as", {"sgray": "Lightness (sgray_8)", "black": "Ink (black_8)"}),
    ] = Field("sgray", description="For pwg: send 8-bit grey as sgray_8 or as black_8. An IPP printer tells it.")


class PwgWriter(RowWriter):
    def __init__(self, file: BinaryIO, shape: PlateShape, options: PwgOptions, inks: Sequence[str]) -> None:
        super().__init__(file, shape, options, inks, holds_ink=_holds_ink(shape, options))
        file.write(_header(shape, options, is_colour=len(inks) > 1))


def _holds_ink(shape: PlateShape, options: PwgOptions) -> bool:
    return shape.bits == 1 or options.grey_type == "black"


def _header(shape: PlateShape, options: PwgOptions, *, is_colour: bool) -> bytearray:
    name, *size = medium(shape.width / shape.dpi.x * MM_PER_INCH, shape.height / shape.dpi.y * MM_PER_INCH)
    colours, space = (3, _SRGB) if is_colour else (1, _BLACK if _holds_ink(shape, options) else _SGRAY)
    transforms = [_MINUS_ONE if is_reversed else 1 for is_reversed in reversals(shape, options)]
    fields: dict[int, Sequence[float]] = {
        272: [options.sides != "one-sided", *shape.dpi],  # Duplex, HWResolution
        340: [1],  # NumCopies
        352: [length / MM_PER_INCH * 72 for length in size],  # PageSize
        368: [options.sides == "two-sided-short-edge", shape.width, shape.height],  # Tumble, Width, Height
        384: [shape.bits, shape.bits * colours, shape.row_bytes * colours],  # BitsPerColor, BitsPerPixel, BytesPerLine
        400: [space],  # ColorSpace
        420: [colours],  # NumColors
        452: [0, *transforms],  # TotalPageCount, where 0 is unknown; CrossFeedTransform, FeedTransform
        464: [0, 0, shape.width, shape.height, 0xFFFFFF],  # ImageBox, AlternatePrimary
    }
    header = bytearray(b"PwgRaster".ljust(_SIZE_NAME_AT, b"\0") + name.encode()).ljust(HEADER_BYTES, b"\0")
    for place, numbers in fields.items():
        struct.pack_into(f">{len(numbers)}I", header, place, *map(round, numbers))
    return header


def first_page_size(document: BinaryIO) -> tuple[float, float]:
    """Returns the width and height of a file's first page, in millimetres."""
    across, down, width, height = struct.unpack(">280xII88xII", document.read(384))
    return width / across * MM_PER_INCH, height / down * MM_PER_INCH


DRIVER = Format(
    "PWG Raster",
    "pwg",
    "image/pwg-raster",
    Holds.JOB,
    PwgWriter,
    PwgOptions,
    opening=b"RaS2",
    copies="repeated",
    bits=(1, 8),
    inks=("K", "CMYK"),
    sends_srgb=True,
    conflicts=partial(office_conflicts, name="pwg"),
    machine="office",
    media=("A4", "letter"),
    asked=("sides",),
)
