"""TSPL, for TSC label printers and their many relatives: one bitmap for each page."""

import math
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from rip_workers.base.packing import Rows
from rip_workers.base.units import MM_PER_INCH
from rip_workers.encode.plate import PlateShape
from rip_workers.ticket import Ticket

_USUAL_GAP_MM = 3
_FINISHING = {None: (), "cut": ("SET CUTTER 1",), "tear": ("SET CUTTER OFF", "SET TEAR ON")}


class TsplWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._file, self._copies = file, ticket.machine_copies
        size = f"SIZE {_length(shape.width, shape.dpi.x)},{_length(shape.height, shape.dpi.y)}"
        lines = size, *_settings(ticket), "CLS", f"BITMAP 0,0,{shape.row_bytes},{shape.height},0,"
        file.write("\r\n".join(lines).encode())

    def add(self, drops: Rows) -> None:
        self._file.write((~drops).tobytes())  # 1 is white

    def finish(self) -> None:
        self._file.write(f"\r\nPRINT 1,{self._copies}\r\n".encode())


def _length(dots: int, dpi: float) -> str:
    """Rounds up to a tenth of a millimetre, since the printer drops whatever lies outside the size."""
    return f"{math.ceil(dots / dpi * MM_PER_INCH * 10 - 1e-6) / 10:g} mm"


def _settings(ticket: Ticket) -> Iterator[str]:
    if ticket.tracking:
        length = 0 if ticket.tracking == "continuous" else ticket.tracking_length or _USUAL_GAP_MM
        yield f"{'BLINE' if ticket.tracking == 'mark' else 'GAP'} {round(length, 2):g} mm,0 mm"
    if ticket.darkness is not None:
        yield f"DENSITY {ticket.darkness}"
    if ticket.speed is not None:
        yield f"SPEED {ticket.speed}"
    yield from _FINISHING[ticket.finishing]
