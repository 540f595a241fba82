"""Decodes the rows of PWG Raster and Apple Raster. `drivers.office.compress_rows` describes their coding.

The bytes come from strangers, so every read and write is tested against its array's end.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import copy, peek, poke
from rip_workers.kernels.sizes import Array

_REST_IS_BLANK = 128


@inlined
def _row(data: Array, at: int, rows: Array, start: int, row_bytes: int, unit: int, blank: int) -> int:
    """Decodes one row into `rows` from `start`, or nowhere if that is below 0. Returns where it ends, or -1."""
    filled = 0
    while filled < row_bytes and at >= 0:
        code = peek(data, at) if at < data.shape[0] else -1
        size = (code + 1 if code < _REST_IS_BLANK else 257 - code) * unit
        taken = unit if code < _REST_IS_BLANK else size
        if code == _REST_IS_BLANK:
            size, taken = row_bytes - filled, 0
        if code < 0 or filled + size > row_bytes or at + 1 + taken > data.shape[0]:
            at = -1
        else:
            if start >= 0:
                to = start + filled
                copy(rows, to, data, at + 1, taken)
                if taken <= 1:
                    byte = peek(data, at + 1) if taken else blank
                    for index in range(to, to + size):
                        poke(rows, index, byte)
                else:
                    for index in range(to + taken, to + size):
                        poke(rows, index, peek(rows, index - unit))
            at, filled = at + 1 + taken, filled + size
    return at


def decode(data: Array, place: Array, count: int, rows: Array, unit: int, blank: int) -> None:
    """Decodes `count` rows into `rows`, or passes over them if that has none.

    `place` holds where the next row starts, and how many of its repeats have been given. It is moved on, and then
    gets the count of rows that were whole.
    """
    at, given, done, row_bytes = place[0], place[1], 0, rows.shape[1]
    while done < count and at < data.shape[0]:
        start = done * row_bytes if rows.shape[0] else -1
        end = _row(data, at + 1, rows, start, row_bytes, unit, blank)
        if end < 0:
            break
        left = peek(data, at) + 1 - given
        repeats = min(left, count - done)
        for repeat in range(1, repeats if rows.shape[0] else 0):
            copy(rows, start + repeat * row_bytes, rows, start, row_bytes)
        done += repeats
        if repeats == left:
            at, given = end, 0
        else:
            given += repeats
    place[0], place[1], place[2] = at, given, done
