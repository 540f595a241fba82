"""PackBits, looking at eight bytes at once, since screened rows are long literals and blank ones long runs.

A packet starts with a signed byte n. From 0 up, n + 1 literal bytes follow. Below 0, one byte follows and stands for
1 - n of itself. Only three or more equal bytes make a run here, since two would save nothing within a literal.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import copy, peek, peek_eight, poke
from rip_workers.kernels.sizes import Array

_LONGEST = 128  # bytes that one packet can stand for
_ONES = 0x0101010101010101  # times a byte, this is eight copies of it
_SIX_LOW, _SIX_HIGH = 0x010101010101, 0x808080808080  # the lowest and the highest bit of each of six bytes


@inlined
def _next_run(rows: Array, at: int, end: int) -> int:
    """Returns where three equal bytes next start, or `end`."""
    while at + 8 <= end:
        word = peek_eight(rows, at)
        # Byte n of `change` is zero where bytes n, n + 1 and n + 2 are equal. Only the low six have both neighbours.
        change = (word ^ (word >> 8)) | (word ^ (word >> 16))
        # Take 1 from each of them. Unless one is zero, nothing borrows, and no high bit that was clear becomes set.
        if (change - _SIX_LOW) & ~change & _SIX_HIGH:
            break
        at += 6
    while at + 3 <= end:
        if peek(rows, at) == peek(rows, at + 1) == peek(rows, at + 2):
            return at
        at += 1
    return end


@inlined
def _run_end(rows: Array, at: int, end: int) -> int:
    """Returns where the bytes first differ from the one at `at`, or `end`."""
    byte = peek(rows, at)
    while at + 8 <= end and peek_eight(rows, at) == byte * _ONES:
        at += 8
    while at < end and peek(rows, at) == byte:
        at += 1
    return at


def encode(rows: Array, coded: Array, length: Array) -> None:
    """Writes the rows' packets to `coded`, and their size to `length[0]`. No packet crosses the end of a row."""
    filled = 0
    for y in range(rows.shape[0]):
        at, end = y * rows.shape[1], (y + 1) * rows.shape[1]
        while at < end:
            run = _next_run(rows, at, end)
            while at < run:
                count = min(run - at, _LONGEST)
                poke(coded, filled, count - 1)
                copy(coded, filled + 1, rows, at, count)
                at, filled = at + count, filled + 1 + count
            if at < end:
                count = _run_end(rows, at, min(at + _LONGEST, end)) - at
                poke(coded, filled, 1 - count)
                poke(coded, filled + 1, peek(rows, at))
                at, filled = at + count, filled + 2
    length[0] = filled
