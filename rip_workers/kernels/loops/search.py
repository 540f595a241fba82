"""Direct binary search: a drop moves to a neighbouring dot wherever that lessens the error that the eye sees.

`seen` is the error, filtered by the eye's autocorrelation `weights`. Moving a drop from p to q lessens the filtered
error's power if `seen[p] - seen[q] > LEVEL * (weights at 0 - weights at q - p)`. Drops are never added or taken away,
so the tone of the plate that the search starts from is kept.

The arrays have a rim as wide as the weights reach, and more to the right, for the weights' padding.
"""

from collections.abc import Callable

import numpy as np

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import OFF, ON, Array

_BLOCK = 16  # dots of a row that are looked at again together, if a drop has moved near them


def searcher(rows: int, columns: int, span: int) -> Callable[..., None]:
    """Builds the kernel for weights of `rows` by `columns`, whose rows are padded to `span`."""
    down, across = rows // 2, columns // 2

    @inlined
    def move(seen: Array, steps: Array, source: int, target: int, pitch: int) -> None:
        for row in range(rows):
            first = (row - down) * pitch - across
            for column in range(span):
                at = source + first + column
                poke(seen, at, peek(seen, at) - peek(steps, row * span + column))
            for column in range(span):
                at = target + first + column
                poke(seen, at, peek(seen, at) + peek(steps, row * span + column))

    def search(
        errors: Array, states: Array, weights: Array, steps: Array, seen: Array, dirty: Array, width: int, passes: int
    ) -> None:
        """Moves drops in `states` (ON, OFF or FIXED). `steps` is `weights` times LEVEL, and `dirty` starts as ones."""
        height, pitch = errors.shape
        for y in range(down, height - down):
            line = seen[y, across : across + width]
            for row in range(rows):
                for column in range(columns):
                    weight, source = weights[row, column], errors[y + row - down, column : column + width]
                    if weight:
                        for x in range(width):
                            line[x] += np.int32(weight) * np.int32(source[x])
        peak, blocks = peek(steps, down * span + across), dirty.shape[1]
        for turn in range(1, passes + 1):
            for y in range(down, height - down):
                for block in range(-(-width // _BLOCK)):
                    if peek(dirty, y * blocks + block + 1) < turn:
                        continue
                    first = y * pitch + across + block * _BLOCK
                    for at in range(first, first + _BLOCK):
                        if peek(states, at) != ON:
                            continue
                        best, target, own = 0, at, peek(seen, at) - peak
                        for dy in range(-1, 2):
                            for dx in range(-1, 2):
                                near = at + dy * pitch + dx
                                gain = own - peek(seen, near) + peek(steps, (down + dy) * span + across + dx)
                                gain = gain if peek(states, near) == OFF else 0
                                best, target = (gain, near) if gain > best else (best, target)
                        if best:
                            poke(states, at, OFF)
                            poke(states, target, ON)
                            move(seen, steps, at, target, pitch)
                            place = at - first + block * _BLOCK + _BLOCK
                            for row in range(y - 2, y + 3):
                                poke(dirty, row * blocks + (place - 2) // _BLOCK, turn + 1)
                                poke(dirty, row * blocks + (place + 2) // _BLOCK, turn + 1)

    return search
