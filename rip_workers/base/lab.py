"""CIELAB and XYZ under D50, as instruments and ICC profiles have them. A colour's three values are the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rip_workers.base.colours import Rgb
from rip_workers.base.srgb import to_encoded, to_linear

Floats = NDArray[Any]
D50 = np.array([0.96422, 1.0, 0.82521])
SRGB_TO_XYZ = np.array([[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.71410]])
# Here XYZ is always divided by that of the white, so that the white is 1, 1, 1.
_FROM_SRGB = SRGB_TO_XYZ / SRGB_TO_XYZ.sum(axis=1, keepdims=True)
TO_SRGB = np.linalg.inv(_FROM_SRGB)
_TOE, _TOE_SLOPE = 6 / 29, 841 / 108


def compressed(xyz: Floats) -> Floats:
    """Returns the cube roots that CIELAB is made of, with its straight toe."""
    return np.where(xyz > _TOE**3, np.cbrt(xyz), xyz * _TOE_SLOPE + 4 / 29)


def expanded(roots: Floats) -> Floats:
    return np.where(roots > _TOE, roots.clip(max=9) ** 3, (roots - 4 / 29) / _TOE_SLOPE)


def lab_of_xyz(xyz: ArrayLike) -> Floats:
    x, y, z = np.moveaxis(compressed(np.asarray(xyz)), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def xyz_of_lab(lab: ArrayLike) -> Floats:
    lightness, a, b = np.moveaxis(np.asarray(lab), -1, 0)
    middle = (lightness + 16) / 116
    return expanded(np.stack([middle + a / 500, middle, middle - b / 200], axis=-1))


def lab_of_light(light: ArrayLike) -> Floats:
    """Converts linear sRGB from 0 to 1."""
    return lab_of_xyz(np.asarray(light) @ _FROM_SRGB.T)


def lab_of_srgb(srgb: ArrayLike) -> Floats:
    """Converts sRGB from 0 to 255."""
    return lab_of_light(to_linear(np.asarray(srgb) / 255))


def srgb_of_lab(lab: ArrayLike) -> Floats:
    """Returns sRGB from 0 to 255. A colour beyond it is clipped."""
    return 255 * to_encoded((xyz_of_lab(lab) @ TO_SRGB.T).clip(0, 1))


def rgb_of_lab(lab: ArrayLike) -> Rgb:
    red, green, blue = (round(float(part)) for part in srgb_of_lab(lab))
    return red, green, blue


def as_lab(values: ArrayLike) -> tuple[float, float, float]:
    """Returns one colour as plain numbers, to the hundredth."""
    lightness, a, b = (round(float(part), 2) + 0.0 for part in np.asarray(values))
    return lightness, a, b


def is_white(lab: ArrayLike) -> bool:
    lightness, a, b = np.asarray(lab)
    return bool(lightness >= 90 and np.hypot(a, b) <= 8)


def delta_e(first: ArrayLike, second: ArrayLike) -> Floats:
    """Returns the CIEDE2000 difference between Lab colours. About 1 can just be seen side by side."""
    (l1, a1, b1), (l2, a2, b2) = (np.moveaxis(np.asarray(lab, float), -1, 0) for lab in (first, second))
    stretch = 1.5 - _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1, c2 = np.hypot(stretch * a1, b1), np.hypot(stretch * a2, b2)
    h1, h2 = np.degrees(np.arctan2(b1, stretch * a1)) % 360, np.degrees(np.arctan2(b2, stretch * a2)) % 360
    turn = np.where(np.abs(h2 - h1) > 180, h2 - h1 - 360 * np.sign(h2 - h1), h2 - h1)
    hue, chroma, off_middle = np.where(c1 * c2 == 0, h1 + h2, (h1 + turn / 2) % 360), (c1 + c2) / 2, (l1 + l2) / 2 - 50
    waves = ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.2, 4, -63))
    by_hue = 1 + sum(size * np.cos(np.radians(times * hue + phase)) for size, times, phase in waves)
    in_lightness = (l2 - l1) / (1 + 0.015 * off_middle**2 / np.sqrt(20 + off_middle**2))
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    in_hue = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn / 2)) / (1 + 0.015 * chroma * by_hue)
    rotation = -2 * _vividness(chroma) * np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    return np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 + rotation * in_chroma * in_hue)


def _vividness(chroma: Floats) -> Floats:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))
