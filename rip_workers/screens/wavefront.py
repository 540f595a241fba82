"""Error diffusion in raster order: the caller's side of the wavefront kernel."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rip_workers.base.packing import row_bytes
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import BLANK_RUN, LANES, MARGIN, MASK_PITCH, MASK_SIDE, SKEW, STATE_VECTORS, TILE, Array
from rip_workers.screens.base import Ink, Levels, noise_span
from rip_workers.screens.filters import ErrorFilter
from rip_workers.screens.matrices import blue_noise


@dataclass(frozen=True)
class Wavefront:
    filter: ErrorFilter
    noise: float = 0

    def error_shape(self, width: int) -> tuple[int, int]:
        return self.filter.depth, width + BLANK_RUN

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        height, width, count = samples.shape
        plates = np.zeros((count, height, row_bytes(width, levels.bits)), np.uint8)
        padded = np.zeros((count, self.filter.depth, width + 2 * MARGIN), np.int16)
        on_page = padded[:, :, MARGIN : MARGIN + width + BLANK_RUN]
        on_page[:] = errors
        tile_bytes = LANES * TILE * count * samples.itemsize
        packed = _aligned(2 * LANES * TILE)
        tones = self.filter.tones
        parted = tones is None and any(ink.parting for ink in inks)
        plain = samples.itemsize == 1 and levels.steps < 16 and not self.noise and not parted
        Native("wavefront.diffuser", self.filter.grid, self.filter.lost, tones is not None, plain)(
            samples.reshape(height, width * count).view(np.uint8),
            plates.reshape(count * height, plates.shape[2]),
            padded,
            np.array([(ink.key, ink.parting, *ink.offset) for ink in inks], np.int64),
            _skewed_mask(),
            np.zeros((0, 0), np.int8) if tones is None else tones,
            _aligned(tile_bytes),
            packed.view(np.int16),
            packed,
            _aligned(LANES * TILE),
            _aligned(count * STATE_VECTORS * LANES * 2).view(np.int16).reshape(count, -1),
            width,
            top,
            levels.bits,
            levels.scale,
            levels.fraction_bits,
            noise_span(self.noise),
        )
        errors[:] = on_page
        return plates


def _aligned(size: int) -> Array:
    """Bytes that start on a cache line, so that no vector straddles two."""
    buffer = np.empty(size + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + size]


@functools.cache
def _skewed_mask() -> Array:
    """The blue-noise mask, centred on zero, with each diagonal of the wavefront in a row of its own."""
    y = np.arange(MASK_PITCH)
    x = np.arange(MASK_SIDE + TILE)[:, None] - SKEW * y
    mask = _aligned(2 * x.size).view(np.int16).reshape(x.shape)
    mask[:] = (blue_noise()[y % MASK_SIDE, x % MASK_SIDE] ^ 0x8000).view(np.int16)
    return mask
