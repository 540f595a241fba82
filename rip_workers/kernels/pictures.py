"""Passes over an 8-bit picture, for labels: the extremes round each pixel, its corners, and a smaller copy."""

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import LANES, Array


def greatest(values: Array, down: int, across: int) -> Array:
    """Returns the greatest value within these distances of each pixel. It is `color.morphology.greatest` for bytes."""
    return _extreme(values, down, across, flip=0)


def smallest(values: Array, down: int, across: int) -> Array:
    """Returns the least value within these distances of each pixel."""
    return _extreme(values, down, across, flip=255)


def _extreme(values: Array, down: int, across: int, *, flip: int) -> Array:
    if values.flags.f_contiguous and not values.flags.c_contiguous:
        return _extreme(values.T, across, down, flip=flip).T
    values = np.ascontiguousarray(values)
    require_array("values", values, (np.uint8, np.bool_), (None, None))
    require_within("down", down, 0)
    require_within("across", across, 0)
    (height, width), result = values.shape, np.empty_like(values)
    line = np.empty(width + 2 * across + LANES, np.uint8)
    tall = np.empty((height + 2 * down, -(-width // LANES) * LANES), np.uint8)
    flip &= 1 if values.dtype == np.bool_ else 255
    Native("pictures.greatest_nearby")(values.view(np.uint8), down, across, flip, line, tall, result.view(np.uint8))
    return result


def corner_tiles(picture: Array, side: int) -> Array:
    """Returns whether each tile of `side` pixels has anything but flat tones and upright or level edges."""
    require_array("picture", picture, np.uint8, (None, None), filled=True)
    require_within("side", side, 1)
    tiles = np.empty([-(-length // side) for length in picture.shape], np.uint8)
    Native("pictures.mark_corners")(picture, side, np.empty(picture.shape[1], np.uint8), tiles)
    return tiles.view(np.bool_)


def third_size(picture: Array) -> Array:
    """Returns the rounded mean of each 3 x 3 pixels. Rows and columns that are left over are dropped."""
    require_array("picture", picture, np.uint8, (None, None))
    result = np.empty([length // 3 for length in picture.shape], np.uint8)
    Native("pictures.shrink_to_a_third")(picture, np.empty(picture.shape[1], np.uint16), result)
    return result
