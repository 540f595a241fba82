"""Cuts the part that a printer can reach out of a plate that is the whole medium."""

from typing import NamedTuple

from rip_workers.base.packing import Rows, unpack
from rip_workers.drivers.plate import PlateShape


class Area(NamedTuple):
    """In dots of the plate."""

    left: int
    top: int
    width: int
    height: int


class PrintableRows:
    """Gives the area's rows with a byte for each dot. Where it passes the plate's right or lower edge, it is blank."""

    def __init__(self, shape: PlateShape, area: Area) -> None:
        self._shape, self._area, self._top = shape, area, 0

    def cut(self, drops: Rows) -> Rows:
        """Takes the plate's next band, and returns the area's part of it, which may have no rows."""
        import numpy as np

        shape, (left, top, width, height) = self._shape, self._area
        rows = drops[max(top - self._top, 0) : max(top + height - self._top, 0)]
        self._top += len(drops)
        dots = unpack(rows, shape.bits, shape.width)[:, left : left + width]
        return dots if dots.shape[1] == width else np.pad(dots, ((0, 0), (0, width - dots.shape[1])))

    @property
    def rows_below(self) -> int:
        """How many of the area's rows lie below the plate."""
        return min(max(self._area.top + self._area.height - self._shape.height, 0), self._area.height)
