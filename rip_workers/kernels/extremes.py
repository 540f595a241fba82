"""Shrinking and growing an 8-bit plane. `loops.extremes` explains the method."""

from collections.abc import Sequence

import numpy as np

from rip_workers.kernels.checks import require_array
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import EXTREME_TILE, LANES, Array


def extremes(plane: Array, halves: Sequence[int], *, least: bool) -> Array:
    """Returns the least or the greatest value within a shape round each dot. Beyond the plane there is no ink.

    `halves[n]` is how far the shape reaches to either side, n rows above or below its middle.
    """
    require_array("plane", plane, np.uint8, (None, None))
    if not halves or halves[-1] < 0 or list(halves) != sorted(halves, reverse=True):
        raise ValueError(f"halves must not rise, be negative or be empty, but are {halves}")
    rows, pitch = EXTREME_TILE[0] + 2 * len(halves) - 2, -(-(EXTREME_TILE[1] + 2 * halves[0]) // LANES) * LANES
    runs = np.zeros((rows + 1, pitch), np.uint8)  # widening reads on into the row after the last
    result = plane.copy()
    Native("extremes.extreme")(
        plane, np.array(halves, np.int64), 255 * least, runs, np.empty(EXTREME_TILE, np.uint8), result
    )
    return result
