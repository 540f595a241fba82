"""Screening a row at a time: by a threshold matrix alone, or with error diffusion. `loops.rows` explains the method."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.base.packing import row_bytes
from rip_workers.kernels.checks import LevelScale, require_array, require_band, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import FORWARD_ZERO, LANES, MAX_ERROR, REACH, SERIAL_REACH, WHOLE_WEIGHT, Array

_RING = REACH + 1  # rows of error in use at once: the one being screened, and those that a filter reaches
_NO_TAPS = np.zeros((2 * _RING, 1, 0, 2), np.int64)
_NOT_FIXED = np.zeros((0, 0), np.uint16)


class InkThresholds(NamedTuple):
    """One ink's threshold matrix, and the noise that moves it."""

    tile: Array  # uint16 thresholds, repeated over the page
    overlay: Array  # a second tile, combined with the first by exclusive or; it has no rows if there is none
    offset: tuple[int, int]  # where in the tiles the page's first pixel falls, across and down
    strength: int  # the span of the thresholds round the middle of a step; LEVEL is the whole step
    key: int  # picks the white noise and the random weights


class Diffusion(NamedTuple):
    """Where a pixel's error goes, in units of WHOLE_WEIGHT. The next pixel gets what `shares` and `lost` leave.

    `shares` is int64 of shape (tone bins, taps, 3), where a tap is pixels to the right, rows down, and a weight. The
    bins are equal spans of the step between two levels, palest first.
    """

    shares: Array
    lost: int = 0
    jitter: int = 0  # each weight varies at random by up to this many 65536ths of itself
    serpentine: bool = False  # odd rows run from right to left, with the filter mirrored


def screen_rows(
    samples: Array,
    errors: Array,
    *,
    inks: Sequence[InkThresholds],
    levels: LevelScale,
    top: int,
    noise: int = 0,
    diffusion: Diffusion | None = None,
) -> Array:
    """Screens a band of shape (rows, width, inks) that starts at page row `top`, and returns packed rows for each ink.

    `errors` is int16 of shape (inks, rows that the filter reaches down, width), with no rows without `diffusion`. It
    brings in the error of the band above, and is overwritten with the error for the band below. `noise` is the span of
    the white noise on the threshold.
    """
    require_band(samples, len(inks), levels)
    height, width, count = samples.shape
    depth = _checked_depth(diffusion.shares) if diffusion else 0
    require_array("errors", errors, np.int16, (count, depth, width), writeable=True)
    for ink in inks:
        require_array("tile", ink.tile, np.uint16, (None, None), filled=True)
        require_array("overlay", ink.overlay, np.uint16, (None, None), filled=len(ink.overlay) > 0)

    plates = np.empty((count, height, row_bytes(width, levels.bits)), np.uint8)
    pitch = (width // LANES + 2) * LANES  # whole vectors, and one more for the packing, which reads past the row's end
    ring_pitch = pitch + 2 * SERIAL_REACH  # the margins catch the error that falls off the page
    on_page = np.s_[SERIAL_REACH : SERIAL_REACH + width]
    first_rows = np.arange(top, top + depth)
    taps = _taps(diffusion, ring_pitch) if diffusion else _NO_TAPS
    lost, jitter, serpentine = (diffusion.lost, diffusion.jitter, diffusion.serpentine) if diffusion else (0, 0, False)
    is_fixed = diffusion and len(diffusion.shares) == 1 and not jitter
    forward_table = (
        _forward_table(tuple(map(tuple, diffusion.shares[0].tolist())), lost) if diffusion and is_fixed else _NOT_FIXED
    )
    for channel, ink in enumerate(inks):
        ring = np.zeros((_RING, ring_pitch), np.int16)
        ring[first_rows % _RING, on_page] = errors[channel]
        work = np.zeros((5 + taps.shape[2], pitch), np.uint16)
        work[3] = np.arange(pitch)  # each pixel's column, for the noise
        staging, drops = np.zeros(2 * pitch, np.uint8), np.zeros(pitch, np.uint8)
        Native("rows.row_screen", taps.shape[2], lost, jitter > 0, len(forward_table))(
            np.ascontiguousarray(samples[:, :, channel]).view(np.uint8),
            plates[channel],
            ink.tile,
            ink.overlay,
            taps,
            ring,
            forward_table,
            work.view(np.int16),
            staging,
            drops,
            width,
            top,
            levels.bits,
            levels.scale,
            levels.fraction_bits,
            *ink.offset,
            ink.strength,
            ink.key,
            noise,
            jitter,
            serpentine,
        )
        errors[channel] = ring[(first_rows + height) % _RING, on_page]
    return plates


def _checked_depth(shares: Array) -> int:
    """Returns how many rows down the filter reaches. Raises ValueError for taps that would fall outside the ring."""
    require_array("diffusion.shares", shares, np.int64, (None, None, 3), filled=True)
    right, down = shares[:, :, 0], shares[:, :, 1]
    depth = int(down.max())
    for sideways in (int(right.min()), int(right.max())):
        require_within("pixels to the right in diffusion.shares", sideways, -SERIAL_REACH, SERIAL_REACH)
    for downwards in (int(down.min()), depth):
        require_within("rows down in diffusion.shares", downwards, 0, REACH)
    return depth


@functools.cache
def _forward_table(shares: tuple[tuple[int, int, int], ...], lost: int) -> Array:
    """Returns, for each error, what the next pixel gets of it, and any share of the one after, each plus MAX_ERROR."""
    if [right for right, down, _ in shares if not down] not in ([], [2]):
        raise ValueError("within its own row, diffusion.shares may only reach the pixel after the next")
    weights = [lost, *(weight for _, _, weight in shares)]
    require_within("the least weight in diffusion", min(weights), 0, WHOLE_WEIGHT)
    require_within("the sum of the weights in diffusion", sum(weights), 0, WHOLE_WEIGHT)
    require_within("the largest weight in diffusion", max(weights), 0, 0x7FFF)  # they multiply as signed words
    errors = np.arange(-MAX_ERROR, MAX_ERROR + 1)
    parts = [(errors * weight + WHOLE_WEIGHT // 2) >> 16 for _, _, weight in shares]
    later = [part for part, (_, down, _) in zip(parts, shares, strict=True) if not down]
    table = np.stack([errors - (errors * lost >> 16) - sum(parts), *later])
    return np.pad((table + MAX_ERROR).astype(np.uint16), ((0, 0), (FORWARD_ZERO - MAX_ERROR,) * 2), "edge")


def _taps(diffusion: Diffusion, ring_pitch: int) -> Array:
    """Returns an offset and a weight for each `[y % 6, tone bin, tap]`.

    The offset leads from a pixel's x to the tap's place in the flat ring. Page row y keeps its error in row `y % 3` of
    the ring, and its direction depends on `y % 2`. So the offsets repeat after six rows.
    """
    right, down, weight = np.moveaxis(diffusion.shares, 2, 0)
    y = np.arange(2 * _RING)[:, None, None]
    direction = 1 - 2 * (y & diffusion.serpentine)
    offsets = (y + down) % _RING * ring_pitch + SERIAL_REACH + direction * right
    return np.stack(np.broadcast_arrays(offsets, weight), axis=-1)
