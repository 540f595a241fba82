"""Tone tables, and applying them."""

import functools

import numpy as np

from rip_workers.kernels import tables
from rip_workers.kernels.sizes import Array

SOLID = 65535


def look_up(samples: Array, channel: int, table: Array) -> Array:
    """Maps one channel of (rows, width, channels) through a table, giving (rows, width, 1).

    8-bit samples may use a table for 16-bit ones, of which they take every 257th entry.
    """
    if samples.dtype == np.uint8:
        table = table[:: (len(table) - 1) // 255]
    return tables.look_up(samples, channel, np.ascontiguousarray(table))


@functools.lru_cache(maxsize=32)
def tone_table(gamma: float = 1, scale: float = 1) -> Array:
    """Returns a table from each 16-bit amount to that amount after gamma and scaling.

    Gamma acts on lightness, as in an image editor; `scale` then multiplies the ink.
    """
    amounts = 1 - np.linspace(1, 0, SOLID + 1) ** (1 / gamma)
    return np.rint(np.minimum(amounts * scale, 1) * SOLID).astype(np.uint16)
