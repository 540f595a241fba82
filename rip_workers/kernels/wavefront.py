"""Error diffusion in raster order, 64 rows at a time. `loops.wavefront` explains the method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.base.packing import row_bytes
from rip_workers.kernels.checks import LevelScale, require_array, require_band, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import (
    BLANK_RUN,
    FIRST_WEIGHT,
    LANES,
    MARGIN,
    MASK_PITCH,
    MASK_SIDE,
    REACH,
    SKEW,
    STATE_VECTORS,
    TILE,
    TONE_BINS,
    Array,
)
from rip_workers.kernels.tables import for_shuffles

_SPAN = 2 * REACH + 1
_PLACES = (REACH + 1) * _SPAN
_MASK_SHAPE = (MASK_SIDE + TILE, MASK_PITCH)
_CACHE_LINE = 64
_NO_TONES, _NO_CURVES = np.zeros((0, 0), np.int8), np.zeros((0, 0), np.uint8)


class Weights(NamedTuple):
    """Where a pixel's error goes, in units of WHOLE_WEIGHT. The next pixel gets what `grid` and `lost` leave.

    `tones` makes the filter depend on the tone. It is an int8 table with a column for each tone bin. Its rows are
    FOLLOW and MODULATION in 16ths, then each place's weight in 256ths. `grid` then only marks the places in use.
    """

    grid: tuple[int, ...]  # three rows of five, flat, with the pixel itself in the middle of the first
    lost: int = 0
    tones: Array | None = None


class InkNoise(NamedTuple):
    """What moves one ink's threshold. The kernel reads the fields in this order."""

    key: int  # picks the white noise
    blue_noise_span: int  # in units of LEVEL per step; a filter with `tones` sets its own
    across: int  # where in the mask the page's first pixel falls
    down: int


def diffuse(
    samples: Array,
    errors: Array,
    *,
    weights: Weights,
    inks: Sequence[InkNoise],
    mask: Array,
    levels: LevelScale,
    top: int,
    noise: int = 0,
    curves: Array | None = None,
) -> Array:
    """Screens a band of shape (rows, width, inks) that starts at page row `top`, and returns packed rows for each ink.

    `errors` is int16 of shape (inks, rows that the filter reaches down, width + BLANK_RUN). It brings in the error of
    the band above, and is overwritten with the error for the band below. `mask` comes from `skewed_mask`, and `noise`
    is the span of the white noise on the threshold. `curves` has each ink's amount for each 8-bit sample.
    """
    require_band(samples, len(inks), levels)
    height, width, count = samples.shape
    depth = _checked_depth(weights)
    require_array("errors", errors, np.int16, (count, depth, width + BLANK_RUN), writeable=True)
    require_array("mask", mask, np.int16, _MASK_SHAPE)
    if curves is not None:
        require_array("samples", samples, np.uint8, (None, None, None))
        require_array("curves", curves, np.uint16, (count, 256))
        require_within("the curves' amount for paper", int(curves[:, 0].max()), 0, 0)  # blank tiles are skipped

    plates = np.zeros((count, height, row_bytes(width, levels.bits)), np.uint8)  # blank tiles are never written
    padded_errors = np.zeros((count, depth, width + 2 * MARGIN), np.int16)
    on_page = padded_errors[:, :, MARGIN : MARGIN + width + BLANK_RUN]
    on_page[:] = errors
    columns = _aligned(LANES * TILE * count * samples.itemsize)
    packed = _aligned(2 * LANES * TILE)  # filled as words, then narrowed to bytes in place
    staging = _aligned(LANES * TILE)
    states = _aligned(2 * count * STATE_VECTORS * LANES).view(np.int16).reshape(count, -1)

    by_tone = weights.tones is not None
    has_blue_noise = not by_tone and any(ink.blue_noise_span for ink in inks)
    plain = samples.itemsize == 1 and levels.fraction_bits == 12 and not noise and not has_blue_noise
    Native("wavefront.diffuser", weights.grid, weights.lost, by_tone, plain, curves is not None)(
        samples.reshape(height, width * count).view(np.uint8),
        plates.reshape(count * height, plates.shape[2]),
        padded_errors,
        np.array(inks, np.int64),
        mask,
        weights.tones if by_tone else _NO_TONES,
        _NO_CURVES if curves is None else np.array([for_shuffles(curve) for curve in curves]),
        columns,
        packed.view(np.int16),
        packed,
        staging,
        states,
        width,
        top,
        levels.bits,
        levels.scale,
        levels.fraction_bits,
        noise,
    )
    errors[:] = on_page
    return plates


def skewed_mask(thresholds: Array) -> Array:
    """Returns a square mask of 16-bit thresholds, rearranged so that one load fetches the thresholds of all 64 lanes.

    The lanes lie on a diagonal of the page: each is one row down and SKEW pixels left of the one before. So the
    threshold of (x, y) goes to row `x + SKEW * y`, column `y`, which puts each diagonal in a row of its own. The
    pattern runs on for TILE more rows and LANES more columns, so that the kernel need not wrap round within a tile.
    """
    require_array("thresholds", thresholds, np.uint16, (MASK_SIDE, MASK_SIDE))
    diagonal, y = np.ogrid[:MASK_SIDE, :MASK_SIDE]
    skewed = (thresholds[y, (diagonal - SKEW * y) & (MASK_SIDE - 1)] ^ 0x8000).view(np.int16)  # centred on zero
    mask = _aligned(2 * _MASK_SHAPE[0] * _MASK_SHAPE[1]).view(np.int16).reshape(_MASK_SHAPE)
    mask[:] = np.tile(skewed, (2, 2))[: len(mask), :MASK_PITCH]
    return mask


def _checked_depth(weights: Weights) -> int:
    """Returns how many rows down the filter reaches. Raises ValueError for a filter that the kernel cannot take."""
    grid = weights.grid
    if len(grid) != _PLACES or not any(grid[_SPAN:]):
        raise ValueError(f"weights.grid must have {_PLACES} weights, some of them below the first row, not {grid}")
    require_within("the largest of weights.grid", max(map(abs, grid)), 0, 0x7FFF)  # they multiply as signed words
    require_within("weights.lost", weights.lost, 0, 0x7FFF)
    if weights.tones is not None:
        require_array("weights.tones", weights.tones, np.int8, (FIRST_WEIGHT + _PLACES, TONE_BINS))
    return max(place // _SPAN for place, weight in enumerate(grid) if weight)


def _aligned(size: int) -> Array:
    """Returns uninitialised bytes that start on a cache line, so that no vector straddles two."""
    buffer = np.empty(size + _CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    return buffer[start : start + size]
