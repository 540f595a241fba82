"""Joining separate plates into the pixels of a band."""

import numpy as np

from rip_workers.kernels.checks import require_array
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array


def inverted_pixels(planes: Array) -> Array:
    """Turns planes of (inks, rows, width), in which 255 is paper, into a band of (rows, width, inks)."""
    require_array("planes", planes, np.uint8, (None, None, None), filled=True)
    band = np.empty((*planes.shape[1:], len(planes)), np.uint8)
    Native("interleaving.make_inverter", len(planes))(planes.reshape(len(planes), -1), band.reshape(-1))
    return band
