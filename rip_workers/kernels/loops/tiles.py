"""Moves pixels between rows and the wavefront's layout, in which a vector holds one pixel from each of 64 rows."""

from typing import Any

from llvmlite import ir
from numba import types

from rip_workers.kernels.compiler.export import inlined, intrinsic
from rip_workers.kernels.compiler.lanes import BYTE, LONG, joined, shuffle
from rip_workers.kernels.compiler.memory import address, clear, copy
from rip_workers.kernels.sizes import LANES, TILE, Array

_ROW, _COLUMN = ir.VectorType(BYTE, 16), ir.VectorType(BYTE, LANES)


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Transposes four 16x16 blocks of bytes, which lie side by side in 16 vectors.

    A round interleaves the bytes of vectors n and n + 8, at one instruction for each result. That rotates by one place
    the eight bits which say a byte's row and column, so four rounds swap the row with the column.
    """
    low = [block + place + other for block in range(0, LANES, 16) for place in range(8) for other in (0, LANES)]
    orders = low, [place + 8 for place in low]
    for _ in range(4):
        vectors = [shuffle(builder, vectors[row], vectors[row + 8], order) for row in range(8) for order in orders]
    return vectors


def _block(generate: Any) -> Any:
    """Makes an intrinsic that moves 16 bytes at `start` of each staged row to or from the 16 columns at `first`."""

    def typed(_typing: Any, staging: Any, start: Any, columns: Any, first: Any) -> Any:
        def lower(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
            rows = address(context, builder, staging, arguments[0], arguments[1], _ROW)
            vectors = address(context, builder, columns, arguments[2], arguments[3], _COLUMN)
            generate(
                builder,
                [builder.gep(rows, [LONG(row * TILE // 16)]) for row in range(LANES)],
                [builder.gep(vectors, [LONG(column)]) for column in range(16)],
            )

        return types.void(staging, types.int64, columns, types.int64), lower

    return intrinsic(typed)


@_block
def _rows_to_columns(builder: Any, rows: list[Any], columns: list[Any]) -> None:
    vectors = [joined(builder, [builder.load(row, align=1) for row in rows[first::16]]) for first in range(16)]
    for vector, column in zip(_transposed(builder, vectors), columns, strict=True):
        builder.store(vector, column, align=1)


@_block
def _columns_to_rows(builder: Any, rows: list[Any], columns: list[Any]) -> None:
    for row, vector in enumerate(_transposed(builder, [builder.load(column, align=1) for column in columns])):
        for block in range(0, LANES, 16):
            builder.store(shuffle(builder, vector, vector, range(block, block + 16)), rows[block + row], align=1)


@inlined
def gather(band: Array, top: int, rows: int, left: int, lag: int, size: int, columns: Array, staging: Array) -> None:
    """Transposes `size` bytes of each row into `columns`. Row n starts at `left - n * lag`; off the band is zero.

    Rows are staged first because they lie in more memory pages than the CPU's TLB holds.
    """
    length = band.shape[1]
    for chunk in range(0, size, TILE):
        for row in range(LANES):
            origin = left + chunk - row * lag
            if row < rows and 0 <= origin <= length - TILE:
                copy(staging, row * TILE, band, (top + row) * length + origin, TILE)
                continue
            clear(staging, row * TILE, TILE)
            first, end = max(origin, 0), min(origin + TILE, length)
            if row < rows and first < end:
                copy(staging, row * TILE + first - origin, band, (top + row) * length + first, end - first)
        for column in range(0, TILE, 16):
            _rows_to_columns(staging, column, columns, (chunk + column) * LANES)


@inlined
def scatter(plate: Array, top: int, rows: int, left: int, lag: int, size: int, columns: Array, staging: Array) -> None:
    """Transposes `columns` back into `size` bytes of each row, at most TILE. It is the reverse of `gather`."""
    length = plate.shape[1]
    for column in range(0, size, 16):
        _columns_to_rows(staging, column, columns, column * LANES)
    if lag * (rows - 1) <= left <= length - size:  # no row is cut by an edge of the plate
        for column in range(0, size, 16):
            for row in range(rows):
                copy(plate, top * length + left + column + row * (length - lag), staging, column + row * TILE, 16)
        return
    for row in range(rows):
        origin = left - row * lag
        first, end = max(origin, 0), min(origin + size, length)
        if first < end:
            copy(plate, (top + row) * length + first, staging, row * TILE + first - origin, end - first)
