"""One pass over a plate's drops, which counts them and sums them into the cells of the preview."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.packing import Rows, byte_values, row_bytes
from rip_workers.base.units import Resolution
from rip_workers.kernels.counting import ByteSums

PREVIEW_SIDE = 1024
_SOLID = 1024  # a solid dot's weight; whole weights make sums that do not depend on where the bands end


@dataclass(frozen=True)
class CellSize:
    """The dots in one cell of the preview. Across, they fill whole bytes or an even share of one."""

    across: int
    down: int

    @classmethod
    def of(cls, width: int, height: int, dpi: Resolution, bits: int) -> "CellSize":
        """Returns the smallest nearly square cell that keeps the preview within PREVIEW_SIDE cells a side."""
        cell_inches = max(width / dpi.x, height / dpi.y) / PREVIEW_SIDE
        across, per_byte = math.ceil(cell_inches * dpi.x - 1e-9), 8 // bits
        across = math.ceil(across / per_byte) * per_byte if across > per_byte else 1 << (across - 1).bit_length()
        return cls(across, max(math.ceil(cell_inches * dpi.y - 1e-9), round(across * dpi.y / dpi.x), 1))


class DropCounter:
    """Takes a plate's rows from the top down. `densities` is the share of a solid that each stored value prints."""

    def __init__(self, width: int, height: int, bits: int, densities: NDArray[np.floating], cell: CellSize) -> None:
        self._width, self._height, self._bits, self._cell = width, height, bits, cell
        self._dots = byte_values(bits)
        parts = max(8 // bits // cell.across, 1)  # cells in one byte
        weights = np.rint(densities * _SOLID)[self._dots].reshape(256, parts, -1).sum(axis=2).astype(np.uint32)
        self._sums = ByteSums(
            weights,
            height=height,
            row_bytes=row_bytes(width, bits),
            cell_columns=max(cell.across * bits // 8, 1),
            cell_rows=cell.down,
        )

    def add(self, drops: Rows) -> None:
        """Takes in the plate's next packed rows."""
        self._sums.add(np.ascontiguousarray(drops))

    def drops(self) -> list[int]:
        """Returns how many dots hold each stored value."""
        counts = np.zeros(2**self._bits, np.int64)
        np.add.at(counts, self._dots, self._sums.byte_counts()[:, None])
        counts[0] = self._width * self._height - counts[1:].sum()  # the padding of rows is no part of the plate
        return counts.tolist()

    def cells(self) -> NDArray[np.float32]:
        """Returns the mean density of each cell, from 0 to 1."""
        heights = np.minimum(self._cell.down, self._height - np.arange(0, self._height, self._cell.down))
        widths = np.minimum(self._cell.across, self._width - np.arange(0, self._width, self._cell.across))
        sums = self._sums.cells[:, : len(widths)]  # any further cells hold only the padding of rows
        cells = sums / (heights[:, None].astype(np.float32) * _SOLID)
        cells /= widths.astype(np.float32)
        return cells
