"""Enlarging 8-bit pixels with four taps on each axis: first across, with the result rounded to bytes, and then down.

Only the four widened rows that the next row needs are held, in a ring, so they stay in the CPU's cache.
"""

from collections.abc import Callable

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, fill, load, maximum, minimum, store
from rip_workers.kernels.compiler.memory import peek
from rip_workers.kernels.compiler.taps import blend_rows, pixel_blender
from rip_workers.kernels.sizes import LANES, TAP_BITS, TAPS, Array

_COARSE = TAP_BITS - 7  # a weight with so many zero bits at its end is a whole number of 128ths
_LIFT = 32  # levels added to a sum in 128ths, which keep it above zero


def enlarger(channels: int) -> Callable[..., None]:
    """Builds the kernel for pixels of this many channels."""
    blend_pixel = pixel_blender(channels)

    def enlarge(
        source: Array, lefts: Array, across: Array, tops: Array, down: Array, ring: Array, target: Array
    ) -> None:
        """Pixel (x, y) of `target` blends those from (`lefts[x]`, `tops[y]`) on, by `across[x]` and `down[y]`."""
        width, length, pitch = len(lefts), ring.shape[1], source.shape[1] * channels
        widened = 0
        for y in range(len(tops)):
            top = peek(tops, y)
            for row in range(max(widened, top), top + TAPS):
                into = (row & (TAPS - 1)) * length
                for first in range(0, width, LANES):
                    end = min(first + LANES, width)
                    start = row * pitch + peek(lefts, first) * channels
                    stop = row * pitch + (peek(lefts, end - 1) + TAPS) * channels
                    if end - first == LANES and _is_even(source, start, stop):
                        for part in range(channels):
                            store(ring, into + first * channels + part * LANES, fill(peek(source, start)))
                        continue
                    for x in range(first, end):
                        left = row * pitch + peek(lefts, x) * channels
                        blend_pixel(ring, into + x * channels, source, left, across, TAPS * x)
            widened = top + TAPS
            _blend_down(ring, top, down, y, target)

    return enlarge


@inlined
def _is_even(source: Array, start: int, stop: int) -> bool:
    """Returns whether these bytes, and those up to the end of their last vector, are all the same."""
    if stop + LANES > source.size:
        return False
    at, value = start, peek(source, start)
    while at < stop and not any_set(load(source, at) ^ value):
        at += LANES
    return at >= stop


@inlined
def _blend_down(ring: Array, top: int, down: Array, y: int, target: Array) -> None:
    """Makes row `y`. Doubling, the usual case, has weights in 128ths, whose sums fit 16 bits and so are quicker."""
    length, last = ring.shape[1], TAPS - 1
    first, second = (top & last) * length, (top + 1 & last) * length
    third, fourth = (top + 2 & last) * length, (top + 3 & last) * length
    weights = peek(down, TAPS * y), peek(down, TAPS * y + 1), peek(down, TAPS * y + 2), peek(down, TAPS * y + 3)
    if (weights[0] | weights[1] | weights[2] | weights[3]) & ((1 << _COARSE) - 1):
        for step in range(0, length, LANES):
            at = min(step, length - LANES)
            blend_rows(target, y * length + at, ring, (first + at, second + at, third + at, fourth + at), weights)
        return
    for step in range(0, length, LANES):
        at = min(step, length - LANES)
        total = load(ring, first + at) * (weights[0] >> _COARSE) + load(ring, second + at) * (weights[1] >> _COARSE)
        total = total + load(ring, third + at) * (weights[2] >> _COARSE)
        total = total + load(ring, fourth + at) * (weights[3] >> _COARSE)
        store(target, y * length + at, minimum(maximum((total + (128 * _LIFT + 64) >> 7) - _LIFT, 0), 255))
