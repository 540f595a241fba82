"""Refusing a page that lies beyond a print head, a language's count of dots, or a laser's bed."""

import math

from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH
from rip_workers.encode.languages.gcode import side_room
from rip_workers.fields.types import conflict
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.source import paper_size


def require_reach(ticket: Ticket, width: int, height: int) -> None:
    row, across, down = ticket.file_format, MM_PER_INCH / ticket.dpi.x, MM_PER_INCH / ticket.dpi.y
    if row.widest and width > (widest := ticket.head_dots or row.widest):
        raise conflict(
            "width",
            keyed(
                "the page is {} dots wide ({:.1f}mm), and the head has {}; turn or crop the page, "
                "set width to {} or less, or correct {head_dots}",
                width,
                width * across,
                widest,
                _at_most(widest * across),
            ),
        )
    if row.longest and height > row.longest:
        raise conflict(
            "height",
            f"the page is {height} dots long, and format {ticket.format} ends at {row.longest}; "
            f"split the page, or set height to {_at_most(row.longest * down)} or less",
        )
    if "bed" in row.keys and ticket.bed:
        bed_x, bed_y = paper_size(ticket.bed)
        x, y = width * across + side_room(ticket), height * down
        if max(x - bed_x, y - bed_y) > 1e-6:
            raise conflict(
                "bed",
                f"the job needs {round(x, 3):g} x {round(y, 3):g} mm with its overscan, and the bed is "
                f"{bed_x:g} x {bed_y:g} mm; give a smaller width, height or overscan, or correct bed",
            )


def _at_most(length: float) -> str:
    return f"{math.floor(length * 10) / 10:g}mm"
