"""Finds the amounts of ink that come nearest to colours, for many colours at once.

It is a damped Gauss-Newton search with a fixed number of steps. Lightness counts most, and a large error of colour
counts only in proportion, so a colour out of reach keeps its lightness. A small cost on ink picks one recipe where
there are many.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rip_workers.base.lab import Floats
from rip_workers.inks.model import InkModel
from rip_workers.kernels.bounded_steps import bounded_steps

_LIGHTNESS = 16.0  # the weight of its squared error, where that of a and b is 1
_FAR = 3.0  # an error of colour beyond this counts in proportion, and no longer squared
_INK_COST = 7.0  # of a solid, in the same units
_DAMPING = (3000, 600, 150, 50, 30, 30, 30, 50, 100)  # one figure for each step
_SMOOTHED_STEPS = 6
_LONGEST_STEP = 0.35


class Limits(NamedTuple):
    """The least and the most of each ink, as columns, and the most of all together."""

    least: Floats
    most: Floats
    total: float = np.inf

    @classmethod
    def none(cls, count: int) -> "Limits":
        return cls(np.zeros((count, 1)), np.ones((count, 1)))


def solve(
    model: InkModel,
    wanted: Floats,
    limits: Limits,
    *,
    lightness: float = _LIGHTNESS,
    smoothed: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """Returns the amounts for each wanted colour.

    `smoothed` blurs amounts among neighbouring colours. Doing so between steps makes neighbours choose alike.
    """
    count = len(limits.most)
    darkness = (1 - wanted[:, 0] / 100).clip(0, 1) if model.ground[1].max() > 0.5 else np.full(len(wanted), 0.5)
    amounts = _within(np.broadcast_to(darkness / count, (count, len(wanted))).astype(np.float32), limits)
    for step, damping in enumerate(_DAMPING):
        if smoothed and 0 < step < _SMOOTHED_STEPS:
            amounts = smoothed(amounts)
        amounts = stepped(model, amounts, wanted, limits, damping=damping, lightness=lightness)
    return amounts


def stepped(
    model: InkModel, amounts: Floats, wanted: Floats, limits: Limits, *, damping: float, lightness: float = _LIGHTNESS
) -> Floats:
    """Returns the amounts one step nearer to the wanted colours. More `damping` makes a shorter step."""
    misses = (model.lab(amounts) - wanted.astype(amounts.dtype)).T
    scales = np.empty_like(misses)
    scales[0], scales[1:] = lightness**0.5, 1 / np.sqrt(np.sqrt(1 + (misses[1] ** 2 + misses[2] ** 2) / _FAR**2))
    low, high = np.maximum(limits.least - amounts, -_LONGEST_STEP), np.minimum(limits.most - amounts, _LONGEST_STEP)
    room = min(limits.total, len(amounts) + 1) - amounts.sum(axis=0)
    parts = (model.slopes(amounts) * scales, misses * scales, low, high, room)
    changes = bounded_steps(
        *(np.ascontiguousarray(part, np.float32) for part in parts), damping=damping, cost=_INK_COST
    )
    return _within(amounts + changes, limits)


def _within(amounts: Floats, limits: Limits) -> Floats:
    amounts = amounts.clip(limits.least.astype(amounts.dtype), limits.most.astype(amounts.dtype))
    if limits.total >= limits.most.sum():
        return amounts
    above, room = amounts - limits.least.astype(amounts.dtype), max(limits.total - float(limits.least.sum()), 0)
    return amounts - above * (1 - np.minimum(room / np.maximum(above.sum(axis=0), 1e-6), 1))
