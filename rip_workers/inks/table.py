"""Separation as tones: a table of ink amounts for a grid of sRGB colours, which a kernel then applies.

The nodes round an ink's own colour are made solid, and those round the garment's bare, so that neither gets stray dots.
"""

from typing import NamedTuple

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import Floats, delta_e, lab_of_srgb, rgb_of_lab
from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.solving import solve, stepped
from rip_workers.kernels.ink_tables import InkGrid, ink_grid

_NODES = 21  # along each axis
_SHAPE = (_NODES,) * 3
_FAINT = 0.012  # less would be stray dots, or pinholes in a solid
_NEARLY_DARKEST, _NEUTRAL = 6, 12
_SAME, _REACHED, _FAR = 2, 5, 20  # delta E
_BLENDS, _LAST_DAMPING = 5, 300


class Range(NamedTuple):
    darkest: float
    lightest: float


def tone_table(medium: OnMedium, artwork: Range, intent: str) -> InkGrid:
    """Returns the table for artwork whose lightness has this range."""
    model, count = medium.model, len(medium.inks)
    wanted = lab_of_srgb(np.indices(_SHAPE).reshape(3, -1).T * (255 / (_NODES - 1)))
    reach, black = _reach(medium)
    spares_ground = reach.darkest > model.ground_lab[0] - 3
    wanted[:, 0] = _fitted(wanted[:, 0], artwork, reach, intent, spares_ground=spares_ground)

    def smoothed(amounts: Floats) -> Floats:
        return _blurred(amounts.reshape(count, *_SHAPE)).reshape(count, -1)

    amounts = solve(model, wanted, medium.limits, smoothed=smoothed)
    # Far out of reach, neighbours may have very different nearest colours. They are blended, at the right lightness.
    misses = np.hypot(*(model.lab(amounts) - wanted)[:, 1:].T)
    shares = ((misses - _REACHED) / (_FAR - _REACHED)).clip(0, 1).astype(amounts.dtype)
    for _ in range(_BLENDS):
        amounts += shares * (smoothed(amounts) - amounts)
    wanted[:, 1:] = np.where(shares[:, None] > 0, model.lab(amounts), wanted)[:, 1:]
    amounts = stepped(model, amounts, wanted, medium.limits, damping=_LAST_DAMPING).T.reshape(*_SHAPE, count)
    amounts = np.where(amounts < _FAINT, 0, amounts)
    if medium.limits.total >= medium.limits.most.sum():
        amounts = np.where(amounts > 1 - _FAINT, 1, amounts)
    for colour, recipe in _exact_recipes(medium).items():
        own = lab_of_srgb(colour)[:1]
        is_kept = abs(_fitted(own, artwork, reach, intent, spares_ground=spares_ground) - own)[0] <= _SAME
        if is_kept or colour == (255, 255, 255):
            amounts[_nodes_round(colour)] = recipe
    if black is not None and artwork.darkest <= reach.darkest:
        amounts[0, 0, 0] = black
    return ink_grid(amounts)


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


def _nodes_round(colour: Rgb) -> tuple[Floats, ...]:
    """Returns the index of the nodes that a colour is interpolated from: the corners of its tetrahedron."""
    first, beyond = np.divmod(np.multiply(colour, _NODES - 1), 255)
    return tuple(np.array([first + (beyond > least) for least in (0, *beyond)]).T)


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
