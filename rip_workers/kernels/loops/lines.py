"""Finds pale, thin lines on blank paper. One begins at a pale sample with a blank one above it or to its left."""

import numpy as np

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, fill, load, lowest_bit, set_lanes, where
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import LANES, THIN_LINE, Array

_NEAR = THIN_LINE - 1


def list_lines(samples: Array, faintest: int, found: Array, count: Array) -> None:
    """Lists the flat index of each sample of a line, in all but the first and last THIN_LINE rows. Some come twice.

    `count[0]` gets their number, even if `found` is too short to hold them all. No line begins below `faintest`.
    """
    height, width, channels = samples.shape
    pitch, half = width * channels, 1 << (8 * samples.itemsize - 1)
    for y in range(1, height - THIN_LINE):
        for first in range(0, pitch, LANES):
            start = y * pitch + first
            candidates = -1 if first + LANES <= pitch else (1 << pitch - first) - 1  # a bit for each sample
            if first and start + LANES <= samples.size:
                own, above, before = load(samples, start), load(samples, start - pitch), load(samples, start - channels)
                pale = where(own > half - 1, 0, where(own > faintest - 1, own, 0))
                if not any_set(where(above == 0, pale, where(before == 0, pale, 0))):
                    continue
                if first + LANES + THIN_LINE * channels <= pitch:  # most are only the edges of something wider
                    thin = fill(0)
                    for step in range(1, THIN_LINE + 1):
                        thin = where(load(samples, start + step * pitch) == 0, where(above == 0, pale, thin), thin)
                        thin = where(load(samples, start + step * channels) == 0, where(before == 0, pale, thin), thin)
                    candidates = set_lanes(thin)
            while candidates:
                at, candidates = start + lowest_bit(candidates), candidates & (candidates - 1)
                if not faintest <= peek(samples, at) < half:
                    continue
                if peek(samples, at - pitch) == 0:
                    for down in range(_run(samples, at, pitch, THIN_LINE + 1, half)):
                        _note(samples, found, count, at + down * pitch, (at - y * pitch) // channels, y + down)
                if at - y * pitch < channels or peek(samples, at - channels) == 0:
                    x = (at - y * pitch) // channels
                    for across in range(_run(samples, at, channels, width - x, half)):
                        _note(samples, found, count, at + across * channels, x + across, y)


@inlined
def _run(samples: Array, at: int, step: int, room: int, half: int) -> int:
    """Counts the pale samples from here to the next blank one or the page's edge, or returns 0 if that is too far."""
    for length in range(1, THIN_LINE + 1):
        value = peek(samples, at + length * step) if length < room else 0
        if value == 0:
            return length
        if value >= half:
            return 0
    return 0


@inlined
def _note(samples: Array, found: Array, count: Array, at: int, x: int, y: int) -> None:
    """Lists the sample if enough of the square round it has the same tone, which rules out specks."""
    height, width, channels = samples.shape
    if THIN_LINE <= y < height - THIN_LINE:
        tone, alike = peek(samples, at), 0
        least, spread = tone - (tone >> 2), np.uint64(2 * (tone >> 2))  # within a quarter of the tone
        for across in range(max(-_NEAR, -x), min(_NEAR + 1, width - x)):
            for down in range(-_NEAR, _NEAR + 1):
                other = peek(samples, at + (down * width + across) * channels)
                alike += 1 if np.uint64(other - least) <= spread else 0
            if alike > 2 * _NEAR:
                if count[0] < len(found):
                    poke(found, count[0], at)
                count[0] += 1
                return
