"""The steps of separation in which one ink depends on the others. `loops.mixing` gives their formulas.

Each step changes the first `count` pixels of `planes` in place. `planes` is uint16 amounts, with a row of MIX_PITCH
for each of C, M, Y, K, LC, LM, LY and then the spots.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import MIX_PITCH, Array

_PROCESS_ROWS = 7


class LightInks(NamedTuple):
    """How light inks stand in for C, M and Y. Each field has a figure from 0 to 1 for each of the three."""

    darkness: Sequence[float]  # how dark the full ink looks
    ratios: Sequence[float]  # how dark the light ink is, relative to the full ink
    limits: Sequence[float]  # the most light ink to print; 0 where there is no such ink


def fold_into_black(planes: Array, count: int) -> None:
    """Moves the grey value of C, M and Y into K, for a job whose only process ink is black."""
    _require_planes(planes, count)
    Native("mixing.fold_into_black")(planes, count)


def generate_black(planes: Array, count: int, *, black_range: Sequence[float], levels: Sequence[float]) -> None:
    """Shares each pixel's grey between K and the three colours.

    `black_range` is the grey, from 0 to 1, at which black starts, and that from which it prints alone. `levels` are the
    amounts of C, M and Y that make one of grey.
    """
    _require_planes(planes, count)
    settings = np.array(
        [*_require_length("black_range", black_range, 2), *_require_length("levels", levels, 3)], np.float32
    )
    Native("mixing.generate_black")(planes, count, settings)


def split_light(planes: Array, count: int, *, light: LightInks) -> None:
    """Shares each of C, M and Y between its full ink and its light ink, keeping the tone."""
    _require_planes(planes, count)
    Native("mixing.split_light")(planes, count, _settings(light))


def trade_light_for_full(planes: Array, count: int, *, light: LightInks, limit: int) -> None:
    """Swaps light ink for full ink, keeping the tone, where a pixel's amounts add up to more than `limit`."""
    _require_planes(planes, count)
    require_within("limit", limit, 0)
    Native("mixing.trade_light_for_full")(planes, count, _settings(light), np.empty(count, np.float32), limit)


def limit_total(planes: Array, count: int, *, limit: int) -> None:
    """Scales a pixel's inks down until their amounts add up to at most `limit`. Black is cut last."""
    _require_planes(planes, count)
    require_within("limit", limit, 0)
    Native("mixing.limit_total")(planes, count, np.empty(count, np.float32), limit)


def _require_planes(planes: Array, count: int) -> None:
    require_array("planes", planes, np.uint16, (None, MIX_PITCH), writeable=True)
    require_within("the number of planes", len(planes), _PROCESS_ROWS)
    require_within("count", count, 0, MIX_PITCH)


def _settings(light: LightInks) -> Array:
    rows = [_require_length(f"light.{name}", figures, 3) for name, figures in zip(light._fields, light, strict=True)]
    return np.array(rows, np.float32)


def _require_length(name: str, figures: Sequence[float], count: int) -> Sequence[float]:
    if len(figures) != count:
        raise ValueError(f"{name} must have {count} figures, not {figures}")
    return figures
