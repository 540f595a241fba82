"""Bicubic enlarging of 8-bit pixels, with the same result as Pillow's. `loops.enlarging` explains the method."""

from typing import NamedTuple

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import LANES, TAP_BITS, TAPS, Array


class Taps(NamedTuple):
    """For each new pixel along an axis: the first of the TAPS old pixels that it blends, and their weights."""

    starts: Array
    weights: Array

    def part(self, first: int, end: int) -> "Taps":
        return Taps(self.starts[first:end], self.weights[first:end])


def bicubic_taps(length: int, start: float, end: float, count: int) -> Taps:
    """Returns the taps that enlarge the stretch from `start` to `end`, of `length` pixels, to `count` pixels.

    Each step rounds as in Pillow, which takes the ends in single precision and leaves out pixels beyond the edge.
    """
    require_within("length", length, TAPS)
    low, high = np.float32(start), np.float32(end)
    centres = float(low) + (np.arange(count) + 0.5) * (float(high - low) / count)
    starts = (centres - TAPS / 2 + 0.5).astype(np.int32).clip(0, length - TAPS)
    distances = np.abs(starts[:, None] + np.arange(TAPS) - centres[:, None] + 0.5)
    near = (1.5 * distances - 2.5) * distances * distances + 1
    far = (((distances - 5) * distances + 8) * distances - 4) * -0.5
    weights = np.where(distances < 1, near, np.where(distances < 2, far, 0))
    weights /= weights.cumsum(axis=1)[:, -1:]
    return Taps(starts, (weights * 2**TAP_BITS + np.copysign(0.5, weights)).astype(np.int32))


def enlarge(source: Array, across: Taps, down: Taps, target: Array) -> None:
    """Fills `target` from `source`. Both are (rows, width, channels), and `target` is at least LANES pixels wide."""
    require_array("source", source, np.uint8, (None, None, None), filled=True)
    require_array("target", target, np.uint8, (None, None, source.shape[2]), writeable=True, filled=True)
    require_within("the width of target", target.shape[1], LANES)
    for axis, (name, taps) in enumerate((("down", down), ("across", across))):
        require_array(f"{name}.starts", taps.starts, np.int32, (target.shape[axis],))
        require_array(f"{name}.weights", taps.weights, np.int32, (target.shape[axis], TAPS))
        require_within(f"the least of {name}.starts", int(taps.starts.min()), 0)
        require_within(f"the largest of {name}.starts", int(taps.starts.max()), 0, source.shape[axis] - TAPS)
    ring = np.empty((TAPS, target[0].size), np.uint8)
    Native("enlarging.enlarger", source.shape[2])(source, *across, *down, ring, target)
