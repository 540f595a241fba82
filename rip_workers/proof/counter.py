"""One pass over a plate's drops, which counts them and sums them into the cells of the preview."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.packing import Rows, byte_values, row_bytes
from rip_workers.base.units import Resolution
from rip_workers.kernels.jit import Native

PREVIEW_SIDE = 1024
_sum_rows = Native("counting.sum_rows")
_SOLID = 1024  # whole numbers, so that the sums do not depend on where the bands end


@dataclass(frozen=True)
class CellSize:
    """The dots in one cell of the preview. Across, they fill whole bytes or an even share of one."""

    across: int
    down: int

    @classmethod
    def of(cls, width: int, height: int, dpi: Resolution, bits: int) -> "CellSize":
        cell_inches = max(width / dpi.x, height / dpi.y) / PREVIEW_SIDE
        across, per_byte = math.ceil(cell_inches * dpi.x - 1e-9), 8 // bits
        across = math.ceil(across / per_byte) * per_byte if across > per_byte else 1 << (across - 1).bit_length()
        return cls(across, max(math.ceil(cell_inches * dpi.y - 1e-9), round(across * dpi.y / dpi.x), 1))


class DropCounter:
    def __init__(self, width: int, height: int, bits: int, densities: NDArray[np.floating], cell: CellSize) -> None:
        self._width, self._height, self._bits, self._cell = width, height, bits, cell
        self._dots = byte_values(bits)
        parts = max(8 // bits // cell.across, 1)  # cells in one byte
        self._weights = np.rint(densities * _SOLID)[self._dots].reshape(256, parts, -1).sum(axis=2).astype(np.uint32)
        self._byte_counts = np.zeros((8, 256), np.int64)
        self._columns = np.zeros(row_bytes(width, bits) * parts, np.uint32)
        self._cells = np.zeros((-(-height // cell.down), -(-width // cell.across)), np.float32)
        self._top = 0

    def add(self, drops: Rows) -> None:
        columns_per_cell = max(self._cell.across * self._bits // 8, 1)
        sums = self._weights, self._byte_counts, self._columns, self._cells
        _sum_rows(np.ascontiguousarray(drops), self._top, self._height, columns_per_cell, self._cell.down, *sums)
        self._top += len(drops)

    def drops(self) -> list[int]:
        """How many dots hold each stored value."""
        counts = np.zeros(2**self._bits, np.int64)
        np.add.at(counts, self._dots, self._byte_counts.sum(axis=0)[:, None])
        counts[0] = self._width * self._height - counts[1:].sum()  # the padding of rows is no part of the plate
        return counts.tolist()

    def cells(self) -> NDArray[np.float32]:
        """The mean density of each cell, from 0 to 1."""
        heights = np.minimum(self._cell.down, self._height - np.arange(0, self._height, self._cell.down))
        widths = np.minimum(self._cell.across, self._width - np.arange(0, self._width, self._cell.across))
        cells = self._cells / (heights[:, None].astype(np.float32) * _SOLID)
        cells /= widths.astype(np.float32)
        return cells
