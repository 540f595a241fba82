"""Separating RGB into up to eight inks, through a table. `loops.ink_tables` explains the method."""

from typing import NamedTuple

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.colours import GRID_ROWS
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import GRID_NODES, LARGEST_PIXEL, Array

_NO_COVER = np.zeros((0, 0), np.uint8)


class InkGrid(NamedTuple):
    nodes: Array  # (2, GRID_ROWS, 4): the 16-bit amounts of the first four inks, and of the others
    places: Array  # where each level lies among an axis's nodes, in 65536ths
    inks: int


def ink_grid(amounts: Array) -> InkGrid:
    """Returns the grid of amounts from 0 to 1, (red, green, blue, inks), whose nodes are evenly spaced."""
    require_within("the number of inks", amounts.shape[3], 1, LARGEST_PIXEL)
    cube = np.zeros((GRID_NODES, GRID_NODES, GRID_NODES, LARGEST_PIXEL), np.uint16)
    cube[tuple(map(slice, amounts.shape))] = np.rint(amounts * 65535)
    nodes = np.zeros((2, GRID_ROWS, 4), np.uint16)
    nodes[:, : GRID_NODES**3] = cube.reshape(-1, 2, 4).swapaxes(0, 1)
    places = np.rint(np.linspace(0, len(amounts) - 1, 256) * 65536).astype(np.int32)
    return InkGrid(nodes, places, amounts.shape[3])


def inks_of_picture(pixels: Array, grid: InkGrid, *, depth: int) -> Array:
    """Returns `depth` channels for 8-bit RGB or RGBA: the inks, and then blank ones. Transparency prints nothing."""
    require_array("pixels", pixels, np.uint8, (None, None, None))
    require_within("the channels of pixels", pixels.shape[2], 3, 4)
    return _separated(pixels, _NO_COVER, grid, depth, is_drawn=False)


def inks_of_drawing(band: Array, cover: Array | None, grid: InkGrid, *, depth: int) -> Array:
    """Does the same for a band whose first four channels carry sRGB on white, and whose opacity is `cover`."""
    _require_drawing(band, cover)
    return _separated(band, _NO_COVER if cover is None else cover, grid, depth, is_drawn=True)


def rgba_of_drawing(band: Array, cover: Array | None) -> Array:
    """Returns the paint of such a band as RGBA."""
    _require_drawing(band, cover)
    rgba = np.empty(band.shape[:2], np.uint32)
    Native("ink_tables.paint_of")(band, _NO_COVER if cover is None else cover, rgba)
    return rgba.view(np.uint8).reshape(*band.shape[:2], 4)


def _require_drawing(band: Array, cover: Array | None) -> None:
    require_array("band", band, np.uint8, (None, None, None))
    require_within("the channels of band", band.shape[2], 4)
    if cover is not None:
        require_array("cover", cover, np.uint8, band.shape[:2])


def _separated(pixels: Array, cover: Array, grid: InkGrid, depth: int, *, is_drawn: bool) -> Array:
    require_array("grid.nodes", grid.nodes, np.uint16, (2, GRID_ROWS, 4))
    require_array("grid.places", grid.places, np.int32, (256,))
    require_within("the least of grid.places", int(grid.places.min()), 0)
    require_within("the largest of grid.places", int(grid.places.max()), 0, (GRID_NODES - 1) << 16)
    require_within("depth", depth, grid.inks)
    size = pixels.shape[0] * pixels.shape[1] * depth
    inks = (np.zeros if depth > LARGEST_PIXEL else np.empty)(size + LARGEST_PIXEL, np.uint8)
    Native("ink_tables.separator", is_drawn)(pixels, cover, *grid.nodes, grid.places, depth, inks)
    return inks[:size].reshape(*pixels.shape[:2], depth)
