"""The step of a least-squares search within limits, for many colours. `loops.bounded_steps` explains the method."""

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array

_MOST_INKS = 16


def bounded_steps(
    slopes: Array, misses: Array, low: Array, high: Array, room: Array, *, damping: float, cost: float
) -> Array:
    """Returns the change of each amount, (inks, colours), that makes this least:

    (|misses + slopes' change|^2 + damping |change|^2) / 2 + cost sum(change)

    `slopes` is (inks, 3, colours). Each change lies from `low` to `high`, which enclose 0. Their sum is at most `room`.
    """
    require_array("slopes", slopes, np.float32, (None, 3, None))
    inks, _, count = slopes.shape
    require_within("the number of inks", inks, 1, _MOST_INKS)
    for name, array, shape in (
        ("misses", misses, (3, count)),
        ("low", low, (inks, count)),
        ("high", high, (inks, count)),
    ):
        require_array(name, array, np.float32, shape)
    require_array("room", room, np.float32, (count,))
    if not damping > 0:
        raise ValueError(f"damping must be above 0, not {damping}")
    changes = np.empty((inks, count), np.float32)
    Native("bounded_steps.steps")(
        slopes, misses, low, high, room, np.array([damping, cost], float), np.empty((9, inks)), changes
    )
    return changes
