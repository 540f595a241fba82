"""A damped least-squares step within limits, by the active-set method.

It starts with no change. It solves for the inks that are free, goes that way until one meets its limit, and holds that
one. Where nothing is in the way, it frees the held ink that is pulled hardest, or ends. A colour has only three values,
so by Woodbury's identity each solution takes a 3 by 3 matrix, whatever the number of inks.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.sizes import Array

# The rows of the work table. The first three are the slopes.
_LOW, _HIGH, _CHANGE, _HELD, _PUSH, _WAY = range(3, 9)
_TINY = 1e-7
Matrix = tuple[float, float, float, float, float, float]  # symmetric: 00, 01, 02, 11, 12, 22


def steps(
    slopes: Array, misses: Array, low: Array, high: Array, room: Array, settings: Array, work: Array, changes: Array
) -> None:
    inks, damping, cost = len(slopes), settings[0], settings[1]
    for at in range(len(room)):
        for ink in range(inks):
            work[0, ink], work[1, ink], work[2, ink] = slopes[ink, 0, at], slopes[ink, 1, at], slopes[ink, 2, at]
            work[_LOW, ink], work[_HIGH, ink], work[_CHANGE, ink] = low[ink, at], high[ink, at], 0.0
            work[_HELD, ink] = -1.0 if low[ink, at] > -_TINY else 1.0 if high[ink, at] < _TINY else 0.0
        spare, is_full = max(room[at], 0.0), False
        for _ in range(4 * inks + 2):
            _push(work, misses[0, at], misses[1, at], misses[2, at], damping, cost)
            price = _way(work, damping, is_full)
            share, blocker, rise = 1.0, -1, 0.0
            for ink in range(inks):
                way = work[_WAY, ink]
                left = (work[_HIGH, ink] if way > 0 else work[_LOW, ink]) - work[_CHANGE, ink]
                rise += way
                if abs(way) * share > abs(left):
                    share, blocker = left / way, ink
            if not is_full and rise * share > spare:
                share, blocker = spare / rise, inks
            spare = max(spare - share * rise, 0.0)
            for ink in range(inks):
                work[_CHANGE, ink] += share * work[_WAY, ink]
            if blocker == inks:
                is_full = True
            elif blocker >= 0:
                work[_HELD, blocker] = 1.0 if work[_WAY, blocker] > 0 else -1.0
            elif price < 0:
                is_full = False
            else:
                _push(work, misses[0, at], misses[1, at], misses[2, at], damping, cost)
                if not _free_one(work, price):
                    break
        for ink in range(inks):
            changes[ink, at] = work[_CHANGE, ink]


@inlined
def _push(work: Array, first: float, second: float, third: float, damping: float, cost: float) -> None:
    """Works out how hard each amount is pushed upward: the gradient's negative."""
    for ink in range(work.shape[1]):
        change = work[_CHANGE, ink]
        first, second, third = (
            first + work[0, ink] * change,
            second + work[1, ink] * change,
            third + work[2, ink] * change,
        )
    for ink in range(work.shape[1]):
        slope = work[0, ink] * first + work[1, ink] * second + work[2, ink] * third
        work[_PUSH, ink] = -slope - damping * work[_CHANGE, ink] - cost


@inlined
def _way(work: Array, damping: float, is_full: bool) -> float:
    """Works out the way to the best place for the free inks. Returns the price on ink that keeps a full sum full."""
    a, b, c, d, e, f = damping, 0.0, 0.0, damping, 0.0, damping
    pushed, summed, pushes, free = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0, 0
    for ink in range(work.shape[1]):
        if not work[_HELD, ink]:
            x, y, z, push = work[0, ink], work[1, ink], work[2, ink], work[_PUSH, ink]
            a, b, c, d, e, f = a + x * x, b + x * y, c + x * z, d + y * y, e + y * z, f + z * z
            pushed = pushed[0] + x * push, pushed[1] + y * push, pushed[2] + z * push
            summed, pushes, free = (summed[0] + x, summed[1] + y, summed[2] + z), pushes + push, free + 1
    seen, price = _solved((a, b, c, d, e, f), pushed), 0.0
    if is_full and free:
        even = _solved((a, b, c, d, e, f), summed)
        price = (pushes - _dot(summed, seen)) / (free - _dot(summed, even))
        seen = seen[0] - price * even[0], seen[1] - price * even[1], seen[2] - price * even[2]
    for ink in range(work.shape[1]):
        way = work[_PUSH, ink] - price - _dot((work[0, ink], work[1, ink], work[2, ink]), seen)
        work[_WAY, ink] = 0.0 if work[_HELD, ink] else way / damping
    return price


@inlined
def _dot(one: tuple[float, float, float], other: tuple[float, float, float]) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def _solved(matrix: Matrix, right: tuple[float, float, float]) -> tuple[float, float, float]:
    a, b, c, d, e, f = matrix
    first = d * f - e * e, c * e - b * f, b * e - c * d
    second, third = (first[1], a * f - c * c, b * c - a * e), (first[2], b * c - a * e, a * d - b * b)
    scale = 1 / _dot((a, b, c), first)
    return _dot(first, right) * scale, _dot(second, right) * scale, _dot(third, right) * scale


@inlined
def _free_one(work: Array, price: float) -> bool:
    """Frees the held ink that is pulled hardest away from its limit. Returns False if none is."""
    hardest, chosen = 1e-3, -1
    for ink in range(work.shape[1]):
        pull = -work[_HELD, ink] * (work[_PUSH, ink] - price)
        if pull > hardest and work[_HIGH, ink] - work[_LOW, ink] > _TINY:
            hardest, chosen = pull, ink
    if chosen >= 0:
        work[_HELD, chosen] = 0.0
    return chosen >= 0
