"""Estimates the ink's spread from patches that are cut round printed dots."""

import numpy as np
from scipy import ndimage

from rip_workers.base.messages import keyed
from rip_workers.press.spread import Floats

_PAPER_PERCENTILE = 95
_RIM = 2  # samples
_DAMPING = 0.02


def otsu_threshold(values: Floats) -> float:
    """Returns the level that splits the values into two classes with the most variance between them."""
    counts, edges = np.histogram(values, 256)
    below, sums = np.cumsum(counts, dtype=float), np.cumsum(counts * edges[1:].astype(float))
    between = (sums[-1] * below - sums * below[-1]) ** 2 / np.maximum(below * (below[-1] - below), 1)
    return float(edges[1:][between >= between.max() * (1 - 1e-9)].mean())


def signals(light: Floats, *, is_pale: bool) -> Floats:
    """Returns the share of the paper's light that the ink takes away at each sample of each patch.

    For an ink that is paler than its ground, it is the light that the ink adds.
    """
    rank = 100 - _PAPER_PERCENTILE if is_pale else _PAPER_PERCENTILE
    paper = np.percentile(light, rank, axis=(1, 2), keepdims=True)
    if is_pale:  # a dark ground is too noisy to divide each patch by
        return (light - paper) / max(float(light.max()), 1e-6)
    return 1 - light / np.maximum(paper, 1e-4)


def mean_patch(patches: Floats) -> Floats:
    """Returns the mean of the patches, leaving out the samples that dust has spoilt.

    The level at the rim is subtracted, since noise makes the percentile in `signals` overestimate the paper.
    """
    deviation = np.abs(patches - np.median(patches, axis=0))
    clean = deviation <= 6 * np.median(deviation, axis=0) + 0.003
    mean = (patches * clean).sum(axis=0) / clean.sum(axis=0)
    return mean - np.median(_rim(mean))


def without_dot_shape(mean: Floats, *, dot: Floats, pixel: Floats) -> Floats:
    """Returns the spread alone, from a mean patch that also holds the plate's dot and the scanner's pixel.

    The sizes of both rectangles are given in samples, across and down. Their spectra are divided out, with damping that
    grows with the frequency, since the zeros of a rectangle's spectrum would blow noise up.
    """
    side = len(mean)
    frequencies = np.fft.fftfreq(2 * side)
    # A kernel's sample stands for a whole cell, so the blur of one cell is multiplied back in.
    across, down = (np.sinc(frequencies * dot[axis]) * np.sinc(frequencies * pixel[axis]) for axis in (0, 1))
    shape, cell = np.outer(down, across), np.outer(np.sinc(frequencies), np.sinc(frequencies))
    fineness = np.add.outer(*((frequencies * max(dot[axis], pixel[axis], 2)) ** 2 for axis in (1, 0)))
    inverse = shape * cell / (shape**2 + _DAMPING * fineness**4)
    spread = np.fft.ifft2(np.fft.fft2(mean, (2 * side, 2 * side)) * inverse).real[:side, :side]
    # Keep only the region round the peak: noise that is merely clipped at zero would add up to a wide halo.
    smooth = ndimage.uniform_filter(spread, 3)
    labels = ndimage.label(smooth > max(2 * _rim(smooth).std(), 1e-3 * smooth.max()))[0]
    own = ndimage.binary_dilation(labels == labels.flat[smooth.argmax()])
    spread = spread.clip(0) * own
    if not spread.any() or smooth.max() < 8 * _rim(smooth).std():
        raise ValueError(keyed("its dots are lost in noise; scan at a higher dpi, or print with {a larger --dot-size}"))
    return spread / spread.sum()


def _rim(patch: Floats) -> Floats:
    return patch[np.pad(np.zeros(np.subtract(patch.shape, 2 * _RIM), bool), _RIM, constant_values=True)]
