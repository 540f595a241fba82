"""ZPL, for Zebra label printers: one label format for each page."""

import base64
import binascii
import zlib
from collections.abc import Sequence
from typing import Annotated, BinaryIO, Literal

from pydantic import Field

from rip_workers.base.packing import Rows
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.format import Format, Holds, Model
from rip_workers.drivers.options import LABEL_SIZES, THERMAL_SCREEN, LabelOptions
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.rules import OnPage

_FIELD_BYTES = 99_999  # the most that one ^GF may hold, so a longer label is a stack of fields
_TRACKING = {None: "", "gap": "^MNY", "mark": "^MNM", "continuous": "^MNN"}
_FINISHING = {None: "", "cut": "^MMC", "tear": "^MMT"}
# A printer keeps these from one job to the next: the origin, the shift to the left, and turned, mirrored or reversed
# printing. ^LT is left alone, since operators set it to register their labels.
_RESET = "^LH0,0^LS0^PON^PMN^LRN"


class ZplOptions(LabelOptions):
    zpl_encoding: Annotated[Literal["z64", "hex"], OnPage("ZPL encoding")] = Field(
        "z64", description="z64 is smaller; old firmware needs hex."
    )


class ZplWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: ZplOptions, inks: Sequence[str]) -> None:
        self._file, self._copies, self._top = file, shape.copies, 0
        self._coded = _z64 if options.zpl_encoding == "z64" else _hex
        self._fields = Windows(spans(shape.height, _FIELD_BYTES // shape.row_bytes))
        darkness = "" if options.darkness is None else f"~SD{options.darkness:02d}"
        speed = "" if options.speed is None else f"^PR{options.speed}"
        media = _TRACKING[options.tracking] + _FINISHING[options.finishing]
        file.write(f"^XA{darkness}{speed}{media}^PW{shape.width}^LL{shape.height}\n{_RESET}\n".encode())

    def add(self, drops: Rows) -> None:
        for rows in self._fields.push(drops):
            sizes = f"{rows.size},{rows.size},{rows.shape[1]}"
            self._file.write(f"^FO0,{self._top}^GFA,{sizes},{self._coded(rows)}^FS\n".encode())
            self._top += len(rows)

    def finish(self) -> None:
        self._file.write(f"^PQ{self._copies}^XZ\n".encode())


def _z64(rows: Rows) -> str:
    text = base64.b64encode(zlib.compress(rows.tobytes()))
    return f":Z64:{text.decode()}:{binascii.crc_hqx(text, 0):04X}"


def _hex(rows: Rows) -> str:
    """Returns the rows in hexadecimal. A comma leaves the rest of a row blank, and a colon repeats the row above."""
    lines = [row.tobytes() for row in rows]
    return "".join(
        ":" if line == above else line.rstrip(b"\0").hex().upper() + ("" if line[-1] else ",")
        for above, line in zip([None, *lines], lines, strict=False)
    )


def _zebra(dpi: int, head_dots: int) -> Model:
    keys = {"format": "zpl", "dpi": dpi, "head_dots": head_dots, **THERMAL_SCREEN}
    return Model(f"Zebra (ZPL), {dpi} dpi", f"Zebra label printer, 4 inches wide: ZPL at {dpi} dpi", keys)


DRIVER = Format(
    "ZPL",
    "zpl",
    "application/vnd.zebra-zpl",
    Holds.JOB,
    ZplWriter,
    ZplOptions,
    copies="counted",
    bits=(1,),
    inks=("K",),
    head_dpi=(152, 203, 300, 600),
    ranges={"darkness": (0, 30), "speed": (1, 14)},
    widest=32000,
    longest=32000,
    machine="label",
    models={"zebra-203": _zebra(203, 832), "zebra-300": _zebra(300, 1280)},
    media=LABEL_SIZES,
    asked=("tracking", "darkness", "speed"),
)
