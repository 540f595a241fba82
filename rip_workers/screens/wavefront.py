"""The screen for error diffusion in raster order."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rip_workers.kernels.sizes import BLANK_RUN, Array
from rip_workers.kernels.wavefront import InkNoise, Weights, diffuse, skewed_mask
from rip_workers.screens.base import Ink, Levels, noise_span
from rip_workers.screens.filters import ErrorFilter
from rip_workers.screens.matrices import blue_noise


@dataclass(frozen=True)
class Wavefront:
    """A `Screen` that diffuses error with every row running from left to right, which lets 64 rows go at once."""

    filter: ErrorFilter
    noise: float = 0  # the span of the white noise on the threshold, in percent of a step

    def error_shape(self, width: int) -> tuple[int, int]:
        return self.filter.depth, width + BLANK_RUN  # error runs on past the right edge, as on blank paper

    def screen(
        self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array, curves: Array | None = None
    ) -> Array:
        """Screens a band, and applies any tone `curves` on the way.

        Unlike the other screens, it is so quick that the curves cost less within it than in a pass of their own.
        """
        return diffuse(
            np.ascontiguousarray(samples),
            errors,
            weights=Weights(self.filter.grid, self.filter.lost, self.filter.tones),
            inks=[InkNoise(ink.key, ink.blue_noise_span, *ink.offset) for ink in inks],
            mask=_mask(),
            levels=levels,
            top=top,
            noise=noise_span(self.noise),
            curves=curves,
        )


@functools.cache
def _mask() -> Array:
    return skewed_mask(blue_noise())
