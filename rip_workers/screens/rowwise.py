"""The screen for threshold matrices, and for diffusion in serpentine order or with random weights."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rip_workers.kernels.rows import Diffusion, InkThresholds, screen_rows
from rip_workers.kernels.sizes import LEVEL, Array
from rip_workers.screens.base import Ink, Levels, noise_span
from rip_workers.screens.filters import ErrorFilter
from rip_workers.screens.matrices import Matrix


@dataclass(frozen=True)
class RowScreen:
    """A `Screen` that compares each pixel with a matrix, a row at a time, and diffuses the error if it has filters."""

    matrix: Callable[[Ink], Matrix]
    noise: float = 0  # the span of the white noise on the threshold, in percent of a step
    filters: Sequence[ErrorFilter] = ()  # one for each equal span of tones between two levels, palest first
    strength: Callable[[Ink], int] = lambda _ink: LEVEL  # the span of the matrix's thresholds
    serpentine: bool = False
    random_weights: float = 0  # each weight varies at random by up to this percentage

    def error_shape(self, width: int) -> tuple[int, int]:
        return self.filters[0].depth if self.filters else 0, width

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        return screen_rows(
            np.ascontiguousarray(samples),
            errors,
            inks=[InkThresholds(*self.matrix(ink), ink.offset, self.strength(ink), ink.key) for ink in inks],
            levels=levels,
            top=top,
            noise=noise_span(self.noise),
            diffusion=self._diffusion,
        )

    @functools.cached_property
    def _diffusion(self) -> Diffusion | None:
        if not self.filters:
            return None
        return Diffusion(
            np.array([each.shares for each in self.filters], np.int64),
            lost=self.filters[0].lost,
            jitter=round(self.random_weights * 65536 / 100),
            serpentine=self.serpentine,
        )
