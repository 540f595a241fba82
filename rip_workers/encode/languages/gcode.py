"""G-code for a GRBL laser: the plate burned row by row, from its top down.

X0 Y0 is the lower left corner of all that the head travels over, so the plate starts one overscan to the right of it.
"""

import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from rip_workers.base.packing import Rows, unpack
from rip_workers.base.units import MM_PER_INCH
from rip_workers.encode.plate import PlateShape
from rip_workers.ticket import Ticket

_LEAST_JUMP_MM = 5  # a shorter rapid move would save no time


def side_room(ticket: Ticket) -> float:
    """Returns how many millimetres the head needs in X, beyond the plate's width."""
    return 2 * ticket.overscan + abs(ticket.two_way_offset)


class GcodeWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._file, self._shape, self._ticket = file, shape, ticket
        self.machine_seconds = 0.0
        self._rows_left, self._leftward, self._place = shape.height, False, (0.0, 0.0)
        pitch = MM_PER_INCH / shape.dpi.x
        self._longest_blank = (2 * ticket.overscan + _LEAST_JUMP_MM) / pitch  # in dots
        edges = ticket.overscan + max(-ticket.two_way_offset, 0) + np.arange(shape.width + 1) * pitch
        # Both of these are by direction, and in the order in which the head passes the dots' edges.
        self._edges = edges, edges[::-1] + ticket.two_way_offset
        self._moves = [np.array([f"G1X{_mm(x)}" for x in way], object) for way in self._edges]
        step = ticket.full_power * ticket.power / 100 / (2**shape.bits - 1)
        powers = [0, *(max(round(value * step), 1) for value in range(1, 2**shape.bits))]
        self._powers = np.array([f"S{power}\n" for power in powers], object)
        # M4 scales the power with the speed, and keeps the beam off while the head stands still.
        file.write(f"G21\nG90\nG94\nM4S0\nF{ticket.feed}\n".encode())

    def add(self, drops: Rows) -> None:
        for row in unpack(drops, self._shape.bits, self._shape.width):
            self._rows_left -= 1
            if row.any():
                y = (self._rows_left + 0.5) * MM_PER_INCH / self._shape.dpi.y
                self._file.write(self._scan(row[::-1] if self._leftward else row, y).encode())
                self._leftward = self._ticket.two_way and not self._leftward

    def _scan(self, dots: Rows, y: float) -> str:
        """Returns the moves for one row: for each stretch between long blanks, a jump, a run-up, burns, a run-out."""
        ticket, edges, moves = self._ticket, self._edges[self._leftward], self._moves[self._leftward]
        overscan = -ticket.overscan if self._leftward else ticket.overscan
        inked = np.flatnonzero(dots)
        breaks = np.flatnonzero(np.diff(inked) - 1 > self._longest_blank)
        firsts, ends = inked[np.append(0, breaks + 1)], inked[np.append(breaks, -1)] + 1
        lines = []
        for first, end in zip(firsts, ends, strict=True):
            start, stop = edges[first] - overscan, edges[end] + overscan
            changes = np.append(np.flatnonzero(np.diff(dots[first:end])) + first + 1, end)
            burns = "".join(moves[changes] + self._powers[dots[changes - 1]])
            lines.append(self._jump(start, y))
            lines.append(f"{moves[first]}S0\n{burns}G1X{_mm(stop)}S0\n" if overscan else burns)
            self._move(stop, y, ticket.feed)
        return "".join(lines)

    def _jump(self, x: float, y: float) -> str:
        self._move(x, y, self._ticket.travel_feed)
        return f"G0X{_mm(x)}Y{_mm(y)}S0\n"

    def _move(self, x: float, y: float, feed: float) -> None:
        """Adds the time of a straight move from rest to rest, which may be too short to reach its speed."""
        length, acceleration = math.dist(self._place, (x, y)), self._ticket.acceleration
        if speed := min(feed / 60, self._ticket.travel_feed / 60, math.sqrt(length * acceleration)):
            self.machine_seconds += length / speed + speed / acceleration
        self._place = x, y

    def finish(self) -> None:
        self._file.write(f"M5\n{self._jump(0, 0)}M2\n".encode())


def _mm(length: float) -> str:
    return f"{abs(length):.3f}".rstrip("0").rstrip(".")  # abs, or rounding could write -0
