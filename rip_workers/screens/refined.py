"""The screen that improves another's dots by direct binary search, in strips at fixed rows of the page.

Each strip is searched together with a few rows below it, and the next strip starts from those rows' result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rip_workers.base.packing import pack, unpack
from rip_workers.base.units import Resolution
from rip_workers.kernels.search import WEIGHT_SUM, search
from rip_workers.kernels.sizes import FIXED, LEVEL, OFF, ON, Array
from rip_workers.screens.base import Ink, Levels, Screen
from rip_workers.ticket.screens import REFINED_STRIP

_ROWS, _AHEAD = REFINED_STRIP
_MOST_REACH = 15
_PASSES = 12
_EYE = 1.6  # the deviation of its blur, in dots


@dataclass(frozen=True)
class Refined:
    """A `Screen` that takes one strip at a time, with the rows below it, and returns only the strip."""

    start: Screen
    weights: Callable[[Ink], Array]

    def error_shape(self, width: int) -> tuple[int, int]:
        """Returns the carry's shape: the row of `start`, the finished rows' error, and the look-ahead rows' states."""
        return 1 + _MOST_REACH + _AHEAD, self.start.error_shape(width)[1]

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        planes = samples * np.uint16(257) if samples.dtype == np.uint8 else samples
        return np.array(
            [self._strip(planes[..., at : at + 1].copy(), ink, levels, top, errors[at]) for at, ink in enumerate(inks)]
        )

    def _strip(self, plane: Array, ink: Ink, levels: Levels, top: int, errors: Array) -> Array:
        width, weights = plane.shape[1], self.weights(ink)
        diffused, above, ahead = errors[None, :1], errors[1:-_AHEAD, :width], errors[-_AHEAD:, :width]
        plates = [self.start.screen(plane[:_ROWS], [ink], levels, top, diffused)[0]]
        if len(plane) > _ROWS:
            plates.append(self.start.screen(plane[_ROWS:], [ink], levels, top + _ROWS, diffused.copy())[0])
        position = (plane[..., 0] * np.uint32(levels.scale) >> 16).astype(np.uint16)
        lower, part = (position >> levels.fraction_bits).astype(np.uint8), position << 16 - levels.fraction_bits >> 4
        part = part.view(np.int16)
        states = (unpack(np.vstack(plates), levels.bits, width) - lower + np.uint8(OFF)) * (part > 0)
        np.copyto(states[:_AHEAD], ahead[: len(states)], "unsafe", where=ahead[: len(states)] != FIXED)
        if part.any():
            finished = np.ascontiguousarray(above[len(above) - len(weights) // 2 :])
            search(_errors(states, part), states, weights, above=finished, passes=_PASSES)
        last = slice(max(min(len(states), _ROWS) - _MOST_REACH, 0), _ROWS)
        above[:] = np.vstack([above, _errors(states[last], part[last])])[-_MOST_REACH:]
        ahead[:] = FIXED
        ahead[: len(states[_ROWS:])] = states[_ROWS:]
        return pack(lower[:_ROWS] + (states[:_ROWS] == ON), levels.bits)


def _errors(states: Array, part: Array) -> Array:
    return (states == ON) * np.int16(LEVEL) - part


def eye_weights(dpi: Resolution, spread: Array | None) -> Array:
    """Returns the autocorrelation of the eye's blur, which is round on the paper, and of the ink's spread if given."""
    y, x = np.ogrid[-_MOST_REACH : _MOST_REACH + 1, -_MOST_REACH : _MOST_REACH + 1]
    squares = x**2 * (dpi.y / dpi.x) + y**2 * (dpi.x / dpi.y)
    seen = np.exp(-squares / (4 * _EYE**2))
    if spread is not None:
        shape = np.add(seen.shape, 2 * np.array(spread.shape))
        spectrum = np.fft.rfft2(seen, shape) * np.abs(np.fft.rfft2(spread, shape)) ** 2
        seen = np.fft.irfft2(spectrum, shape)[: len(y), : len(y)]
    seen = (seen + np.flip(seen)) / 2
    down, across = (max(_MOST_REACH - int((seen.max(axis) > 0.004 * seen.max()).argmax()), 2) for axis in (1, 0))
    seen = seen[_MOST_REACH - down : _MOST_REACH + down + 1, _MOST_REACH - across : _MOST_REACH + across + 1]
    weights = np.rint(seen * min((WEIGHT_SUM - seen.size) / np.abs(seen).sum(), 2**13 / seen.max())).astype(np.int32)
    return np.ascontiguousarray(weights)
