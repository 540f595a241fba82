"""ESC/POS, for receipt printers: each page as a stack of raster blocks."""

import re
import struct
from collections.abc import Sequence
from typing import BinaryIO, Literal

from rip_workers.base.errors import InputError
from rip_workers.base.packing import Rows
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.format import Format, Holds, Model
from rip_workers.drivers.options import THERMAL_SCREEN, ThermalOptions
from rip_workers.drivers.plate import PlateShape

_BLOCK_BYTES, _BLOCK_ROWS = 4096, 255  # at most; larger blocks overflow small printers' buffers
_RASTER = b"\x1dv0\x00"  # GS v 0, dot for dot
_DARKNESS, _SPEED = b"\x1d(K\x02\x001", b"\x1d(K\x02\x002"  # GS ( K, functions 49 and 50
_FINISHING = {None: b"", "cut": b"\x1dVB\x00", "tear": b"\x1bd\x04"}  # feed to the knife and cut; feed four lines

# A printer obeys its real-time commands (DLE DC4) even inside a picture. A pale tint may by chance contain the
# bytes that open the cash drawer, so that command is disabled (GS ( D) around such a block. The command that clears
# the buffer cannot be disabled.
_OPENS_DRAWER = re.compile(rb"\x10\x14\x01[\x00\x01][\x01-\x08]")
_DRAWER_OFF, _DRAWER_ON = b"\x1d(D\x03\x00\x14\x01\x00", b"\x1d(D\x03\x00\x14\x01\x01"
_CLEARS_BUFFER = b"\x10\x14\x08\x01\x03\x14\x01\x06\x02\x08"


class EscposWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: ThermalOptions, inks: Sequence[str]) -> None:
        self._file, self._ending = file, _FINISHING[options.finishing]
        self._blocks = Windows(spans(shape.height, min(_BLOCK_BYTES // shape.row_bytes, _BLOCK_ROWS)))
        for command, value in ((_DARKNESS, options.darkness), (_SPEED, options.speed)):
            if value is not None:
                file.write(command + struct.pack("b", value))

    def add(self, drops: Rows) -> None:
        for rows in self._blocks.push(drops):
            block = _RASTER + struct.pack("<HH", rows.shape[1], len(rows)) + rows.tobytes()
            if _CLEARS_BUFFER in block:
                raise InputError("some dots form a command that resets a receipt printer; change the width a little")
            self._file.write(_DRAWER_OFF + block + _DRAWER_ON if _OPENS_DRAWER.search(block) else block)

    def finish(self) -> None:
        self._file.write(self._ending)


def _receipt_printer(paper_mm: int, head_dots: int, finishing: Literal["cut", "tear"]) -> Model:
    width, ending = head_dots // 8, "and cut" if finishing == "cut" else "fed to the tear bar"
    keys = {"format": "escpos", "dpi": 203, "head_dots": head_dots, "width": f"{width}mm", "finishing": finishing}
    description = f"Receipt printer with {paper_mm} mm paper: ESC/POS, scaled to {width} mm, {ending}"
    return Model(f"Receipt printer, {paper_mm} mm paper", description, keys | THERMAL_SCREEN)


_RECEIPT_512 = Model(
    "Receipt printer, 80 mm paper, 180 dpi (512 dots)",
    "Receipt printer with 512 dots at 180 dpi, such as Epson's TM-T88: ESC/POS, scaled to 72 mm, and cut",
    {"format": "escpos", "dpi": 180, "head_dots": 512, "width": "72.24mm", "finishing": "cut", **THERMAL_SCREEN},
)
DRIVER = Format(
    "ESC/POS",
    "escpos",
    "application/octet-stream",
    Holds.JOB,
    EscposWriter,
    ThermalOptions,
    opening=b"\x1b@",
    copies="repeated",
    bits=(1,),
    inks=("K",),
    head_dpi=(180, 203, 300),
    ranges={"darkness": (-6, 6), "speed": (1, 13)},
    widest=1024,
    machine="label",
    models={
        "receipt-80": _receipt_printer(80, 576, "cut"),
        "receipt-58": _receipt_printer(58, 384, "tear"),
        "receipt-512": _RECEIPT_512,
    },
    asked=("darkness", "speed"),
)
