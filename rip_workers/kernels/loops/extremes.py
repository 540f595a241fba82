"""The least or greatest byte within a shape round each dot. Beyond the plane there is no ink.

The plane is taken a tile at a time. Most tiles of a design are even, with their rim, and so stay as they are. Any other
is copied with its rim to `runs`. The shape's rows are then taken from the narrowest on: `runs` is widened in place
until each byte is the extreme of a run as long as that row, and is then combined into `sums`.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, fill, load, maximum, store
from rip_workers.kernels.compiler.memory import clear, copy, peek
from rip_workers.kernels.sizes import EXTREME_TILE, LANES, Array

_ROWS, _COLUMNS = EXTREME_TILE


def extreme(plane: Array, halves: Array, flip: int, runs: Array, sums: Array, result: Array) -> None:
    """Changes `result`, a copy of the plane. `halves[n]` is how far the shape reaches across, n rows from its middle.

    With a `flip` of 255 the bytes are inverted on the way in and out, which makes the greatest the least.
    """
    height, width = plane.shape
    down, across, pitch = len(halves) - 1, peek(halves, 0), runs.shape[1]
    for top in range(0, height, _ROWS):
        rows = min(_ROWS, height - top)
        for left in range(0, width, _COLUMNS):
            columns = min(_COLUMNS, width - left)
            first, end = max(left - across, 0), min(left + columns + across, width)
            upper, lower = max(top - down, 0), min(top + rows + down, height)
            value = peek(plane, top * width + left)
            is_inside = end - first == columns + 2 * across and lower - upper == rows + 2 * down
            if (is_inside or not value or not flip) and _is_even(plane, upper, lower, first, end, value):
                continue
            size, length = (rows + 2 * down) * pitch, 1
            clear(runs, 0, size)
            for y in range(upper, lower):
                copy(runs, (y - top + down) * pitch + first - left + across, plane, y * width + first, end - first)
            for at in range(0, size, LANES):
                store(runs, at, load(runs, at) ^ flip)
            clear(sums, 0, sums.size)
            for offset in range(down, -1, -1):
                half = peek(halves, offset)
                while length <= 2 * half:
                    step = min(length, 2 * half + 1 - length)
                    for at in range(0, size, LANES):
                        store(runs, at, maximum(load(runs, at), load(runs, at + step)))
                    length += step
                for y in range(rows):
                    for x in range(0, _COLUMNS, LANES):
                        at = (y + down) * pitch + across - half + x
                        both = maximum(load(runs, at - offset * pitch), load(runs, at + offset * pitch))
                        store(sums, y * _COLUMNS + x, maximum(load(sums, y * _COLUMNS + x), both))
            for at in range(0, sums.size, LANES):
                store(sums, at, load(sums, at) ^ flip)
            for y in range(rows):
                copy(result, (top + y) * width + left, sums, y * _COLUMNS, columns)


@inlined
def _is_even(plane: Array, upper: int, lower: int, first: int, end: int, value: int) -> bool:
    """Returns whether all bytes in these rows and columns have this value. Under LANES columns never count as even."""
    if end - first < LANES:
        return False
    for y in range(upper, lower):
        differs = fill(0)
        for x in range(first, end, LANES):
            differs = differs | load(plane, y * plane.shape[1] + min(x, end - LANES)) ^ value
        if any_set(differs):
            return False
    return True
