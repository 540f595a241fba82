"""The spread kernel. It has a physical size, and is resampled once per axis to whatever resolution uses it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH, Resolution

Floats = NDArray[np.float64]
WIDTH_IN_SIGMAS = math.sqrt(8 * math.log(2))
_MOST_REACH = 256  # dots from the centre
_LOST_INK = 0.001  # the part that may be trimmed from the rim, on each axis
_SAMPLES_PER_SIGMA = 8


@dataclass(frozen=True)
class SpreadKernel:
    """How the ink of one point spreads, as samples at `dpi` that sum to 1.

    The samples are held as bytes, so that a kernel can be the key of a cache.
    """

    samples: bytes
    rows: int
    dpi: Resolution

    @classmethod
    def of(cls, values: Floats, dpi: Resolution) -> "SpreadKernel":
        return cls((values / values.sum()).astype(np.float64).tobytes(), len(values), dpi)

    @classmethod
    def gaussian(cls, across_mm: float, down_mm: float) -> "SpreadKernel":
        """Returns a Gaussian spread with these full widths at half height."""
        bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _SAMPLES_PER_SIGMA + 1) ** 2)
        per_inch = (MM_PER_INCH * _SAMPLES_PER_SIGMA * WIDTH_IN_SIGMAS / max(mm, 1e-6) for mm in (across_mm, down_mm))
        return cls.of(np.outer(bell, bell), Resolution(*per_inch))

    @property
    def values(self) -> Floats:
        return np.frombuffer(self.samples).reshape(self.rows, -1)

    def widths_mm(self) -> tuple[float, float]:
        """Returns the full width at half height, across and down, of the spread of a thin line."""
        across, down = (_half_height_width(self.values.sum(axis=axis)) for axis in (0, 1))
        return across / self.dpi.x * MM_PER_INCH, down / self.dpi.y * MM_PER_INCH

    def at(self, dpi: Resolution) -> Floats:
        """Returns the share of the ink that falls on each dot at that resolution: odd in size, and summing to 1."""
        rows, columns = self.values.shape
        if max(rows * dpi.y / self.dpi.y, columns * dpi.x / self.dpi.x) > 2 * _MOST_REACH + 1:
            raise TicketError(
                keyed(
                    "the spread reaches more than {} dots at {} dpi; check {spread_width} or {spread_kernel_dpi}",
                    _MOST_REACH,
                    dpi,
                )
            )
        values = (
            _resampling(rows, dpi.y / self.dpi.y) @ self.values @ _resampling(columns, dpi.x / self.dpi.x).T
        ).clip(0)
        values = _trimmed(_trimmed(values).T).T
        return values / values.sum()


def _resampling(count: int, ratio: float) -> Floats:
    """Returns the matrix that resamples `count` cells to cells `ratio` times finer.

    It interpolates running sums, so the total stays the same.
    """
    reach = math.ceil(count * ratio / 2 - 0.5 - 1e-9)
    edges = ((np.arange(-reach, reach + 2) - 0.5) / ratio + count / 2).clip(0, count)
    knots = np.arange(-1, count + 2)
    distance = np.abs(edges[:, None] - knots)
    near, far = (1.5 * distance - 2.5) * distance**2 + 1, ((2.5 - 0.5 * distance) * distance - 4) * distance + 2
    catmull_rom = np.where(distance < 1, near, np.where(distance < 2, far, 0))
    return np.diff(catmull_rom @ (knots[:, None] > np.arange(count)), axis=0)


def _trimmed(values: Floats) -> Floats:
    """Returns the kernel without the top and bottom rows that hold next to no ink."""
    ink, reach = values.sum(axis=1), len(values) // 2
    cut = int(np.searchsorted(np.cumsum((ink + ink[::-1])[:reach]), _LOST_INK * ink.sum()))
    return values[cut : len(values) - cut]


def _half_height_width(line: Floats, fineness: int = 15) -> float:
    fine = np.pad(_resampling(len(line), fineness) @ line, 1)
    above = np.flatnonzero(fine >= fine.max() / 2)
    first, last = above[0], above[-1]
    beyond = sum((fine[end] - fine.max() / 2) / (fine[end] - fine[end + out]) for end, out in ((first, -1), (last, 1)))
    return float(last - first + beyond) / fineness
