"""G-code for a GRBL laser: the plate burned row by row, from its top down, and then any cuts.

X0 Y0 is the lower left corner of all that the head travels over, so the plate starts one overscan to the right of it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, BinaryIO

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.packing import Rows, unpack
from rip_workers.base.units import MM_PER_INCH, to_millimetres
from rip_workers.drivers.format import Format, Holds, Model
from rip_workers.drivers.options import BedOptions
from rip_workers.drivers.plate import CutLine, PlateShape
from rip_workers.fields.paper import paper_size
from rip_workers.fields.rules import Conflict, OnPage, only_with
from rip_workers.fields.types import Length, Number, Percent, Shift, Whole, conflict

_LEAST_JUMP_MM = 5  # a shorter rapid move would save no time
_SLACK = 0.2  # mm by which a cut may pass the plate's edge, since that is rounded to whole dots


class GcodeOptions(BedOptions):
    power: Annotated[Percent, OnPage("Power (%)")] = Field(
        100, gt=0, le=100, description="The laser's power, in percent, at the highest stored value."
    )
    full_power: Annotated[Whole, OnPage("S value for full power")] = Field(
        1000, ge=100, le=100_000, description="The S value for full power: GRBL's $30."
    )
    feed: Annotated[Whole, OnPage("Speed (mm/min)")] = Field(
        3000, ge=1, le=200_000, description="The laser's speed while it burns, in mm per minute."
    )
    overscan: Length = Field(
        3.0, validate_default=False, le=100, description="The run-up, with the beam off, at each end of a row."
    )
    two_way: Annotated[bool, OnPage("Burn both ways")] = Field(True, description="Burn on the way back too.")
    two_way_offset: Shift = Field(
        0, ge=-5, le=5, description="Move the rows that run leftward to the right by this, or left if negative."
    )
    travel_feed: Whole = Field(
        6000, ge=1, le=200_000, description="For the time estimate: the laser's top speed in mm per minute, or $110."
    )
    acceleration: Number = Field(
        500, ge=1, le=100_000, description="For the time estimate: mm per second squared, or $120."
    )
    cut_power: Annotated[Percent | None, OnPage("Cutting power (%)", when_empty="no cutting"), only_with("cut")] = (
        Field(None, gt=0, le=100, description="Cut the paths after the engraving, in the same G-code, at this power.")
    )
    cut_feed: Annotated[Whole, OnPage("Cutting speed (mm/min)"), only_with("cut_power")] = Field(
        300, ge=1, le=200_000, description="The laser's speed while it cuts, in mm per minute."
    )
    cut_passes: Annotated[Whole, OnPage("Cutting passes"), only_with("cut_power")] = Field(
        1, ge=1, le=100, description="How often each path is cut before the next."
    )


def _conflicts(options: GcodeOptions, shape: PlateShape) -> Iterator[Conflict]:
    if options.two_way_offset and not options.two_way:
        message = keyed("no row runs leftward; turn {two_way} on, or set this to 0")
        yield Conflict("two_way_offset", message, against=("two_way",), given=("format",))


def _side_room(options: GcodeOptions) -> tuple[float, float]:
    """Returns the millimetres that the head needs left and right of the plate."""
    offset = options.two_way_offset
    return options.overscan + max(-offset, 0), options.overscan + max(offset, 0)


def _require_fit(options: GcodeOptions, shape: PlateShape) -> None:
    if not options.bed:
        return
    bed_x, bed_y = paper_size(options.bed)
    x = to_millimetres(shape.width, shape.dpi.x) + sum(_side_room(options))
    y = to_millimetres(shape.height, shape.dpi.y)
    if max(x - bed_x, y - bed_y) > 1e-6:
        needed = f"{round(x, 3):g} x {round(y, 3):g} mm"
        cause = f"the job needs {needed} with its overscan, and the bed is {bed_x:g} x {bed_y:g} mm; "
        raise conflict("bed", cause + keyed("give a smaller {width}, {height} or {overscan}, or correct {bed}"))


class GcodeWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: GcodeOptions, inks: Sequence[str]) -> None:
        import numpy as np

        self._file, self._shape, self._options = file, shape, options
        self.machine_seconds, self._feed = 0.0, options.feed
        self._rows_left, self._leftward, self._place = shape.height, False, (0.0, 0.0)
        pitch = MM_PER_INCH / shape.dpi.x
        self._longest_blank = (2 * options.overscan + _LEAST_JUMP_MM) / pitch  # in dots
        edges = _side_room(options)[0] + np.arange(shape.width + 1) * pitch
        # Both of these are by direction, and in the order in which the head passes the dots' edges.
        self._edges = edges, edges[::-1] + options.two_way_offset
        self._moves = [np.array([f"G1X{_mm(x)}" for x in way], object) for way in self._edges]
        step = options.full_power * options.power / 100 / (2**shape.bits - 1)
        powers = [0, *(max(round(value * step), 1) for value in range(1, 2**shape.bits))]
        self._powers = np.array([f"S{power}\n" for power in powers], object)
        # M4 scales the power with the speed, and keeps the beam off while the head stands still.
        file.write(f"G21\nG90\nG94\nM4S0\nF{options.feed}\n".encode())

    def add(self, drops: Rows) -> None:
        for row in unpack(drops, self._shape.bits, self._shape.width):
            self._rows_left -= 1
            if row.any():
                y = (self._rows_left + 0.5) * MM_PER_INCH / self._shape.dpi.y
                self._file.write(self._scan(row[::-1] if self._leftward else row, y).encode())
                self._leftward = self._options.two_way and not self._leftward

    def _scan(self, dots: Rows, y: float) -> str:
        """Returns the moves for one row: for each stretch between long blanks, a jump, a run-up, burns, a run-out."""
        import numpy as np

        options, edges, moves = self._options, self._edges[self._leftward], self._moves[self._leftward]
        overscan = -options.overscan if self._leftward else options.overscan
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
            self._move(stop, y, self._feed)
        return "".join(lines)

    def _jump(self, x: float, y: float) -> str:
        self._move(x, y, self._options.travel_feed)
        return f"G0X{_mm(x)}Y{_mm(y)}S0\n"

    def _move(self, x: float, y: float, feed: float, length: float | None = None) -> None:
        """Adds the time of a move from rest to rest, straight unless it has a `length`.

        A short move may not reach its full speed.
        """
        length, acceleration = length or math.dist(self._place, (x, y)), self._options.acceleration
        speed = min(feed / 60, self._options.travel_feed / 60, math.sqrt(length * acceleration))
        if speed:
            self.machine_seconds += length / speed + speed / acceleration
        self._place = x, y

    def set_feed(self, feed: int) -> None:
        if feed != self._feed:
            self._feed = feed
            self._file.write(f"F{feed}\n".encode())

    def cut(self, line: CutLine, power: float, feed: int) -> None:
        """Cuts one path in all its passes. An open one is cut there and back."""
        options, height = self._options, to_millimetres(self._shape.height, self._shape.dpi.y)
        places = [self._on_bed(x + _side_room(options)[0], height - y) for x, y in line.points]
        length = sum(itertools.starmap(math.dist, itertools.pairwise(places)))
        self._file.write(self._jump(*places[0]).encode())
        self.set_feed(feed)
        for _ in range(options.cut_passes):
            moves = [f"G1X{_mm(x)}Y{_mm(y)}" for x, y in places[1:]]
            moves[0] += f"S{max(round(options.full_power * power / 100), 1)}"
            self._file.write("".join(f"{move}\n" for move in moves).encode())
            self._move(*places[-1], feed, length)
            places = places if places[0] == places[-1] else places[::-1]

    def _on_bed(self, x: float, y: float) -> tuple[float, float]:
        bed = paper_size(self._options.bed) if self._options.bed else (math.inf, math.inf)
        if min(x, y) < -_SLACK or max(x - bed[0], y - bed[1]) > _SLACK:
            raise conflict(
                "cut", keyed("a path passes the edge of the bed; give a larger {margin}, or a smaller {width}")
            )
        return min(max(x, 0), bed[0]), min(max(y, 0), bed[1])

    def finish(self) -> None:
        for line in self._shape.cuts:
            self.cut(line, self._options.cut_power or 0, self._options.cut_feed)
        self._file.write(f"M5\n{self._jump(0, 0)}M2\n".encode())


def _mm(length: float) -> str:
    return f"{abs(length):.3f}".rstrip("0").rstrip(".")  # abs, or rounding could write -0


_GRBL_LASER = {
    "format": "gcode",
    "dpi": 254,
    "bits": 8,
    "screen": "blue-noise",
    "drop_values": [0, 51, 102, 153, 204, 255],
    "bed": "400x400mm",
    "white_point": 10,
    "black_point": 90,
}
DRIVER = Format(
    "G-code",
    "gcode",
    "text/x.gcode",
    Holds.PAGE,
    GcodeWriter,
    GcodeOptions,
    inks=("K",),
    conflicts=_conflicts,
    require_fit=_require_fit,
    side_room=_side_room,
    holds_cuts=lambda options: bool(options.cut_power),
    machine="laser",
    models={
        "grbl-laser": Model(
            "GRBL (G-code)", "GRBL laser with a 400 mm bed: G-code at 254 dpi, blue noise over five powers", _GRBL_LASER
        )
    },
    asked=("bed", "power", "feed", "cut_power", "cut_feed", "cut_passes"),
)
