"""Where each diffusion screen sends a pixel's error."""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rip_workers.kernels.sizes import FIRST_WEIGHT, REACH, SERIAL_REACH, TONE_BINS, WHOLE_WEIGHT, Array

TUNING_FILE = Path(__file__).with_name("stochastic.json")


@dataclass(frozen=True)
class ErrorFilter:
    """How a pixel's error is shared among its neighbours.

    `shares` leaves out the next pixel, which gets what they and `lost` leave. Both are in units of WHOLE_WEIGHT.
    """

    shares: tuple[tuple[int, int, int], ...]  # pixels to the right, rows down, weight
    lost: int = 0
    tones: Array | None = None  # the table of a tone-dependent filter, whose shares only mark the places

    @property
    def depth(self) -> int:
        return max(down for _, down, _ in self.shares)

    @property
    def grid(self) -> tuple[int, ...]:
        weights = {(right, down): weight for right, down, weight in self.shares}
        return tuple(weights.get(place, 0) for place in _GRID)


_GRID = [(right, down) for down in range(REACH + 1) for right in range(-REACH, REACH + 1)]


def _classic(divisor: int, *rows: Sequence[int]) -> ErrorFilter:
    """Makes a filter from its usual weights: five to a row, with the pixel itself in the middle of the first."""
    weights = dict(zip(_GRID, (weight for row in rows for weight in row), strict=False))
    shares = tuple(
        (*place, round(weight * WHOLE_WEIGHT / divisor))
        for place, weight in weights.items()
        if weight and place != (1, 0)
    )
    return ErrorFilter(shares, (divisor - sum(weights.values())) * WHOLE_WEIGHT // divisor)


CLASSIC_FILTERS = {
    "floyd-steinberg": _classic(16, (0, 0, 0, 7, 0), (0, 3, 5, 1, 0)),
    "jarvis": _classic(48, (0, 0, 0, 7, 5), (3, 5, 7, 5, 3), (1, 3, 5, 3, 1)),
    "stucki": _classic(42, (0, 0, 0, 8, 4), (2, 4, 8, 4, 2), (1, 2, 4, 2, 1)),
    "atkinson": _classic(8, (0, 0, 0, 1, 1), (0, 1, 1, 1, 0), (0, 0, 1, 0, 0)),
}


@functools.cache
def hybrid_filters(ink_spread: int, oversampling: int) -> list[ErrorFilter]:
    """Returns a filter for each 256th of a level.

    A quarter of the error goes to the sides, and the paler the tone, the farther.
    Measured on flat tints, a wide spread helps only where dots are far apart; the cube root follows the best reach.
    """
    widest = min(65535 * oversampling >> ink_spread, SERIAL_REACH)
    reaches = [max(round(widest / max(tone, 1) ** (1 / 3)), min(widest, 1)) for tone in range(256)]
    sixteenth, filters = WHOLE_WEIGHT // 16, []
    for reach in reaches:
        behind, below, ahead = (2, 4, 2) if reach > 1 else (3, 5, 1)  # even sides would streak the midtones
        filters.append(
            ErrorFilter(((-reach, 1, behind * sixteenth), (0, 1, below * sixteenth), (reach, 1, ahead * sixteenth)))
        )
    return filters


@functools.cache
def stochastic_filter() -> ErrorFilter:
    return tuned_filter(json.loads(TUNING_FILE.read_bytes()))


def tuned_filter(tuning: Mapping[str, Any]) -> ErrorFilter:
    """Makes the filter that tools/tune_stochastic.py wrote: per bin, follow and modulation in 16ths, then 256ths."""
    places = [(right, down) for right, down in tuning["places"]]
    table = np.zeros((FIRST_WEIGHT + len(_GRID), TONE_BINS), np.int8)
    table[[*range(FIRST_WEIGHT), *(FIRST_WEIGHT + _GRID.index(place) for place in places)]] = np.array(tuning["bins"]).T
    return ErrorFilter(tuple((*place, 1) for place in places), tones=table)
