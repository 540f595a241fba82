"""Small loops around the screens: look-up tables, and thinning."""

from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import Array


def look_up(samples: Array, channel: int, table: Array, plane: Array) -> None:
    """Fills `plane` with the table's entry for one channel of each pixel."""
    channels = samples.shape[2]
    for index in range(plane.size):
        poke(plane, index, peek(table, peek(samples, index * channels + channel)))


def thin(plate: Array, counts: Array, top: int, bits: int, every: int) -> None:
    """Keeps one in `every` drops of each size along each packed row. `every` is a power of two.

    `counts[value]` counts the row's drops of that size, and a drop stays when its count is a multiple of `every`. If
    all rows counted from 0, the drops of a solid would line up in streaks. So row y starts at 0, 4, 2, 6, 1, 5, 3 or 7
    eighths of `every`: the low three bits of y in reverse, which keeps neighbouring rows far apart.
    """
    largest = (1 << bits) - 1
    for row in range(len(plate)):
        y = top + row
        for value in range(largest + 1):
            poke(counts, value, (((y & 1) << 2 | y & 2 | (y & 4) >> 2) * every) >> 3)
        for index in range(row * plate.shape[1], (row + 1) * plate.shape[1]):
            byte, kept = peek(plate, index), 0
            shift = 8 - bits
            while byte and shift >= 0:
                value = byte >> shift & largest
                count = peek(counts, value)
                poke(counts, value, count + 1)
                kept |= (value << shift) * (count & (every - 1) == 0)
                shift -= bits
            poke(plate, index, kept)
