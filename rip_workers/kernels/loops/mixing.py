"""The steps of separation in which one ink depends on the others.

`planes` holds 16-bit amounts, one row for each of C, M, Y, K, LC, LM, LY and then the spots, and is changed in place.
Its rows are MIX_PITCH apart: with that known, and no branch in the loop, LLVM vectorises it. The arithmetic is plain
float32, which every CPU rounds alike. The formulas take amounts from 0 to 1, as `_get` and `_put` convert them.
_TINY keeps a divisor from being zero.
"""

import numpy as np

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import MIX_PITCH, Array

_BLACK, _FIRST_LIGHT = 3, 4
_ZERO, _HALF, _ONE, _TINY, _SOLID, _STEP = map(np.float32, (0, 0.5, 1, 1e-9, 65535, 1 / 65535))
_GREY_C, _GREY_M, _GREY_Y = map(np.float32, (0.3, 0.59, 0.11))  # PostScript's weights from CMY to grey


def fold_into_black(planes: Array, count: int) -> None:
    """Overprints K with the grey value of C, M and Y, and clears those three."""
    for x in range(count):
        grey = _GREY_C * _get(planes, 0, x) + _GREY_M * _get(planes, 1, x) + _GREY_Y * _get(planes, 2, x)
        _put(planes, _BLACK, x, _overprinted(_get(planes, _BLACK, x), grey))
        for ink in range(3):
            _put(planes, ink, x, _ZERO)


def generate_black(planes: Array, count: int, settings: Array) -> None:
    """Shares the grey between black and colour. `settings` is the black range, then the three levels.

    Inks multiply where they overprint, so the grey is shared as factors of the light let through. That keeps the tone.

    - `common` is the least of C, M and Y, and `grey` is K overprinted with it.
    - `black` is a share of the grey that rises from none at `lower` to all at `upper`.
    - `coloured_grey` is what is left, from `(1 - black) * (1 - coloured_grey) = 1 - grey`.
    - `hue` is an ink without the common grey, from `(1 - hue) * (1 - common) = 1 - amount`.

    Each ink becomes its hue, overprinted with the coloured grey times the ink's level.
    """
    lower, upper, levels = settings[0], settings[1], (settings[2], settings[3], settings[4])
    for x in range(count):
        common = min(_get(planes, 0, x), _get(planes, 1, x), _get(planes, 2, x))
        grey = _overprinted(_get(planes, _BLACK, x), common)
        black = grey * min(max((grey - lower) / (upper - lower), _ZERO), _ONE)
        coloured_grey = (grey - black) / max(_ONE - black, _TINY)
        _put(planes, _BLACK, x, black)
        for ink in range(3):
            hue = (_get(planes, ink, x) - common) / max(_ONE - common, _TINY)
            _put(planes, ink, x, _overprinted(hue, min(coloured_grey * levels[ink], _ONE)))


def split_light(planes: Array, count: int, settings: Array) -> None:
    """Shares each of C, M and Y between full and light ink, so that `full + ratio * light` equals the amount.

    `settings` has rows of darkness, ratio and the light ink's limit. Up to the amount `turn`, light ink prints alone,
    and peaks at `limit * paleness`. From there full ink rises in a straight line to a solid, and light ink gives way.
    The darker the pixel, the better it hides full ink's dots, so the lower its paleness and the sooner the turn.
    """
    darkness, ratios, limits = _three(settings, 0), _three(settings, 1), _three(settings, 2)
    for x in range(count):
        paleness = _ONE - _get(planes, _BLACK, x)
        for ink in range(3):
            paleness -= darkness[ink] * _get(planes, ink, x)
        for ink in range(3):
            amount, turn = _get(planes, ink, x), ratios[ink] * limits[ink] * max(paleness, _ZERO)
            full = max(amount - turn, _ZERO) / (_ONE - turn)
            _put(planes, ink, x, full)
            _put(planes, _FIRST_LIGHT + ink, x, (amount - full) / ratios[ink])


def trade_light_for_full(planes: Array, count: int, settings: Array, totals: Array, limit: int) -> None:
    """Swaps light ink for full ink of the same tone, where the sum of the 16-bit amounts is over `limit`.

    Light ink can be replaced by `ratio` times as much full ink, so swapping all of it would take `saving` off the sum.
    The share that is swapped is the excess over that saving, or all if that is not enough. `settings` is as for
    `split_light`, and `totals` is scratch.
    """
    ratios = _three(settings, 1)
    _add_up(planes, count, totals)
    for x in range(count):
        saving = _TINY
        for ink in range(3):
            saving += (_ONE - ratios[ink]) * _get(planes, _FIRST_LIGHT + ink, x)
        share = min(max((totals[x] - np.float32(limit)) / (saving * _SOLID), _ZERO), _ONE)
        for ink in range(3):
            light = _get(planes, _FIRST_LIGHT + ink, x)
            _put(planes, ink, x, _get(planes, ink, x) + ratios[ink] * share * light)
            _put(planes, _FIRST_LIGHT + ink, x, light - share * light)


def limit_total(planes: Array, count: int, scales: Array, limit: int) -> None:
    """Scales the inks down until the sum of their 16-bit amounts is at most `limit`. `scales` is scratch.

    Black gives most darkness for its ink, so it is cut only if it is over the limit by itself. The other inks share the
    room that it leaves, each scaled by `room / their sum` and rounded down.
    """
    _add_up(planes, count, scales)
    for x in range(count):
        black = peek(planes, _BLACK * MIX_PITCH + x)
        poke(planes, _BLACK * MIX_PITCH + x, min(black, limit))
        room = np.float32(np.int32(max(limit - black, 0)))
        scales[x] = min(room / max(scales[x] - np.float32(np.int32(black)), _ONE), _ONE)
    for ink in range(len(planes)):
        for x in range(0 if ink == _BLACK else count):
            poke(planes, ink * MIX_PITCH + x, np.int32(_raw(planes, ink, x) * scales[x]))


@inlined
def _add_up(planes: Array, count: int, totals: Array) -> None:
    for x in range(count):
        totals[x] = _ZERO
    for ink in range(len(planes)):
        for x in range(count):
            totals[x] += _raw(planes, ink, x)


@inlined
def _three(settings: Array, row: int) -> tuple[np.float32, np.float32, np.float32]:
    return settings[row, 0], settings[row, 1], settings[row, 2]


@inlined
def _raw(planes: Array, ink: int, x: int) -> np.float32:
    """Returns an amount from 0 to 65535. It goes by way of int32, which more CPUs can convert in vectors than int64."""
    return np.float32(np.int32(peek(planes, ink * MIX_PITCH + x)))


@inlined
def _get(planes: Array, ink: int, x: int) -> np.float32:
    """Returns an amount from 0 to 1."""
    return _raw(planes, ink, x) * _STEP


@inlined
def _put(planes: Array, ink: int, x: int, amount: np.float32) -> None:
    """Stores an amount from 0 to 1, clipped and rounded to the nearest."""
    poke(planes, ink * MIX_PITCH + x, np.int32(min(max(amount, _ZERO), _ONE) * _SOLID + _HALF))


@inlined
def _overprinted(first: np.float32, second: np.float32) -> np.float32:
    """Returns two amounts overprinted. The light that they let through multiplies: `(1 - first) * (1 - second)`."""
    return first + second * (_ONE - first)
