"""Resamples a stream of chunks, holding only the rows that the filter reaches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image

from rip_workers.kernels.enlarging import bicubic_taps, enlarge
from rip_workers.kernels.sizes import LANES, TAPS
from rip_workers.raster.bands import reband
from rip_workers.raster.page import chunk_rows

_BICUBIC_REACH = 2
_FEWEST_COMPILED = 1 << 18  # pixels; Pillow makes fewer in less time than the kernel takes to load


class _Strip(NamedTuple):
    """Some rows of the result. The picture alone fixes the strips, since their ends are rounded."""

    window: np.ndarray  # the old rows that the filter reaches
    upper: float  # where in the window the strip starts
    lower: float
    rows: int


def resampled(
    chunks: Iterator[np.ndarray],
    size: tuple[int, int],
    target: tuple[int, int],
    *,
    repeat: bool = False,
    rows: int | None = None,
) -> Iterator[np.ndarray]:
    """Returns the chunks resampled from `size` to `target`, both (width, height). `repeat` means nearest neighbour.

    With `rows`, they are fresh bands of that height.
    """
    if size != target:
        strips = _strips(chunks, size, target)
        is_enlarged = TAPS <= size[0] <= target[0] and size[1] < target[1] and target[0] >= LANES
        if is_enlarged and not repeat and target[0] * target[1] >= _FEWEST_COMPILED:
            return _enlarged(strips, size[0], target, rows or chunk_rows(target[0]))
        method = Image.Resampling.NEAREST if repeat else Image.Resampling.BICUBIC
        chunks = (_by_pillow(strip, target[0], method) for strip in strips)
    return reband(chunks, rows, target[1]) if rows else chunks


def _strips(chunks: Iterator[np.ndarray], size: tuple[int, int], target: tuple[int, int]) -> Iterator[_Strip]:
    step = size[1] / target[1]
    reach = math.ceil(_BICUBIC_REACH * max(step, 1)) + 1
    rows = max(1, min(chunk_rows(target[0]), int(chunk_rows(size[0]) / step)))
    window, first = next(chunks), 0
    for top in range(0, target[1], rows):
        count = min(rows, target[1] - top)
        upper, lower = top * step, min((top + count) * step, size[1])
        passed = max(0, int(upper) - reach - first)
        parts, first = [window[passed:]], first + passed
        needed = min(math.ceil(lower) + reach, size[1]) - first
        while sum(map(len, parts)) < needed:
            parts.append(next(chunks))
        window = np.concatenate(parts) if len(parts) > 1 else parts[0]
        yield _Strip(window[:needed], upper - first, lower - first, count)


def _by_pillow(strip: _Strip, width: int, method: Image.Resampling) -> np.ndarray:
    box = (0, strip.upper, strip.window.shape[1], strip.lower)
    planes = [
        np.asarray(Image.fromarray(np.ascontiguousarray(plane)).resize((width, strip.rows), method, box))
        for plane in np.moveaxis(strip.window, 2, 0)
    ]
    return planes[0][..., None] if len(planes) == 1 else np.stack(planes, axis=2)


def _enlarged(strips: Iterator[_Strip], old_width: int, target: tuple[int, int], rows: int) -> Iterator[np.ndarray]:
    """Yields bands of what `_by_pillow` gives, which the kernel writes straight into them.

    Pillow keeps 16-bit strips, and those with fewer rows than their window, for which its versions order the axes
    differently.
    """
    (width, height), band, filled = target, None, 0
    across = bicubic_taps(old_width, 0, old_width, width)
    for strip in strips:
        window, done, down = np.ascontiguousarray(strip.window), 0, None
        if window.dtype == np.uint8 and TAPS <= len(window) <= strip.rows:
            down = bicubic_taps(len(window), strip.upper, strip.lower, strip.rows)
        else:
            whole = _by_pillow(strip, width, Image.Resampling.BICUBIC)
        while done < strip.rows:
            if band is None:
                band, filled = np.empty((min(rows, height), width, window.shape[2]), window.dtype), 0
            count = min(strip.rows - done, len(band) - filled)
            if down:
                enlarge(window, across, down.part(done, done + count), band[filled : filled + count])
            else:
                band[filled : filled + count] = whole[done : done + count]
            done, filled, height = done + count, filled + count, height - count
            if filled == len(band):
                yield band
                band = None
