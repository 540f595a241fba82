"""Measures of a 1-bit screen, and generated pictures to take them on. Tones are ink amounts from 0 to 255."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from rip_workers.kernels.sizes import Array

Halftoner = Callable[[Array], Array]  # uint8 amounts in, 0 or 1 out
WINDOW = 64
RUN_IN = 64  # rows that a tint gets to settle before it is measured


def scene(seed: int, shape: tuple[int, int]) -> Array:
    """Overlapping soft discs of every size with a fine texture: a photograph's statistics, with mean 0 and spread 1."""
    random = np.random.default_rng(seed)
    picture = np.zeros(shape, np.float32)
    y, x = np.ogrid[: shape[0], : shape[1]]
    for radius in np.sort(5 / np.sqrt(random.uniform(0.001, 1, picture.size // 250)))[::-1]:
        row, column = random.uniform(0, shape)
        near = np.s_[
            max(int(row - radius), 0) : int(row + radius) + 1, max(int(column - radius), 0) : int(column + radius) + 1
        ]
        inside = (y[near[0]] - row) ** 2 + (x[:, near[1]] - column) ** 2 < radius**2
        picture[near][inside] = random.normal() * min(radius / 30, 1) + picture[near][inside] * 0.6
    texture = gaussian_filter(random.normal(size=shape), 0.8) * gaussian_filter(random.normal(size=shape), 20) * 25
    picture = gaussian_filter(picture, 0.9) + texture
    return (picture - picture.mean()) / picture.std()


def toned(picture: Array, middle: float, contrast: float) -> Array:
    return np.clip(np.rint(middle + contrast * picture), 0, 255).astype(np.uint8)


@functools.cache
def _eye(shape: tuple[int, int], sigma: float) -> Array:
    squared = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    return (2 * np.exp(-4 * np.pi**2 * sigma**2 * squared) / (shape[0] * shape[1]) ** 2).astype(np.float32)


@functools.cache
def _taper(shape: tuple[int, int]) -> Array:
    """Fades the borders, whose cut dots would otherwise count as error."""
    ramps = [np.sin(np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / 24, 1) * np.pi / 2) ** 2 for n in shape]
    taper = np.outer(*ramps)
    return (taper / np.sqrt(np.mean(taper**2))).astype(np.float32)


def seen_error_db(amounts: Array, dots: Array, sigmas: tuple[float, ...] = (2.0,)) -> float:
    """The error's power after a Gaussian blur, below that of a full-scale error; the mean over `sigmas`."""
    error = (dots - amounts * np.float32(1 / 255)) * _taper(dots.shape)
    power = np.abs(fft.rfft2(error)) ** 2
    return float(np.mean([10 * np.log10(np.vdot(power, _eye(dots.shape, sigma)) + 1e-12) for sigma in sigmas]))


def spectrum(dots: Array) -> Array:
    """The mean power spectrum of the pattern's 64-pixel windows."""
    rows, columns = (side // WINDOW for side in dots.shape)
    windows = dots[: rows * WINDOW, : columns * WINDOW].reshape(rows, WINDOW, columns, WINDOW).swapaxes(1, 2)
    half = (np.abs(fft.rfft2(windows.astype(np.float32))) ** 2).mean(axis=(0, 1))
    half[0, 0] = 0
    return np.hstack([half, half[-np.arange(WINDOW), -2:0:-1]])


_RINGS = np.rint(np.hypot(*np.meshgrid(*[fft.fftfreq(WINDOW, 1 / WINDOW)] * 2))).astype(int).ravel()


def anisotropy_db(dots: Array, *, sparse: bool = False) -> float:
    """Ulichney's measure: the spectrum's relative variance round each ring. Worms and regular patterns raise it.

    Far-apart dots have white noise in most rings, which hides their worms. With `sparse`, the rings near the dots' own
    spacing are also judged alone, and the worse figure counts.
    """
    power = spectrum(dots).ravel().astype(float)
    counts = np.bincount(_RINGS)
    mean, square = np.bincount(_RINGS, power) / counts, np.bincount(_RINGS, power**2) / counts
    variances = (square - mean**2) / (mean**2 + 1e-9)
    spacing = WINDOW * np.sqrt(min(dots.mean(), 1 - dots.mean()))
    near = variances[max(int(0.5 * spacing), 2) : min(int(1.3 * spacing) + 3, 43)]
    return float(10 * np.log10(max(variances[4:43].mean(), near.mean() if sparse else 0) + 1e-9))


def tint(tone: int, shape: tuple[int, int] = (512, 512)) -> Array:
    """A flat tint with room round `shape` for the screen to settle; `settled` cuts that room off."""
    return np.full((shape[0] + RUN_IN, shape[1] + RUN_IN), tone, np.uint8)


def settled(patch: Array) -> Array:
    return patch[RUN_IN:, RUN_IN // 2 : -RUN_IN // 2]


def onset_rows(halftone: Halftoner) -> int:
    """The rows that the palest tint, 512 pixels wide and below white, leaves bare."""
    amounts = np.repeat(np.array([0, 1], np.uint8), (64, 512))[:, None].repeat(512, axis=1)
    dotted = np.flatnonzero(halftone(amounts)[64:].any(axis=1))
    return int(dotted[0]) if dotted.size else 512


def scores(halftone: Halftoner, tones: range = range(1, 255)) -> dict[str, float]:
    """The figures of the manual. The pictures' seeds are ones that the optimiser never draws."""
    pictures = [toned(scene(seed, (384, 512)), middle, 40) for seed, middle in enumerate((100, 128, 170))]
    anisotropy, drift = [], []
    for tone in tones:
        dots = settled(halftone(tint(tone)))
        anisotropy.append(anisotropy_db(dots))
        drift.append(abs(255 * float(dots.mean()) - tone))
    return {
        "psnr_db": -float(np.mean([seen_error_db(picture, halftone(picture)) for picture in pictures])),
        "anisotropy_db": max(anisotropy),
        "tone_error": max(drift),
        "onset_rows": onset_rows(halftone),
    }
