"""The compressed rows of a page in PWG Raster or Apple Raster."""

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array


class RowDecoder:
    """Reads rows of `row_bytes` from `start` on. A pixel takes `unit` bytes, and paper is the byte `blank`."""

    def __init__(self, data: Array, start: int, *, row_bytes: int, unit: int, blank: int) -> None:
        require_array("data", data, np.uint8, (None,))
        require_within("start", start, 0, len(data))
        require_within("row_bytes", row_bytes, 1)
        require_within("unit", unit, 1, 64)
        self._data, self._row_bytes, self._unit, self._blank = data, row_bytes, unit, blank
        self._place = np.array([start, 0, 0], np.int64)

    def read(self, count: int) -> Rows:
        """Returns the next rows: fewer than `count` if the data is cut short or damaged."""
        rows = np.empty((count, self._row_bytes), np.uint8)
        return rows[: self._decode(count, rows)]

    def skip_page(self, height: int) -> int | None:
        """Passes over a page's rows. Returns where it ends, or None if it is cut short or damaged."""
        nowhere = np.empty((0, self._row_bytes), np.uint8)
        if self._decode(height, nowhere) < height:
            return None
        if self._place[1]:  # its last row is repeated beyond its end
            self._decode(int(self._data[self._place[0]]) + 1 - int(self._place[1]), nowhere)
        return int(self._place[0])

    def _decode(self, count: int, rows: Rows) -> int:
        Native("office_rows.decode")(self._data, self._place, count, rows, self._unit, self._blank)
        return int(self._place[2])
