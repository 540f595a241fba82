"""Separation as tones: a table of ink amounts for a grid of sRGB colours, which a kernel then applies.

The grid has a node at each ink's own colour and at the garment's, so that those print exactly solid and exactly bare.
"""

from typing import NamedTuple

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import Floats, delta_e, lab_of_srgb, rgb_of_lab
from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.solving import solve
from rip_workers.kernels.ink_tables import InkGrid, ink_grid

_NODES = 19  # along each axis, before those of the inks are put in
_CLOSEST = 7  # levels between an ink's node and an even one
_FAINT = 0.012  # less would be stray dots, or pinholes in a solid
_NEARLY_DARKEST, _NEUTRAL = 6, 12
_SAME = 2.0  # delta E


class Range(NamedTuple):
    darkest: float
    lightest: float


def tone_table(medium: OnMedium, artwork: Range, intent: str) -> InkGrid:
    """Returns the table for artwork whose lightness has this range."""
    model, count = medium.model, len(medium.inks)
    recipes = _exact_recipes(medium)
    axes = [_axis([colour[channel] for colour in recipes]) for channel in range(3)]
    shape = tuple(map(len, axes))
    wanted = lab_of_srgb(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3))
    reach, black = _reach(medium)
    wanted[:, 0] = _fitted(wanted[:, 0], artwork, reach, intent, spares_ground=reach.darkest > model.ground_lab[0] - 3)

    def smoothed(amounts: Floats) -> Floats:
        return _blurred(amounts.reshape(count, *shape)).reshape(count, -1)

    amounts = solve(model, wanted, medium.limits, smoothed=smoothed).reshape(count, *shape)
    amounts = np.where(amounts < _FAINT, 0, amounts)
    if medium.limits.total >= medium.limits.most.sum():
        amounts = np.where(amounts > 1 - _FAINT, 1, amounts)
    lightness = wanted[:, 0].reshape(shape)
    for colour, recipe in recipes.items():
        node = tuple(axis.index(part) for axis, part in zip(axes, colour, strict=True))
        if abs(lightness[node] - lab_of_srgb(colour)[0]) <= _SAME or colour == (255, 255, 255):
            np.moveaxis(amounts, 0, -1)[node] = recipe
    if black is not None and artwork.darkest <= reach.darkest:
        amounts[:, 0, 0, 0] = black
    return ink_grid(axes, np.moveaxis(amounts, 0, -1))


def _exact_recipes(medium: OnMedium) -> dict[Rgb, Floats]:
    """Returns the amounts for the colours that are known without a search: the bare ground, and each solid."""
    limits = medium.limits
    bare = limits.least[:, 0]
    ground = rgb_of_lab(medium.model.lab(limits.least)[0]) if medium.has_ground else (255, 255, 255)
    recipes = {}
    for at, ink in enumerate(medium.inks):
        solid, colour = np.maximum(bare, np.arange(len(bare)) == at), rgb_of_lab(ink.lab)
        is_allowed = limits.most[at, 0] == 1 and solid.sum() <= limits.total
        if is_allowed and delta_e(medium.model.lab(solid[:, None])[0], lab_of_srgb(colour)) <= _SAME:
            recipes[colour] = solid
    return recipes | {ground: bare}


def _axis(own: list[int]) -> list[int]:
    even = np.linspace(0, 255, _NODES).round().astype(int).tolist()
    return sorted({0, 255, *own, *(node for node in even if all(abs(node - other) >= _CLOSEST for other in own))})


def _reach(medium: OnMedium) -> tuple[Range, Floats | None]:
    """Returns the lightness that the inks can print, and the amounts for black if one neutral ink does that alone."""
    model, limits = medium.model, medium.limits
    darkest, lightest = model.lab(solve(model, np.array([[0.0, 0, 0], [100, 0, 0]]), limits))[:, 0].tolist()
    solids = np.maximum(limits.least, np.diag(limits.most[:, 0].clip(max=limits.total - limits.least.sum())))
    colours = model.lab(solids)
    best = int(colours[:, 0].argmin())
    if colours[best, 0] > darkest + _NEARLY_DARKEST:
        return Range(darkest, lightest), None
    is_black = np.hypot(*colours[best, 1:]) <= _NEUTRAL and colours[best, 0] < model.ground_lab[0] - _NEARLY_DARKEST
    return Range(float(colours[best, 0]), lightest), solids[:, best] if is_black else None


def _fitted(lightness: Floats, artwork: Range, reach: Range, intent: str, *, spares_ground: bool) -> Floats:
    """Brings the artwork's lightness within reach, in its order. What is well within reach stays as it is.

    With `spares_ground`, the garment is the darkest that there is, and what has its lightness must stay bare.
    """
    low = artwork.darkest if artwork.darkest < reach.darkest and not spares_ground else reach.darkest
    high = max(artwork.lightest, reach.lightest)
    if intent == "absolute" or reach.lightest - reach.darkest < 1:
        return lightness.clip(min(reach), max(reach))
    if intent != "relative":
        return np.interp(lightness, (low, high), reach)
    below, above = reach.darkest - low, high - reach.lightest
    # Each end gives way over twice what lies beyond it, and a third as fast at the very end.
    share = min((reach.lightest - reach.darkest) / max(2 * (below + above), 1e-6), 1)
    steps = np.linspace(0, 1, 17)
    bent, knees = steps * (1 + steps) / 2, (reach.darkest + 2 * below * share, reach.lightest - 2 * above * share)
    given = np.r_[low + steps * (knees[0] - low), high - steps[::-1] * (high - knees[1])]
    printed = np.r_[
        reach.darkest + bent * (knees[0] - reach.darkest), reach.lightest - bent[::-1] * (reach.lightest - knees[1])
    ]
    return np.interp(lightness, given, printed)


def _blurred(amounts: Floats) -> Floats:
    """Blurs among neighbouring nodes, along each axis. The ends of an axis stay, so a straight ramp is unchanged."""
    amounts = amounts.copy()
    for axis in (1, 2, 3):
        lines = np.moveaxis(amounts, axis, 0)
        lines[1:-1] = (lines[:-2] + 2 * lines[1:-1] + lines[2:]) / 4
    return amounts
