"""Convolution as a sum of separable terms.

A spread is smooth, so a few terms of its singular value decomposition hold it: a 35x35 kernel costs 70 products a
term, not 1225. Unlike with an FFT, every dot is summed in one fixed order, so its value does not depend on the band.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.kernels.jit import kernel

Field = NDArray[np.float32]
_TILE = 1024  # columns at a time, so that the rows under the kernel stay in the cache
_GRID = 2**22  # taps are rounded, so that machines whose linear algebra differs in the last bits agree


@dataclass(frozen=True)
class Convolution:
    """A 2-D kernel as separable terms, each a column of taps and a row of taps. Call it to apply it."""

    down: Field  # (terms, rows)
    across: Field  # (terms, columns)

    @classmethod
    def of(cls, values: NDArray[np.float64], *, tolerance: float) -> "Convolution":
        """Splits a kernel into the fewest terms whose root mean square error is within `tolerance` of its own size."""
        down, weights, across = np.linalg.svd(values[::-1, ::-1], full_matrices=False)
        left_out = np.sqrt(np.cumsum(weights[::-1] ** 2)[::-1])
        terms = max(int((left_out > tolerance * left_out[0]).sum()), 1)
        scale = np.sqrt(weights[:terms, None])
        taps = (np.rint(scale * vectors[:terms] * _GRID) / _GRID for vectors in (down.T, across))
        return cls(*(np.ascontiguousarray(part, np.float32) for part in taps))

    @property
    def reach(self) -> tuple[int, int]:
        """The number of rows and of columns on each side of the centre."""
        return self.down.shape[1] // 2, self.across.shape[1] // 2

    @property
    def total(self) -> float:
        """The sum of the kernel's weights."""
        return float((self.down.sum(axis=1, dtype=float) * self.across.sum(axis=1, dtype=float)).sum())

    def __call__(self, padded: Field) -> Field:
        """Returns the convolution of `padded`, which is smaller than it by a margin of `reach` on every side."""
        result = np.zeros(np.subtract(padded.shape, np.multiply(self.reach, 2)), np.float32)
        _convolve(np.ascontiguousarray(padded), self.down, self.across, result)
        return result


@kernel
def _add_taps(total: Field, first: int, count: int, values: Field, start: int, step: int, taps: Field) -> None:
    """Adds to `count` totals one run of `values` for each tap, weighted by it. The runs begin `step` apart.

    Taking several taps at once saves loads and stores of the sum. Unsigned indices let the loops be vectorised.
    """
    index, tap = np.uint64, 0
    while tap + 7 <= len(taps):
        at = start + tap * step
        a, b, c, d = index(at), index(at + step), index(at + 2 * step), index(at + 3 * step)
        e, f, g = index(at + 4 * step), index(at + 5 * step), index(at + 6 * step)
        wa, wb, wc, wd = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
        we, wf, wg = taps[tap + 4], taps[tap + 5], taps[tap + 6]
        for x in range(index(count)):
            near = (wa * values[a + x] + wb * values[b + x]) + (wc * values[c + x] + wd * values[d + x])
            total[index(first) + x] += near + (we * values[e + x] + wf * values[f + x] + wg * values[g + x])
        tap += 7
    for rest in range(tap, len(taps)):
        a, wa = index(start + rest * step), taps[rest]
        for x in range(index(count)):
            total[index(first) + x] += wa * values[a + x]


@kernel
def _convolve(padded: Field, down: Field, across: Field, result: Field) -> None:
    margin, (height, width) = across.shape[1] - 1, result.shape
    source, target, line = padded.reshape(-1), result.reshape(-1), np.empty(_TILE + margin, np.float32)
    for left in range(0, width, _TILE):
        count = min(_TILE, width - left)
        for y in range(height):
            for term in range(len(down)):
                for x in range(len(line)):
                    line[x] = 0
                _add_taps(line, 0, count + margin, source, y * (width + margin) + left, width + margin, down[term])
                _add_taps(target, y * width + left, count, line, 0, 1, across[term])
