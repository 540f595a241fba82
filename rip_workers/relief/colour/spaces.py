"""sRGB, linear light and CIELAB (D65). Colours are arrays whose last axis has three values; sRGB runs to 255."""

import numpy as np

from rip_workers.base import srgb as curve
from rip_workers.base.lab import compressed, expanded

_TO_XYZ = np.array(
    [[0.4124564, 0.3575761, 0.1804375], [0.2126729, 0.7151522, 0.072175], [0.0193339, 0.119192, 0.9503041]]
)
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)
LUMINANCE = _TO_XYZ[1]
_PHOTO_WEIGHTS = (1, 0.4, 0.4)


def to_linear(srgb: np.ndarray) -> np.ndarray:
    if srgb.dtype == np.uint8:
        return to_linear(np.arange(256.0))[srgb]
    return curve.to_linear(srgb / 255)


def from_linear(light: np.ndarray) -> np.ndarray:
    return 255 * curve.to_encoded(np.minimum(light, 1))


def to_lab(srgb: np.ndarray) -> np.ndarray:
    red, green, blue = np.moveaxis(to_linear(srgb), -1, 0)
    xyz = np.array([red * row[0] + green * row[1] + blue * row[2] for row in _TO_XYZ])
    x, y, z = compressed(xyz)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def from_lab(lab: np.ndarray) -> np.ndarray:
    """Returns sRGB, with each channel cut to its range."""
    y = (lab[..., :1] + 16) / 116
    roots = np.concatenate([y + lab[..., 1:2] / 500, y, y - lab[..., 2:] / 200], axis=-1)
    return from_linear((expanded(roots) @ np.linalg.inv(_TO_XYZ).T).clip(0))


def in_space(srgb: np.ndarray, space: str) -> np.ndarray:
    """Returns colours in the space that they are matched in: rgb, lab, or photo, where lightness counts most."""
    if space == "rgb":
        return srgb.astype(float)
    return to_lab(srgb) * _PHOTO_WEIGHTS if space == "photo" else to_lab(srgb)
