"""Finds the grid in which Little CMS interpolates a conversion from RGB, so that a kernel can do the same faster.

libvips does not give the grid, so it is worked out from the inks of 16-bit colours at and beside each node. It is used
only if the kernel then agrees with libvips on all of those, and on a sample of 8-bit colours.
"""

from collections.abc import Callable

import numpy as np

from rip_workers.kernels.colours import GRID_ROWS, separate
from rip_workers.kernels.sizes import GRID_NODES

_BESIDE = (0, -1, 2)  # a node lies between two 16-bit samples, so one probe may leave two roundings open
_MOST_ROUNDS = 6
_SAMPLE = 1 << 15


def grid_of(convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray | None:
    """Returns the grid with which `separate` equals `convert`, or None. That takes RGB of either depth to CMYK."""
    axis = np.floor(np.arange(GRID_NODES) * 65535 / (GRID_NODES - 1) + 0.5).astype(np.int32)
    nodes = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1).reshape(-1, 3)
    probes = np.stack([(nodes + offset).clip(0, 65535) for offset in _BESIDE]).astype(np.uint16)
    wanted, grid = convert(probes).astype(np.int32), np.zeros((GRID_ROWS, 4), np.uint16)
    grid[: len(nodes)] = wanted[0]
    for _ in range(_MOST_ROUNDS):
        errors = wanted - separate(probes, grid)
        if not errors.any():
            # An odd factor scatters the numbers over all colours.
            sample = (np.arange(_SAMPLE, dtype=np.uint32) * np.uint32(2654435761)).view(np.uint8).reshape(128, -1, 4)
            sample = np.ascontiguousarray(sample[..., 1:])
            return grid if np.array_equal(separate(sample, grid), convert(sample)) else None
        middle = errors.sum(axis=0) - errors.min(axis=0) - errors.max(axis=0)
        grid[: len(nodes)] = (grid[: len(nodes)] + middle).clip(0, 65535)
    return None
