"""Passes over an 8-bit picture, for labels."""

import numpy as np
from numpy.typing import NDArray

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import load, maximum, store
from rip_workers.kernels.compiler.memory import clear, copy
from rip_workers.kernels.sizes import LANES

Bytes = NDArray[np.uint8]


def greatest_nearby(values: Bytes, down: int, across: int, flip: int, line: Bytes, tall: Bytes, result: Bytes) -> None:
    """Sets `result` to the greatest value within these distances, or to the least if `flip` is all ones.

    `line` holds one row between `across` zeros, and `tall` all the rows between `down` rows of zeros. Their rows have
    room for a last vector that overhangs.
    """
    (height, width), stride = values.shape, tall.shape[1]
    clear(tall, 0, down * stride)
    clear(tall, (down + height) * stride, down * stride)
    for y in range(height):
        copy(line, across, values, y * width, width)
        for x in range(across, across + width, LANES):
            store(line, x, load(line, x) ^ flip)
        clear(line, 0, across)
        clear(line, across + width, across)
        _widen(line, width + 2 * across, 1, across)
        copy(tall, (down + y) * stride, line, 0, width)
    _widen(tall, height + 2 * down, stride, down)
    for y in range(height):
        for x in range(0, width, LANES):
            store(line, x, load(tall, y * stride + x) ^ flip)
        copy(result, y * width, line, 0, width)


@inlined
def _widen(values: Bytes, count: int, stride: int, reach: int) -> None:
    """Sets each of `count` items of `stride` bytes to the greatest of itself and the next 2 x `reach`, if it has them.

    Each pass doubles the length of the runs whose greatest value is known.
    """
    length = 1
    while length <= 2 * reach:
        step = min(length, 2 * reach + 1 - length)
        length += step
        for at in range(0, (count + 1 - length) * stride, LANES):
            store(values, at, maximum(load(values, at), load(values, at + step * stride)))


def mark_corners(picture: Bytes, side: int, columns: Bytes, tiles: Bytes) -> None:
    """Sets each tile, of `side` pixels each way, in which the step from one row to the next varies along the row.

    `columns` collects that for each column of a row of tiles.
    """
    height, width = picture.shape
    for index in range(tiles.shape[0]):
        clear(columns, 0, width)
        for y in range(max(index * side, 1), min((index + 1) * side, height)):
            above, below, above_next, below_next = picture[y - 1], picture[y], picture[y - 1, 1:], picture[y, 1:]
            for x in range(width - 1):
                columns[x] |= np.uint8(below[x] - above[x]) ^ np.uint8(below_next[x] - above_next[x])
        for tile in range(tiles.shape[1]):
            piece, found = columns[tile * side : (tile + 1) * side], 0
            for x in range(len(piece)):
                found |= piece[x]
            tiles[index, tile] = found != 0


def shrink_to_a_third(picture: Bytes, sums: NDArray[np.uint16], result: Bytes) -> None:
    """Sets each pixel of `result` to the rounded mean of 3 x 3. `sums` holds a row's sums down each column."""
    for y in range(result.shape[0]):
        first, second, third, row = picture[3 * y], picture[3 * y + 1], picture[3 * y + 2], result[y]
        for x in range(len(sums)):
            sums[x] = np.uint16(first[x]) + second[x] + third[x]
        for x in range(len(row)):
            row[x] = np.uint16(sums[3 * x] + sums[3 * x + 1] + sums[3 * x + 2] + 4) // np.uint16(9)
