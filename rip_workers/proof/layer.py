"""One ink on the paper: its drops are spread, turned into tone, and averaged over the pixels of a picture."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.packing import Rows, byte_values
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.kernels.jit import kernel
from rip_workers.press.convolve import Convolution, Field
from rip_workers.press.spread import Floats, SpreadKernel

_TOLERANCE = 0.02
_BINS_PER_WIDTH = 3  # at least so many bins span the spread's width
_MOST_TAPS = 50  # beyond this, a kernel is split into core and skirt
_CORE_REACH, _SKIRT_BIN = 3, 3  # in bins
_CHUNK_DOTS = 1_000_000


@dataclass(frozen=True)
class SpreadFilter:
    """A spread kernel made ready to apply to a plate, in bins of `across` by `down` dots.

    A wide spread hides single dots, so they can be summed into bins first. A sharp core with a wide skirt would need
    both fine bins and a long reach, so the skirt is applied separately, in coarser bins.
    """

    across: int
    down: int
    filter: Convolution
    share: float = 1  # of the ink; the skirt has the rest
    skirt: "SpreadFilter | None" = None

    @property
    def reach(self) -> tuple[int, int]:
        """How many dots the spread reaches, down and across, with one bin added for a bin that is partly covered."""
        down, across = self.filter.reach
        far = self.skirt.reach if self.skirt else (0, 0)
        return max((down + 1) * self.down, far[0] + self.down), max((across + 1) * self.across, far[1] + self.across)

    def field(self, drops: Rows, densities: Floats, *, top: int, width: int, rows: range, columns: range) -> Field:
        """Returns the spread ink in these rows and columns of bins.

        `drops` start at row `top` of the plate. Past their edge, the edge's dots are repeated.
        """
        down, across = self.filter.reach
        bits = len(densities).bit_length() - 1
        per_byte = 8 // bits
        wanted = np.arange((rows.start - down) * self.down, (rows.stop + down) * self.down) - top
        left, right = (columns.start - across) * self.across, (columns.stop + across) * self.across
        first, last = max(left, 0), min(right, width)
        packed = drops[wanted.clip(0, len(drops) - 1), first // per_byte : math.ceil(last / per_byte)]
        scale = self.share / (self.across * self.down * self.filter.total)
        bins = np.empty((len(packed) // self.down, (right - left) // self.across), np.float32)
        weights = (densities * scale).astype(np.float32)[byte_values(bits)]
        _bin(packed, weights, first % per_byte, last - first, first - left, self.across, self.down, bins)
        field = self.filter(bins)
        if self.skirt:
            ys, xs = (range(span.start // _SKIRT_BIN, math.ceil(span.stop / _SKIRT_BIN)) for span in (rows, columns))
            coarse = self.skirt.field(drops, densities, top=top, width=width, rows=ys, columns=xs)
            _add_enlarged(coarse, rows.start % _SKIRT_BIN, columns.start % _SKIRT_BIN, field)
        return field


@functools.lru_cache(32)
def spread_filter(spread: SpreadKernel, dpi: Resolution, *, binned: bool) -> SpreadFilter:
    """Prepares a spread kernel for a plate of this resolution. Without `binned`, every bin is a single dot."""
    widths = (mm * per_inch / MM_PER_INCH for mm, per_inch in zip(spread.widths_mm(), dpi, strict=True))
    across, down = (max(int(dots / _BINS_PER_WIDTH), 1) if binned else 1 for dots in widths)
    values = spread.at(Resolution(dpi.x / across, dpi.y / down))
    whole = Convolution.of(values, tolerance=_TOLERANCE if binned else _TOLERANCE / 4)
    if not binned or whole.down.size + whole.across.size <= _MOST_TAPS:
        return SpreadFilter(across, down, whole)
    middle = tuple(slice(max(side // 2 - _CORE_REACH, 0), side // 2 + _CORE_REACH + 1) for side in values.shape)
    outside = values.copy()
    outside[middle] = 0
    skirt = np.minimum(values, outside.max())
    core = (values - skirt)[middle]
    if core.sum() < _TOLERANCE or not outside.any():
        return SpreadFilter(across, down, whole)
    coarse = Convolution.of(
        SpreadKernel.of(skirt, Resolution(_SKIRT_BIN, _SKIRT_BIN)).at(Resolution(1, 1)), tolerance=2 * _TOLERANCE
    )
    far = SpreadFilter(across * _SKIRT_BIN, down * _SKIRT_BIN, coarse, 1 - core.sum())
    return SpreadFilter(across, down, Convolution.of(core, tolerance=2 * _TOLERANCE), core.sum(), far)


def mean_tones(
    spread: SpreadFilter, drops: Rows, densities: Floats, tones: Field, *, top: int, width: int, ys: Floats, xs: Floats
) -> Field:
    """Returns the mean tone of each cell between the edges `ys` and `xs`, which are in dots.

    `tones` is the table from spread ink to tone.
    """
    ys, xs = ys / spread.down, xs / spread.across
    columns = range(int(xs[0]), math.ceil(xs[-1]))
    sums = np.zeros((len(ys) - 1, len(xs) - 1), np.float32)
    step = max(_CHUNK_DOTS // (len(columns) * spread.across * spread.down), 8 * spread.reach[0] // spread.down)
    for start in range(int(ys[0]), math.ceil(ys[-1]), step):
        rows = range(start, min(start + step, math.ceil(ys[-1])))
        field = spread.field(drops, densities, top=top, width=width, rows=rows, columns=columns)
        _add_cells(field, tones, ys - start, xs - columns.start, sums)
    return sums


@kernel
def _bin(packed: Rows, weights: Field, skip: int, count: int, margin: int, across: int, down: int, bins: Field) -> None:
    """Sums `count` dots of each row, from dot `skip` on, into bins that begin `margin` dots further left.

    Outside those dots, the first and the last are repeated.
    """
    per_byte, index = weights.shape[1], np.uint64
    padded = np.empty(bins.shape[1] * across + 16, np.float32)  # with room for a byte's other dots on each side
    dots, line = padded[8 + margin - skip :], padded[8:]
    for y in range(bins.shape[0]):
        for x in range(len(padded)):
            padded[x] = 0
        for row in range(y * down, (y + 1) * down):
            for x in range(packed.shape[1]):
                byte = packed[row, x]
                if per_byte == 8:  # a fixed count lets the usual case be unrolled
                    for dot in range(8):
                        dots[index(8 * x + dot)] += weights[byte, dot]
                else:
                    for dot in range(per_byte):
                        dots[index(per_byte * x + dot)] += weights[byte, dot]
        line[:margin] = line[margin]
        line[margin + count :] = line[margin + count - 1]
        if across == 1:
            for x in range(bins.shape[1]):
                bins[y, x] = line[x]
        else:
            for x in range(bins.shape[1]):
                total = np.float32(0)
                for offset in range(across):
                    total += line[index(x * across + offset)]
                bins[y, x] = total


@kernel
def _add_enlarged(coarse: Field, top: int, left: int, field: Field) -> None:
    """Adds the skirt's coarse bins to the fine bins of `field`, which begin `top` and `left` fine bins in."""
    line = np.empty(coarse.shape[1] * _SKIRT_BIN, np.float32)
    shifted = line[left:]
    for y in range(field.shape[0]):
        if y == 0 or (y + top) % _SKIRT_BIN == 0:
            source = coarse[(y + top) // _SKIRT_BIN]
            for x in range(len(source)):
                for offset in range(_SKIRT_BIN):
                    line[np.uint64(x * _SKIRT_BIN + offset)] = source[x]
        for x in range(field.shape[1]):
            field[y, x] += shifted[x]


@kernel
def _add_cells(field: Field, tones: Field, ys: NDArray[np.float64], xs: NDArray[np.float64], sums: Field) -> None:
    """Adds each sample's tone to the cells that it overlaps, by its share of their area."""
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
