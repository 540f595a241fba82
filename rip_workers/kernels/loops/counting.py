"""Counting a plate's bytes and summing their ink into cells."""

import numpy as np
from numpy.typing import NDArray

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import clear, peek


def sum_rows(
    rows: NDArray[np.uint8],
    top: int,
    height: int,
    columns_per_cell: int,
    cell_rows: int,
    weights: NDArray[np.uint32],
    byte_counts: NDArray[np.int64],
    columns: NDArray[np.uint32],
    cells: NDArray[np.float32],
) -> None:
    """Adds packed rows, from plate row `top` on, to the counts of bytes and the sums of cells.

    `weights[byte, part]` is the ink in each part of a byte, and `columns` sums each part of a row down the unfinished
    row of cells. After that row's last dots, or the plate's, the columns are added up into `cells`.

    `byte_counts` has eight sets of counts that take turns, so that a run of equal bytes does not wait on one counter.
    Blank pieces of 64 bytes are skipped, so their zeros are not counted.
    """
    parts = weights.shape[1]
    for y in range(rows.shape[0]):
        for start in range(0, rows.shape[1], 64):
            piece, sums = rows[y, start : start + 64], columns[start * parts :]
            inked = np.uint8(0)
            for x in range(len(piece)):
                inked |= piece[x]
            if inked and parts == 1:
                for x in range(len(piece)):
                    byte_counts[x & 7, piece[x]] += 1
                    sums[x] += peek(weights, piece[x])
            elif inked:
                for x in range(len(piece)):
                    byte_counts[x & 7, piece[x]] += 1
                    for part in range(parts):
                        sums[x * parts + part] += weights[piece[x], part]
        if (top + y + 1) % cell_rows == 0 or top + y + 1 == height:
            _close_cells(columns, columns_per_cell, cells[(top + y) // cell_rows])


@inlined
def _close_cells(columns: NDArray[np.uint32], columns_per_cell: int, cells: NDArray[np.float32]) -> None:
    """Adds up the columns into one row of cells, and clears them for the next."""
    if columns_per_cell == 1:
        for cell in range(len(cells)):
            cells[cell] = columns[cell]
    else:
        for cell in range(len(cells)):
            total = 0
            for column in range(cell * columns_per_cell, min((cell + 1) * columns_per_cell, len(columns))):
                total += peek(columns, column)
            cells[cell] = total
    clear(columns, 0, len(columns))
