"""The tone response of each ink, from a scan of the wedge."""

import numpy as np

from rip_workers.calibrate.scans.locate import LocatedTarget, ink_weights
from rip_workers.calibrate.targets import geometry
from rip_workers.press.calibration import Scale, Tone
from rip_workers.press.spread import Floats
from rip_workers.press.tone import fit_tone, on_scale

_READ = 4  # cells that are read across a patch; its rim is left out, as it takes light from the paper round it
_BLOCKS, _BLOCK_SAMPLES = 8, 10
_LEAST_CONTRAST = 0.04
_CLIPPED = 0.995
_TINTS = np.array(geometry.TINTS, float)


def read_wedge(found: LocatedTarget, strip: int, *, scale: Scale) -> Tone:
    """Measures one ink's tone response from its strip of the wedge.

    Raises ValueError, with the cause and the remedy, if this ink cannot be read.
    """
    centres = geometry.patch_corners(strip) + geometry.PATCH / 2
    blocks, paper = blocks_of(found, centres), bare_paper(found, centres)
    weights = ink_weights(np.ones(3), np.median(blocks[-1], axis=(0, 1)) / paper[-1])
    seen = without_dust(blocks @ weights)
    light = without_dust((blocks / paper[:, None, None]) @ weights)
    if abs(light[0] - light[-1]) < _LEAST_CONTRAST * max(light[0], light[-1]):
        raise ValueError("its solid looks the same as the paper; print every plate, or measure it with an instrument")
    for end in (_TINTS <= 10, _TINTS >= 90):
        if (seen[end] > _CLIPPED).all():
            raise ValueError("its palest tints are burnt out to white; scan darker, with automatic exposure off")
    if (seen[_TINTS >= 90] < 1e-4).all():
        raise ValueError("its darkest tints are cut off at black; scan with automatic contrast off")
    readings = on_scale(light / light.max(), scale)
    amounts = 100 - _TINTS if found.target.negative else _TINTS
    try:
        return fit_tone(amounts, readings, scale=scale, printed_with=found.printed_with())
    except ValueError as error:
        raise ValueError(f"{error}; check the print for blots and the scan for glare") from None


def blocks_of(found: LocatedTarget, centres: Floats) -> Floats:
    """Returns the light of each patch in small blocks, (patches, rows, columns, 3)."""
    samples = found.squares(centres, _READ, _BLOCKS * _BLOCK_SAMPLES)
    return samples.reshape(len(centres), _BLOCKS, _BLOCK_SAMPLES, _BLOCKS, _BLOCK_SAMPLES, 3).mean(axis=(2, 4))


def without_dust(blocks: Floats) -> Floats:
    """Returns the mean of each patch, leaving out the blocks that differ much from the rest.

    The weights taper toward the patch's edge, so that a coarse screen's phase matters little.
    """
    deviation = np.abs(blocks - np.median(blocks, axis=(1, 2), keepdims=True))
    taper = np.hanning(_BLOCKS + 4)[2:-2]
    weights = np.outer(taper, taper) * (deviation <= 5 * np.median(deviation, axis=(1, 2), keepdims=True) + 0.005)
    return (blocks * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))


def bare_paper(found: LocatedTarget, where: Floats) -> Floats:
    """Returns how bare paper would look at these places, from a smooth surface fitted to the bare places."""
    size = np.array(geometry.size(found.target.layout))
    degree = 2 if found.target.is_chart else 3 + found.target.ink_count // 2  # a chart is bare only round its edge

    def terms(places: Floats) -> Floats:
        xs, ys = (2 * places / size - 1).T
        return np.polynomial.chebyshev.chebvander2d(xs, ys, (3, degree))[:, low_order]

    low_order = np.add.outer(np.arange(4), np.arange(degree + 1)).ravel() <= degree
    places = geometry.paper_places(found.target.layout)
    seen = np.log(np.maximum(found.squares(places, 0.7, 8).mean(axis=(1, 2)), 1e-4))
    clean = np.ones(len(places), bool)
    for _ in range(4):
        fit = np.linalg.lstsq(terms(places)[clean], seen[clean])[0]
        deviation = np.abs(terms(places) @ fit - seen).max(axis=1)
        clean = deviation <= 4 * np.median(deviation) + 0.002
    return np.exp(terms(where) @ fit)
