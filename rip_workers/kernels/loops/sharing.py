"""Shares the dots of a screened sum of inks among those inks.

The inks are the first of a pixel's `channels`, one for each entry of `steps`. A pixel's total is the sum over those
inks, in steps between levels. Only pale totals are shared out: in darker ones, each ink's own dots would be too uneven.
"""

from collections.abc import Callable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import peek, peek_eight, poke
from rip_workers.kernels.sizes import SHARING_COLUMNS, Array

_PALE = 54  # 256ths of a step


def pale_splitter(steps: tuple[int, ...], channels: int, depth: int) -> Callable[..., None]:
    """Builds the kernel that writes the totals of pale pixels, and the samples of all that is left."""
    inks, most = len(steps), _PALE << (depth - 8)
    factors = np.array(steps, np.uint8)  # indexing a tuple would keep the loop from becoming vectors

    def split_pale(samples: Array, left: Array, totals: Array) -> None:
        for pixel in range(totals.size):
            total = np.uint32(0)
            for ink in range(inks):
                total = np.uint32(total + peek(samples, pixel * channels + ink) * factors[ink])
            kept = np.int32(np.int32(most) - np.int32(total)) >> 31
            poke(totals, pixel, total & ~kept)
            for ink in range(channels):
                poke(left, pixel * channels + ink, peek(samples, pixel * channels + ink) & (kept if ink < inks else -1))

    return split_pale


def dot_assigner(steps: tuple[int, ...], channels: int, depth: int) -> Callable[..., None]:
    """Builds the kernel that gives each dot to the ink that is owed the most in that dot's group of columns."""
    inks, shift, factors = len(steps), depth - 8, np.array(steps, np.uint8)

    @inlined
    def chosen(samples: Array, at: int, owed: Array, first: int) -> int:
        best, total = -(1 << 30), 0
        for ink in range(inks):
            share = peek(samples, at + ink) * factors[ink] + (1 << shift) - 1 >> shift
            claim, total = peek(owed, first + ink) + share, total + share
            poke(owed, first + ink, claim)
            best = max(best, claim * 8 + ink if share else -(1 << 30))
        poke(owed, first + (best & 7), peek(owed, first + (best & 7)) - total)
        return best & 7

    def assign_dots(samples: Array, dots: Array, owed: Array, plates: Array, bits: int) -> None:
        """Sets each of `dots` (rows of whole 8-byte words) in one of `plates` (blank, and packed at `bits`)."""
        height, width = samples.shape[0], samples.shape[1]
        for y in range(height):
            for word in range(0, dots.shape[1], 8):
                waiting = _low_bit_first(peek_eight(dots, y * dots.shape[1] + word))
                while waiting:
                    x = 8 * word + trailing_zeros(waiting)  # type: ignore[call-arg]
                    waiting &= waiting - 1
                    if x < width:
                        ink = chosen(samples, (y * width + x) * channels, owed, x // SHARING_COLUMNS * inks)
                        at = (ink * height + y) * plates.shape[2] + (x * bits >> 3)
                        poke(plates, at, peek(plates, at) | 1 << (8 - bits - (x * bits & 7)))

    return assign_dots


@inlined
def _low_bit_first(word: int) -> int:
    """Reverses the bits of each byte."""
    word = (word & 0x0F0F0F0F0F0F0F0F) << 4 | word >> 4 & 0x0F0F0F0F0F0F0F0F
    word = (word & 0x3333333333333333) << 2 | word >> 2 & 0x3333333333333333
    return (word & 0x5555555555555555) << 1 | word >> 1 & 0x5555555555555555
