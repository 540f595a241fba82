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

_LIGHTNESS = 16.0  # the weight of its squared error, where that of a and b is 1
_FAR = 3.0  # an error of colour beyond this counts in proportion, and no longer squared
_INK_COST = 4.0  # of a solid, in the same units
_DAMPING = (4000, 1500, 600, 300, 150, 100, 60, 60, 40, 40, 40, 60, 100)  # one figure for each step
_LONGEST_STEP = 0.35
_ROUNDS = 3  # in each step, of finding which inks stand at a limit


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
    least, most, wanted = (part.astype(np.float32) for part in (limits.least, limits.most, wanted))
    darkness = (1 - wanted[:, 0] / 100).clip(0, 1) if model.ground[1].max() > 0.5 else np.full(len(wanted), 0.5)
    amounts = _within(np.broadcast_to(darkness / len(most), (len(most), len(wanted))).astype(np.float32), limits)
    for step, damping in enumerate(_DAMPING):
        if smoothed and 0 < step < len(_DAMPING) - 3:
            amounts = smoothed(amounts)
        misses = (model.lab(amounts) - wanted).T
        scales = np.empty_like(misses)
        scales[0], scales[1:] = lightness**0.5, (1 + (misses[1] ** 2 + misses[2] ** 2) / _FAR**2) ** -0.25
        slopes, misses = model.slopes(amounts) * scales, misses * scales
        low, high = np.maximum(least - amounts, -_LONGEST_STEP), np.minimum(most - amounts, _LONGEST_STEP)
        room = limits.total - amounts.sum(axis=0) if limits.total < most.sum() else None
        amounts = _within(amounts + _step(slopes, misses, low, high, room, damping), limits)
    return amounts


def _within(amounts: Floats, limits: Limits) -> Floats:
    amounts = amounts.clip(limits.least.astype(amounts.dtype), limits.most.astype(amounts.dtype))
    if limits.total >= limits.most.sum():
        return amounts
    above, room = amounts - limits.least.astype(amounts.dtype), max(limits.total - float(limits.least.sum()), 0)
    return amounts - above * (1 - np.minimum(room / np.maximum(above.sum(axis=0), 1e-6), 1))


def _step(slopes: Floats, misses: Floats, low: Floats, high: Floats, room: Floats | None, damping: float) -> Floats:
    """Returns the change of the amounts, within `low` and `high`, that best undoes the misses.

    Each round solves for the inks that are free, and then holds those that went too far. An ink that the error pushes
    against its limit is held from the start.
    """
    push = -(slopes * misses).sum(axis=1) - _INK_COST
    is_free = ~(((low > -1e-6) & (push < 0)) | ((high < 1e-6) & (push > 0)))
    change = np.zeros_like(low)
    for round_ in range(_ROUNDS):
        held = change * ~is_free
        free = slopes * is_free[:, None]
        inverse = _inverse(free, damping)
        left = misses + (slopes * held[:, None]).sum(axis=0)
        change = _damped(free, inverse, (-(free * left).sum(axis=1) - _INK_COST) * is_free, damping) + held
        if room is not None:  # the cheapest way to give back what exceeds the total
            way = _damped(free, inverse, is_free.astype(change.dtype), damping)
            change -= way * (np.maximum(change.sum(axis=0) - room, 0) / np.maximum(way.sum(axis=0), 1e-9))
        is_free &= (change >= low) & (change <= high)
        change = change.clip(low, high)
        if round_ == 0:  # one that could move inward after all is freed
            left = misses + (slopes * change[:, None]).sum(axis=0)
            push = -(slopes * left).sum(axis=1) - _INK_COST
            is_free |= ((change == 0) & (low > -1e-6) & (high > 1e-6) & (push > 0)) if room is None else False
    return change


def _inverse(slopes: Floats, damping: float) -> Floats:
    """Returns the inverse of `damping + slopes' slopes`, which is 3 by 3 for any number of inks."""
    matrix = np.einsum("iac,ibc->abc", slopes, slopes).astype(np.float64)
    for axis in range(3):
        matrix[axis, axis] += damping
    cofactors = np.empty_like(matrix)
    for row in range(3):
        for column in range(row, 3):
            (a, b), (c, d) = ((row + 1) % 3, (row + 2) % 3), ((column + 1) % 3, (column + 2) % 3)
            cofactors[row, column] = cofactors[column, row] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    return cofactors / (matrix[0] * cofactors[0]).sum(axis=0)


def _damped(slopes: Floats, inverse: Floats, push: Floats, damping: float) -> Floats:
    """Solves `(slopes slopes' + damping) change = push` by Woodbury's identity."""
    seen = np.einsum("abc,bc->ac", inverse, np.einsum("iac,ic->ac", slopes, push).astype(np.float64))
    return ((push - np.einsum("iac,ac->ic", slopes, seen.astype(slopes.dtype))) / damping).astype(slopes.dtype)
