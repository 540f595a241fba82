"""sRGB, linear light and CIELAB (D65). Colours are arrays whose last axis has three values; sRGB runs to 255."""

import re

import numpy as np

from rip_workers.color import srgb as curve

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


def to_hex(srgb: np.ndarray | tuple[int, ...]) -> str:
    return "#" + "".join(f"{round(value):02x}" for value in srgb)


def parse_colour(value: object) -> tuple[int, ...]:
    """#rrggbb (the # and a trailing alpha are optional), #rgb, three numbers to 255, or a CSS name."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value).strip().lower()
    if isinstance(value, str) and (found := re.fullmatch(r"(?:#|0x)?([0-9a-f]{6})(?:ff)?", text)):
        return tuple(bytes.fromhex(found[1]))
    if re.fullmatch(r"#[0-9a-f]{3}", text):
        return tuple(17 * int(digit, 16) for digit in text[1:])
    if found := re.fullmatch(r"(?:rgb)?\(?\s*(\d{1,3})[,;\s]+(\d{1,3})[,;\s]+(\d{1,3})\s*\)?", text):
        if max(numbers := tuple(map(int, found.groups()))) <= 255:
            return numbers
    else:
        from PIL import ImageColor

        if text in ImageColor.colormap:
            return ImageColor.getrgb(text)
    raise ValueError(f"{value!r:.60} is not a colour; write one like #00a0e0")
