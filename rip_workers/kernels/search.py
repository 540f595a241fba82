"""Direct binary search. `loops.search` explains the method."""

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import LEVEL, Array

WEIGHT_SUM = 2**17  # with errors of up to LEVEL, differences of filtered sums then fit 32 bits
_VECTOR = 16


def search(errors: Array, states: Array, weights: Array, *, above: Array, passes: int) -> None:
    """Moves drops among the dots of `states`, (rows, width), in place.

    `errors` is each dot's excess of ink, and `above` is the same for as many finished rows as the weights reach.
    """
    require_array("states", states, np.uint8, (None, None), writeable=True, filled=True)
    require_array("errors", errors, np.int16, states.shape)
    require_array("weights", weights, np.int32, (None, None))
    require_within("the weights' shorter side", min(weights.shape), 5)
    require_within("the sum of the weights", int(np.abs(weights).sum()), 1, WEIGHT_SUM)
    require_within("passes", passes, 0, 250)
    if not weights.shape[0] % 2 == weights.shape[1] % 2 == 1:
        raise ValueError(f"the weights must have odd sides, not {weights.shape}")
    (height, width), (down, across) = states.shape, (side // 2 for side in weights.shape)
    require_array("above", above, np.int16, (down, width))
    span = -(-weights.shape[1] // _VECTOR) * _VECTOR
    rim = (down, down), (across, span + _VECTOR)
    wide_errors, wide_states = np.pad(errors, rim), np.pad(states, rim)
    wide_errors[:down, across : across + width] = above
    steps = np.pad(weights, ((0, 0), (0, span - weights.shape[1]))) * np.int32(LEVEL)
    seen, dirty = np.zeros(wide_errors.shape, np.int32), np.ones((height + 2 * down, width // _VECTOR + 4), np.uint8)
    Native("search.searcher", *weights.shape, span)(
        wide_errors, wide_states, weights, steps, seen, dirty, width, passes
    )
    states[:] = wide_states[down:-down, across : across + width]
