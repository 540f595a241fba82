"""sRGB, linear light and CIELAB (D65). Colours are arrays whose last axis has three values; sRGB runs to 255."""

import numpy as np

from rip_workers.base import srgb as curve

_TO_XYZ = np.array(
    [[0.4124564, 0.3575761, 0.1804375], [0.2126729, 0.7151522, 0.072175], [0.0193339, 0.119192, 0.9503041]]
)
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)


def to_linear(srgb: np.ndarray) -> np.ndarray:
    if srgb.dtype == np.uint8:
        return to_linear(np.arange(256.0))[srgb]
    return curve.to_linear(srgb / 255)


def from_linear(light: np.ndarray) -> np.ndarray:
    return 255 * curve.to_encoded(np.minimum(light, 1))


def to_lab(srgb: np.ndarray) -> np.ndarray:
    red, green, blue = np.moveaxis(to_linear(srgb), -1, 0)
    xyz = np.array([red * row[0] + green * row[1] + blue * row[2] for row in _TO_XYZ])
    x, y, z = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * (841 / 108) + 4 / 29)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)
