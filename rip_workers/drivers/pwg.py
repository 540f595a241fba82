"""PWG Raster, for IPP Everywhere printers: black_1, sgray_8 or srgb_8."""

import struct
from collections.abc import Iterator, Sequence
from typing import Annotated, BinaryIO, Literal

from pydantic import Field

from rip_workers.base.packing import Rows
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.format import Format, Holds
from rip_workers.drivers.options import Options
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.pwg_media import medium
from rip_workers.fields.rules import Conflict, OnPage

_HEADER_BYTES, _SIZE_NAME_AT = 1796, 1732
_BLACK, _SGRAY, _SRGB = 3, 18, 19
_MOST_PIXELS, _MOST_ROWS = 128, 256  # that one count can stand for
_BYTES_AT_ONCE = 2**18  # of one ink; this keeps the coder's arrays in the CPU's cache


class PwgOptions(Options):
    sides: Annotated[
        Literal["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
        OnPage(
            choices={
                "one-sided": "One",
                "two-sided-long-edge": "Two, long edge",
                "two-sided-short-edge": "Two, short edge",
            }
        ),
    ] = Field("one-sided", description="For pwg: print on both sides, to be turned over this edge.")


def _conflicts(options: PwgOptions, shape: PlateShape) -> Iterator[Conflict]:
    if any(dpi % 1 for dpi in shape.dpi):
        message = "format pwg holds whole numbers only; give one that the printer lists, such as 300"
        yield Conflict("dpi", message, given=("format",))
    if options.sides != "one-sided" and shape.copies > 1:
        message = "two-sided copies could share a sheet; print one at a time, or one-sided"
        yield Conflict("copies", message, against=("sides",), given=("format",))


class PwgWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: PwgOptions, inks: Sequence[str]) -> None:
        self._file, self._bits = file, shape.bits
        rows = min(max(_BYTES_AT_ONCE // shape.row_bytes, 1), _MOST_ROWS)
        self._blocks = [Windows(spans(shape.height, rows)) for _ in inks]
        file.write(_header(shape, options, is_colour=len(inks) > 1))

    def add(self, *drops: Rows) -> None:
        for plates in zip(*(blocks.push(rows) for blocks, rows in zip(self._blocks, drops, strict=True)), strict=True):
            self._file.write(compress_rows(self._channels(*plates)))

    def _channels(self, *plates: Rows) -> list[Rows]:
        """Returns the file's channels: ink at 1 bit, and lightness at 8. C, M and Y darken R, G and B respectively."""
        *colours, black = plates
        if not colours:
            return [black if self._bits == 1 else ~black]
        light = (~black).astype("u2")
        return [((~colour * light + 127) // 255).astype("u1") for colour in colours]

    def finish(self) -> None:
        pass


def _header(shape: PlateShape, options: PwgOptions, *, is_colour: bool) -> bytearray:
    name, *size = medium(shape.width / shape.dpi.x * MM_PER_INCH, shape.height / shape.dpi.y * MM_PER_INCH)
    colours, space = (3, _SRGB) if is_colour else (1, _BLACK if shape.bits == 1 else _SGRAY)
    fields: dict[int, Sequence[float]] = {
        272: [options.sides != "one-sided", *shape.dpi],  # Duplex, HWResolution
        340: [1],  # NumCopies
        352: [length / MM_PER_INCH * 72 for length in size],  # PageSize
        368: [options.sides == "two-sided-short-edge", shape.width, shape.height],  # Tumble, Width, Height
        384: [shape.bits, shape.bits * colours, shape.row_bytes * colours],  # BitsPerColor, BitsPerPixel, BytesPerLine
        400: [space],  # ColorSpace
        420: [colours],  # NumColors
        452: [0, 1, 1],  # TotalPageCount, where 0 is unknown; CrossFeedTransform, FeedTransform
        464: [0, 0, shape.width, shape.height, 0xFFFFFF],  # ImageBox, AlternatePrimary
    }
    header = bytearray(b"PwgRaster".ljust(_SIZE_NAME_AT, b"\0") + name.encode()).ljust(_HEADER_BYTES, b"\0")
    for place, numbers in fields.items():
        struct.pack_into(f">{len(numbers)}I", header, place, *map(round, numbers))
    return header


def compress_rows(channels: Sequence[Rows]) -> bytes:
    """Returns up to 256 rows, compressed. At 1 bit, a byte counts as a pixel.

    A row starts with the number of times that it repeats. Then come packets: a byte n below 128 and one pixel that
    stands for n + 1, or a byte n above 128 and 257 - n pixels as they are.
    """
    import numpy as np

    height, width = channels[0].shape
    differs = np.any([(channel[1:] != channel[:-1]).any(axis=1) for channel in channels], axis=0)
    tops = np.flatnonzero(np.append(True, differs))
    planes = [channel[tops].ravel() for channel in channels]

    new = np.append(True, np.any([plane[1:] != plane[:-1] for plane in planes], axis=0))
    new[::width] = True
    alone = new & np.append(new[1:], True)
    opens = new & ~(alone & np.append(False, alone[:-1]))  # neighbours that stand alone share a packet
    opens[::width] = True
    for step in range(_MOST_PIXELS, width, _MOST_PIXELS):
        opens[step::width] = True
    starts = np.flatnonzero(opens)
    counts = np.diff(starts, append=len(opens))
    literal = alone[starts] & (counts > 1)

    kept = alone | opens
    pixels = np.stack([plane[kept] for plane in planes], axis=1).ravel()
    sizes = np.where(literal, counts, 1) * len(planes)
    places = np.cumsum(sizes) - sizes
    # Where two bytes go to one place, the first listed comes first.
    leads = np.concatenate([np.diff(tops, append=height) - 1, np.where(literal, 257 - counts, counts - 1)])
    return np.insert(pixels, np.concatenate([places[starts % width == 0], places]), leads).tobytes()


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
    conflicts=_conflicts,
    machine="office",
    media=("A4", "letter"),
    asked=("sides",),
)
