"""Finds pale, thin lines on blank paper. One begins at a pale sample with a blank one above it or to its left."""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, fill, load, where
from rip_workers.kernels.compiler.memory import clear, peek, poke
from rip_workers.kernels.sizes import LANES, THIN_LINE, Array

_NEAR = THIN_LINE - 1


def mark_lines(samples: Array, marks: Array, marked_rows: Array) -> None:
    """Sets `marks` and `marked_rows` for each sample of a line, in all but the first and last THIN_LINE rows.

    A row of `marks` is cleared when it gets its first mark, and the others are left as they were.
    """
    height, width, channels = samples.shape
    pitch, half = width * channels, 1 << (8 * samples.itemsize - 1)
    for y in range(1, height - THIN_LINE):
        for first in range(0, pitch, LANES):
            start = y * pitch + first
            if first and start + LANES <= samples.size:
                own, above, before = load(samples, start), load(samples, start - pitch), load(samples, start - channels)
                pale = where(own > half - 1, 0, where(own > 0, own, 0))
                if not any_set(where(above == 0, pale, where(before == 0, pale, 0))):
                    continue
                if first + LANES + THIN_LINE * channels <= pitch:  # most are only the edges of something wider
                    thin = fill(0)
                    for step in range(1, THIN_LINE + 1):
                        thin = where(load(samples, start + step * pitch) == 0, where(above == 0, pale, thin), thin)
                        thin = where(load(samples, start + step * channels) == 0, where(before == 0, pale, thin), thin)
                    if not any_set(thin):
                        continue
            for at in range(start, min(start + LANES, (y + 1) * pitch)):
                if not 0 < peek(samples, at) < half:
                    continue
                if peek(samples, at - pitch) == 0:
                    for down in range(_run(samples, at, pitch, THIN_LINE + 1, half)):
                        _mark(samples, marks, marked_rows, at + down * pitch, (at - y * pitch) // channels, y + down)
                if at - y * pitch < channels or peek(samples, at - channels) == 0:
                    x = (at - y * pitch) // channels
                    for across in range(_run(samples, at, channels, width - x, half)):
                        _mark(samples, marks, marked_rows, at + across * channels, x + across, y)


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
def _mark(samples: Array, marks: Array, marked_rows: Array, at: int, x: int, y: int) -> None:
    """Marks the sample if enough of the square round it has the same tone, which rules out specks."""
    height, width, channels = samples.shape
    if THIN_LINE <= y < height - THIN_LINE and not (peek(marked_rows, y) and peek(marks, at)):
        tone, alike = peek(samples, at), 0
        for down in range(-_NEAR, _NEAR + 1):
            for across in range(max(-_NEAR, -x), min(_NEAR + 1, width - x)):
                alike += 4 * abs(peek(samples, at + (down * width + across) * channels) - tone) <= tone
        if alike > 2 * _NEAR:
            if not peek(marked_rows, y):
                clear(marks, y * width * channels, width * channels)
            poke(marks, at, 1)
            poke(marked_rows, y, 1)
