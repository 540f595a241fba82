"""Resamples a stream of chunks, holding only the rows that the filter reaches."""

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image

from rip_workers.raster.page import chunk_rows

_BICUBIC_REACH = 2


def resampled(
    chunks: Iterator[np.ndarray], size: tuple[int, int], target: tuple[int, int], *, repeat: bool = False
) -> Iterator[np.ndarray]:
    """Yields the chunks resampled from `size` to `target`, both (width, height). `repeat` means nearest neighbour."""
    if size == target:
        yield from chunks
        return
    method = Image.Resampling.NEAREST if repeat else Image.Resampling.BICUBIC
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
        box = (0, upper - first, size[0], lower - first)
        planes = [
            np.asarray(Image.fromarray(np.ascontiguousarray(plane)).resize((target[0], count), method, box))
            for plane in np.moveaxis(window[:needed], 2, 0)
        ]
        yield planes[0][..., None] if len(planes) == 1 else np.stack(planes, axis=2)
