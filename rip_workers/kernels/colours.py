"""Separating RGB through a grid of colours, as Little CMS does. `loops.colours` explains the method."""

import functools

import numpy as np

from rip_workers.kernels.checks import SAMPLE_TYPES, require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import GRID_NODES, Array

GRID_ROWS = GRID_NODES**3 + GRID_NODES**2 + GRID_NODES + 1  # a path from the last node leaves the grid, with no weight


def separate(pixels: Array, grid: Array, *, greys_on_black: bool = False) -> Array:
    """Returns CMYK for RGB of 8 or 16 bits, or for 8-bit RGBA, whose transparency becomes paper.

    `grid` has GRID_ROWS rows, which start with the four 16-bit inks of each node.
    """
    require_array("pixels", pixels, np.uint8 if greys_on_black else SAMPLE_TYPES, (None, None, None))
    require_within("the channels of pixels", pixels.shape[2], 3, 4 if pixels.itemsize == 1 else 3)
    require_array("grid", grid, np.uint16, (GRID_ROWS, 4))
    inks = np.empty((*pixels.shape[:2], 4), pixels.dtype)
    whole = inks.reshape(-1).view(f"u{4 * pixels.itemsize}")
    Native("colours.separate")(pixels, grid, _places(256**pixels.itemsize), greys_on_black, whole)
    return inks


@functools.cache
def _places(levels: int) -> Array:
    scaled = np.arange(0, 65536, 65535 // (levels - 1), dtype=np.int32) * (GRID_NODES - 1)
    return scaled + (scaled + 0x7FFF) // 0xFFFF
