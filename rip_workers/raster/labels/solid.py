"""Downsamples a page that was drawn with 3 x 3 samples per dot, and makes its dark line art solid.

A dot takes the tone at its centre, so shapes are on average as wide as they were drawn. The samples around the centre
serve to measure bars, and to find hairlines that pass between two centres.
"""

import dataclasses
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rip_workers.base.windows import Windows, spans
from rip_workers.raster.bands import cut, reband
from rip_workers.raster.labels.bars import fit_bars
from rip_workers.raster.labels.line_art import REACH, find_line_art
from rip_workers.raster.page import LABEL_SAMPLES, Page, chunk_rows
from rip_workers.raster.source import Source

_CROSS = ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))  # the samples kept: the centre, above, below, left and right


def dots_in(samples: int) -> int:
    return max(1, (samples + 1) // LABEL_SAMPLES)


def solid_page(fine: Page, source: Source) -> Page:
    width, height = dots_in(fine.width), dots_in(fine.height)
    bands = reband(_chunks(fine, width, height, source), source.band_rows(width), height)
    return dataclasses.replace(fine, width=width, height=height, bands=bands)


def _chunks(fine: Page, width: int, height: int, source: Source) -> Iterator[np.ndarray]:
    """Yields the downsampled rows. The windows depend only on the page, so band height does not affect the result."""
    across, down = (max(1, round(dpi / 203)) for dpi in source.dpi)
    halo = REACH * down
    rows = max(chunk_rows(width), 2 * halo)
    samples = cut(fine.bands, (0, 0, LABEL_SAMPLES * width, LABEL_SAMPLES * height))
    crosses = (
        np.stack([chunk[y::LABEL_SAMPLES, x::LABEL_SAMPLES] for y, x in _CROSS], axis=1)
        for chunk in reband(samples, LABEL_SAMPLES * chunk_rows(LABEL_SAMPLES**2 * width), LABEL_SAMPLES * height)
    )
    windows = Windows(spans(height, rows, halo=halo))

    def dots_of(index: int, window: np.ndarray) -> np.ndarray:
        dots = window[:, 0].copy()
        for channel, ink in enumerate(fine.channels):
            if not fine.prescreened and ink not in ("C", "M", "Y"):  # a solid in those would change the hue
                _make_solid(dots[..., channel], window[..., channel], (down, across))
        return dots[min(halo, index * rows) :][:rows]

    with ThreadPoolExecutor(1) as pool:  # it works on one window while the next is drawn, and its barcodes are read
        pending = None
        for index, window in enumerate(window for cross in crosses for window in windows.push(cross)):
            earlier, pending = pending, pool.submit(dots_of, index, window)
            if earlier:
                yield earlier.result()
        if pending:
            yield pending.result()


def _make_solid(dots: np.ndarray, cross: np.ndarray, unit: tuple[int, int]) -> None:
    """Makes one ink's line art solid, in place. Dots in pictures keep their depth, which may be 16 bits."""
    step = np.iinfo(dots.dtype).max // 255
    tones = cross if step == 1 else cross >> 8
    centre, above, below, left, right = np.ascontiguousarray(tones.swapaxes(0, 1), np.uint8)
    peaks = [np.maximum(centre, np.maximum(*pair)) for pair in ((above, below), (left, right))]
    solid, tone = find_line_art(centre, peaks, unit)
    bare = np.zeros_like(solid)
    fit_bars((left, centre, right), solid, bare, unit)
    fit_bars((above.T, centre.T, below.T), solid.T, bare.T, unit[::-1])
    np.copyto(dots, tone.astype(dots.dtype) * step, where=tone != centre)
    np.copyto(dots, 0, where=bare)
    np.copyto(dots, 255 * step, where=solid)
