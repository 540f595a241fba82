"""Counting a plate's bytes and summing their ink into cells. `loops.counting` explains the method."""

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.packing import Rows
from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native

_COUNT_SETS = 8


class ByteSums:
    """Running sums over a plate of `height` rows of `row_bytes`, which `add` takes from the top down.

    `weights[byte, part]` is the ink in each equal part of a byte, and each part of a row is a column. A cell is
    `cell_columns` by `cell_rows`, and `cells` holds the sum of each one's weights once its last row has been added.
    Blank stretches are skipped, so a zero byte must weigh nothing.
    """

    def __init__(
        self, weights: NDArray[np.uint32], *, height: int, row_bytes: int, cell_columns: int, cell_rows: int
    ) -> None:
        require_array("weights", weights, np.uint32, (256, None), filled=True)
        require_within("cell_columns", cell_columns, 1)
        require_within("cell_rows", cell_rows, 1)
        self._weights, self._height, self._row_bytes = weights, height, row_bytes
        self._cell_columns, self._cell_rows = cell_columns, cell_rows
        self._byte_counts = np.zeros((_COUNT_SETS, 256), np.int64)
        self._columns = np.zeros(row_bytes * weights.shape[1], np.uint32)
        self._cells = np.zeros((-(-height // cell_rows), -(-len(self._columns) // cell_columns)), np.float32)
        self._top = 0

    @property
    def cells(self) -> NDArray[np.float32]:
        return self._cells

    def add(self, rows: Rows) -> None:
        """Takes in the plate's next rows."""
        require_array("rows", rows, np.uint8, (None, self._row_bytes))
        require_within("the number of rows", len(rows), 0, self._height - self._top)
        Native("counting.sum_rows")(
            rows,
            self._top,
            self._height,
            self._cell_columns,
            self._cell_rows,
            self._weights,
            self._byte_counts,
            self._columns,
            self._cells,
        )
        self._top += len(rows)

    def byte_counts(self) -> NDArray[np.int64]:
        """Returns how often each byte has occurred. The count of zeros is too low, as blank stretches are skipped."""
        return self._byte_counts.sum(axis=0)
