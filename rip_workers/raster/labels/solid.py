"""Makes dark line art solid, on a page that was drawn with 3 x 3 samples for each dot.

A dot takes the tone at its centre, so a bar is on average as wide as it was drawn. The other samples serve to find
hairlines that pass between two centres. Line art is told from pictures by the tones around each dot, and not by how
the file drew it, since half of all labels arrive as one image.
"""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from rip_workers.base.windows import Windows, spans
from rip_workers.raster.bands import cut, reband
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.source import Source

FINENESS = 3
# Tones, from 0 for paper to 255.
_DARK = 193  # over 75%: solid, unless it is a picture's shadow
_DARK_STROKE = 153  # 60%: enough for a thin stroke
_MIDDLE = 110
_CONTRAST = 100  # of a stroke with its ground
_HAIRLINE = 56  # the same for a line that is thinner than a sample, and so was drawn paler
_SMOOTH = 40  # the most that a tone varies where there is no edge
_SHADING = 20  # a larger step is the border of two flat tones
_NOISE = 32  # what JPEG and scanners add
# Distances, in dots at 203 dpi.
_EDGE, _STROKE, _AREA = 2, 4, 12
_HALO = 3 * _AREA + 2 * _EDGE


def to_dots(samples: int) -> int:
    return max(1, (samples + 1) // FINENESS)


def solid_page(fine: Page, source: Source) -> Page:
    width, height = to_dots(fine.width), to_dots(fine.height)
    bands = reband(_chunks(fine, width, height, source), source.band_rows(width), height)
    return dataclasses.replace(fine, width=width, height=height, bands=bands)


def _chunks(fine: Page, width: int, height: int, source: Source) -> Iterator[np.ndarray]:
    across, down = (max(1, round(dpi / 203)) for dpi in source.ticket.dpi)
    halo = _HALO * down
    rows = max(chunk_rows(width), 2 * halo)
    samples = cut(fine.bands, (0, 0, FINENESS * width, FINENESS * height))
    windows = Windows(spans(height, rows, halo=halo))
    whole_dots = reband(samples, FINENESS * chunk_rows(FINENESS**2 * width), FINENESS * height)
    for index, window in enumerate(window for chunk in whole_dots for window in windows.push(_sampled(chunk))):
        dots = window[:, 0].copy()
        for channel, ink in enumerate(fine.channels):
            if not fine.prescreened and ink not in ("C", "M", "Y"):  # a solid in those would change the hue
                planes = window[..., channel] if window.dtype == np.uint8 else window[..., channel] >> 8
                tone, *peaks = (np.ascontiguousarray(planes[:, plane], np.uint8) for plane in range(3))
                solid, cleared, ground = _line_art(tone, peaks, (down, across))
                most = np.iinfo(dots.dtype).max
                np.copyto(dots[..., channel], ground.astype(dots.dtype) * (most // 255), where=cleared)
                np.copyto(dots[..., channel], most, where=solid)
        yield dots[min(halo, index * rows) :][:rows]


def _sampled(samples: np.ndarray) -> np.ndarray:
    """Returns (rows, 3, width, inks): each dot's centre, and the darkest of its middle column and of its middle row."""
    column, row = samples[:, 1::FINENESS], samples[1::FINENESS]
    down = functools.reduce(np.maximum, (column[start::FINENESS] for start in range(FINENESS)))
    across = functools.reduce(np.maximum, (row[:, start::FINENESS] for start in range(FINENESS)))
    return np.stack([row[:, 1::FINENESS], down, across], axis=1)


def _line_art(tone: np.ndarray, peaks: list[np.ndarray], unit: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """Returns the dots that are solid, those beside them that are cleared, and the tone that those get."""

    def most(values: np.ndarray, reach: int) -> np.ndarray:
        return _spread(_spread(values, reach * unit[0], 0), reach * unit[1], 1)

    def least(values: np.ndarray, reach: int) -> np.ndarray:
        return ~most(~values, reach)

    darkest, dark = most(tone, _EDGE), tone >= _DARK
    varies = darkest - least(tone, _EDGE)

    # Where a third tone lies between the ink and its ground, no edge is touched.
    calm = (varies <= _SMOOTH) & ~dark
    above_ground = tone - np.minimum(tone, least(tone | ~calm * np.uint8(255), _AREA))
    two_tones = ~most(calm & ((above_ground > _NOISE) | ((varies == 0) & (above_ground > 4))), _AREA)
    ink, ground = most(tone, _STROKE), least(tone, _STROKE)
    is_stroke = two_tones & (ink >= _DARK_STROKE) & (ink - ground >= _CONTRAST)
    at_edge = is_stroke & (darkest >= _DARK_STROKE)
    solid = at_edge & (tone - ground > (ink - ground) // 2)

    # A shadow fades into middle tones, or is broad and uneven.
    shaded = (varies > 0) & (varies <= _SHADING) & (tone >= _MIDDLE)
    solid |= dark & ~most(shaded & ~dark, _AREA) & ~most(shaded & least(dark, _AREA), 2 * _AREA)

    for axis, peak in enumerate(peaks):
        solid = solid | (two_tones & _hairlines(tone, peak, solid, axis))
    is_noise = (is_stroke | (two_tones & most(solid, _EDGE))) & (tone - ground <= _NOISE)
    return solid, at_edge | is_noise, ground


def _hairlines(tone: np.ndarray, peak: np.ndarray, solid: np.ndarray, axis: int) -> np.ndarray:
    """Returns one dot for each thin line that crosses this axis and has no solid dot yet."""
    before, after = _neighbours(peak, axis)
    beside = np.maximum(*_neighbours(tone, axis))
    stands_out = peak - np.minimum(peak, beside) >= _HAIRLINE
    return stands_out & (peak > before) & (peak >= after) & ~_spread(solid, 1, axis)


def _neighbours(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    padded = np.pad(values.swapaxes(0, axis), ((1, 1), (0, 0)))
    return padded[:-2].swapaxes(0, axis), padded[2:].swapaxes(0, axis)


def _spread(values: np.ndarray, reach: int, axis: int) -> np.ndarray:
    """Returns the greatest value within `reach` along an axis. Each pass doubles the distance covered."""
    result, covered = values.copy(), 0
    lines = result.swapaxes(0, axis)
    while covered < reach:
        step = min(covered + 1, reach - covered)
        pairs = np.maximum(lines[step:], lines[:-step])
        lines[step:] = pairs
        np.maximum(lines[:-step], pairs, out=lines[:-step])
        covered += step
    return result
