"""Joining separate plates into the pixels of a band."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]


def make_inverter(count: int) -> Callable[[Bytes, Bytes], None]:
    """Returns the loop for `count` plates. LLVM unrolls it, since the count is a constant."""

    def invert(planes: Bytes, pixels: Bytes) -> None:
        for at in range(planes.shape[1]):
            for index in range(count):
                pixels[at * count + index] = ~planes[index, at]

    return invert
