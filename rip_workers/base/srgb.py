"""The sRGB curve."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def to_linear(encoded: ArrayLike) -> NDArray[Any]:
    """Converts sRGB values from 0 to 1 to linear light."""
    value = np.asarray(encoded).clip(0)
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def to_encoded(light: ArrayLike) -> NDArray[Any]:
    """Converts linear light from 0 to 1 to sRGB values."""
    value = np.asarray(light).clip(0)
    return np.where(value <= 0.0031308, value * 12.92, 1.055 * value ** (1 / 2.4) - 0.055)
