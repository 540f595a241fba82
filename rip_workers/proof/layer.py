"""One ink on the paper: its drops are spread, turned into tone, and averaged over the pixels of a picture."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.calibrate.convolve import Field, Filter
from rip_workers.calibrate.spread import Floats, Kernel
from rip_workers.encode.packing import Rows, byte_values
from rip_workers.jit import kernel
from rip_workers.ticket.units import MM_PER_INCH, Resolution

_TOLERANCE = 0.02
_BINS_PER_WIDTH = 3.5  # at least so many bins span the spread's width
_CHUNK_DOTS = 2_000_000


@dataclass(frozen=True)
class Spreading:
    """A kernel at the resolution that it is worked at. A wide one hides single dots, so they are summed into bins."""

    across: int
    down: int
    filter: Filter

    @property
    def halo_rows(self) -> int:
        return (self.filter.reach[0] + 1) * self.down

    def field(self, drops: Rows, densities: Floats, *, top: int, width: int, rows: range, columns: range) -> Field:
        """The spread ink in these rows and columns of bins. `drops` start at row `top`; past their edge it goes on."""
        down, across = self.filter.reach
        bits = len(densities).bit_length() - 1
        per_byte = 8 // bits
        wanted = np.arange((rows.start - down) * self.down, (rows.stop + down) * self.down) - top
        left, right = (columns.start - across) * self.across, (columns.stop + across) * self.across
        first, last = max(left, 0), min(right, width)
        packed = drops[wanted.clip(0, len(drops) - 1), first // per_byte : math.ceil(last / per_byte)]
        weights = (densities / (self.across * self.down * self.filter.total)).astype(np.float32)[byte_values(bits)]
        dots = weights.take(packed, axis=0, mode="wrap").reshape(len(packed), -1)
        bins = np.zeros((len(dots) // self.down, (right - left) // self.across), np.float32)
        _bin(dots, first % per_byte, last - first, first - left, self.across, self.down, bins)
        return self.filter(bins)


@functools.lru_cache(32)
def spreading(spread: Kernel, dpi: Resolution, *, binned: bool) -> Spreading:
    widths = (mm * per_inch / MM_PER_INCH for mm, per_inch in zip(spread.widths_mm(), dpi, strict=True))
    across, down = (max(int(dots / _BINS_PER_WIDTH), 1) if binned else 1 for dots in widths)
    return Spreading(across, down, Filter.of(spread.at(Resolution(dpi.x / across, dpi.y / down)), tolerance=_TOLERANCE))


def mean_tones(
    spread: Spreading, drops: Rows, densities: Floats, tones: Field, *, top: int, width: int, ys: Floats, xs: Floats
) -> Field:
    """The mean tone of each cell between the edges `ys` and `xs`, in dots. `tones` is the tone by spread ink."""
    ys, xs = ys / spread.down, xs / spread.across
    columns = range(int(xs[0]), math.ceil(xs[-1]))
    sums = np.zeros((len(ys) - 1, len(xs) - 1), np.float32)
    step = max(_CHUNK_DOTS // (len(columns) * spread.across * spread.down), 4 * spread.filter.reach[0], 1)
    for start in range(int(ys[0]), math.ceil(ys[-1]), step):
        rows = range(start, min(start + step, math.ceil(ys[-1])))
        field = spread.field(drops, densities, top=top, width=width, rows=rows, columns=columns)
        _add_cells(field, tones, ys - start, xs - columns.start, sums)
    return sums


@kernel
def _bin(dots: Field, skip: int, count: int, margin: int, across: int, down: int, bins: Field) -> None:
    """Sum `count` columns from `skip` on into bins, which begin `margin` dots further left and may end further right."""
    line = np.empty(bins.shape[1] * across, np.float32)
    inner = line[margin : margin + count]
    for y in range(bins.shape[0]):
        inner[:] = 0
        for row in range(y * down, (y + 1) * down):
            source = dots[row, skip:]
            for x in range(count):
                inner[x] += source[x]
        line[:margin] = inner[0]
        line[margin + count :] = inner[count - 1]
        target = bins[y]
        if across == 1:  # a known stride lets the loop be vectorised
            for x in range(len(target)):
                target[x] = line[x]
        else:
            for offset in range(across):
                for x in range(len(target)):
                    target[x] += line[np.uint64(x * across + offset)]


@kernel
def _add_cells(field: Field, tones: Field, ys: NDArray[np.float64], xs: NDArray[np.float64], sums: Field) -> None:
    """Add each sample's tone to the cells that it overlaps, by its share of their area."""
    height, width = field.shape
    line, steps, most = np.empty(width, np.float32), np.empty(width, np.uint32), np.float32(len(tones) - 1)
    for row in range(len(ys) - 1):
        first, last = max(math.floor(ys[row]), 0), min(math.ceil(ys[row + 1]), height)
        if first >= last:
            continue
        line[:] = 0
        for y in range(first, last):
            share = np.float32((min(y + 1, ys[row + 1]) - max(y, ys[row])) / (ys[row + 1] - ys[row]))
            for x in range(width):
                steps[x] = np.int32(min(max(field[y, x] * most + np.float32(0.5), np.float32(0)), most))
            for x in range(width):
                line[x] += share * tones[steps[x]]
        for cell in range(len(xs) - 1):
            left, right, total = xs[cell], xs[cell + 1], 0.0
            for x in range(int(left), min(math.ceil(right), width)):
                total += line[x] * (min(x + 1, right) - max(x, left))
            sums[row, cell] += total / (right - left)
