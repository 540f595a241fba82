"""Mirroring and padding pixels of odd sizes, which NumPy moves one at a time. `loops.pixels` explains the method."""

import numpy as np

from rip_workers.kernels.checks import SAMPLE_TYPES, require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import LARGEST_PIXEL, Array


def copied(band: Array, *, channels: int, mirror: bool = False) -> Array:
    """Returns a copy of a band, (rows, width, channels), in which any further channels are blank."""
    require_array("band", band, SAMPLE_TYPES, (None, None, None))
    require_within("channels", channels, max(band.shape[2], 1), LARGEST_PIXEL // band.itemsize)
    target = np.empty((*band.shape[:2], channels), band.dtype)
    Native("pixels.copy_pixels")(band.view(np.uint8), target.view(np.uint8), mirror)
    return target
