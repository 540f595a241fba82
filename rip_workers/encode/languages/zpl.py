"""ZPL, for Zebra label printers: one label format for each page."""

import base64
import binascii
import zlib
from collections.abc import Sequence
from typing import BinaryIO

from rip_workers.base.packing import Rows
from rip_workers.base.windows import Windows, spans
from rip_workers.encode.plate import PlateShape
from rip_workers.ticket import Ticket

_FIELD_BYTES = 99_999  # the most that one ^GF may hold, so a longer label is a stack of fields
_TRACKING = {None: "", "gap": "^MNY", "mark": "^MNM", "continuous": "^MNN"}
_FINISHING = {None: "", "cut": "^MMC", "tear": "^MMT"}


class ZplWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._file, self._copies, self._top = file, ticket.machine_copies, 0
        self._coded = _z64 if ticket.zpl_encoding == "z64" else _hex
        self._fields = Windows(spans(shape.height, _FIELD_BYTES // shape.row_bytes))
        darkness = "" if ticket.darkness is None else f"~SD{ticket.darkness:02d}"
        speed = "" if ticket.speed is None else f"^PR{ticket.speed}"
        media = _TRACKING[ticket.tracking] + _FINISHING[ticket.finishing]
        file.write(f"^XA{darkness}{speed}{media}^PW{shape.width}^LL{shape.height}\n".encode())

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
