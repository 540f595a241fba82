"""TSPL, for TSC label printers and their many relatives: one bitmap for each page."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, BinaryIO

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.packing import Rows
from rip_workers.base.units import MM_PER_INCH
from rip_workers.drivers.format import Format, Holds, Model
from rip_workers.drivers.options import LABEL_SIZES, THERMAL_SCREEN, LabelOptions
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.rules import Conflict, OnPage
from rip_workers.fields.types import Length

_USUAL_GAP_MM = 3
_FINISHING = {None: (), "cut": ("SET CUTTER 1",), "tear": ("SET CUTTER OFF", "SET TEAR ON")}
# A printer keeps these from one job to the next. SHIFT and OFFSET are left alone: they register the operator's labels.
_RESET = "DIRECTION 0,0", "REFERENCE 0,0"


class TsplOptions(LabelOptions):
    tracking_length: Annotated[Length | None, OnPage("Length of the gap")] = Field(
        None, gt=0, le=25.4, description="For tspl: the length of the gap or the mark (usually 3mm)."
    )


def _conflicts(options: TsplOptions, shape: PlateShape) -> Iterator[Conflict]:
    if options.tracking_length and options.tracking not in ("gap", "mark"):
        message = keyed("is the length of a gap or a mark; set {tracking} to one of them")
        yield Conflict("tracking_length", message, given=("tracking", "format"))


class TsplWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: TsplOptions, inks: Sequence[str]) -> None:
        self._file, self._copies = file, shape.copies
        size = f"SIZE {_length(shape.width, shape.dpi.x)},{_length(shape.height, shape.dpi.y)}"
        lines = size, *_RESET, *_settings(options), "CLS", f"BITMAP 0,0,{shape.row_bytes},{shape.height},0,"
        file.write("\r\n".join(lines).encode())

    def add(self, drops: Rows) -> None:
        self._file.write((~drops).tobytes())  # 1 is white

    def finish(self) -> None:
        self._file.write(f"\r\nPRINT 1,{self._copies}\r\n".encode())


def _length(dots: int, dpi: float) -> str:
    """Rounds up to a tenth of a millimetre, since the printer drops whatever lies outside the size."""
    return f"{math.ceil(dots / dpi * MM_PER_INCH * 10 - 1e-6) / 10:g} mm"


def _settings(options: TsplOptions) -> Iterator[str]:
    if options.tracking:
        length = 0 if options.tracking == "continuous" else options.tracking_length or _USUAL_GAP_MM
        yield f"{'BLINE' if options.tracking == 'mark' else 'GAP'} {round(length, 2):g} mm,0 mm"
    if options.darkness is not None:
        yield f"DENSITY {options.darkness}"
    if options.speed is not None:
        yield f"SPEED {options.speed}"
    yield from _FINISHING[options.finishing]


DRIVER = Format(
    "TSPL",
    "tspl",
    "application/vnd.tsc-tspl",
    Holds.JOB,
    TsplWriter,
    TsplOptions,
    copies="counted",
    bits=(1,),
    inks=("K",),
    head_dpi=(203, 300, 600),
    ranges={"darkness": (0, 15), "speed": (1, 18)},
    conflicts=_conflicts,
    widest=32000,
    machine="label",
    models={
        "tspl-203": Model(
            "TSC or a relative (TSPL), 203 dpi",
            "TSC label printer or a relative, 4 inches wide: TSPL at 203 dpi",
            {"format": "tspl", "dpi": 203, "head_dots": 864, **THERMAL_SCREEN},
        )
    },
    media=LABEL_SIZES,
    asked=("tracking", "darkness", "speed"),
)
