"""Counting a plate's bytes and summing their ink into cells."""

import numpy as np
from numpy.typing import NDArray


def sum_rows(
    rows: NDArray[np.uint8],
    top: int,
    height: int,
    cell_bytes: int,
    cell_rows: int,
    weights: NDArray[np.uint32],
    byte_counts: NDArray[np.int64],
    columns: NDArray[np.uint32],
    cells: NDArray[np.uint64],
) -> None:
    """`columns` holds the sums of the unfinished row of cells. Blank runs are passed over, so no zero is counted there.

    Eight sets of counts take turns, so that a run of equal bytes does not wait on one counter.
    """
    length = rows.shape[1]
    for y in range(rows.shape[0]):
        row = rows[y]
        for start in range(0, length, 64):
            piece, sums = row[start : start + 64], columns[start : start + 64]
            inked = np.uint8(0)
            for x in range(len(piece)):
                inked |= piece[x]
            if inked:
                for x in range(len(piece)):
                    byte_counts[x & 7, piece[x]] += 1
                    sums[x] += weights[piece[x]]
        if (top + y + 1) % cell_rows == 0 or top + y + 1 == height:
            for cell in range(cells.shape[1]):
                for x in range(cell * cell_bytes, min((cell + 1) * cell_bytes, length)):
                    cells[(top + y) // cell_rows, cell] += columns[x]
                    columns[x] = 0
