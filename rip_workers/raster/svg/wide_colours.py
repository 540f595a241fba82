"""Converts `lab()`, `oklch()`, `color()`, `color-mix()` and the like to sRGB."""

import re

import tinycss2
from coloraide import Color

_SPACES = {"xyz": "xyz-d65"}


def srgb(text: str) -> tuple[float, ...] | None:
    """Returns red, green, blue and alpha to 1, or None if the colour cannot be read."""
    try:
        colour = _colour(text).convert("srgb").clip()
    except (ValueError, ArithmeticError):
        return None
    return (*colour.coords(nans=False), colour.alpha(nans=False))


def _colour(text: str) -> Color:
    if not text.startswith("color-mix("):
        return Color(text)
    parts = [""]
    for token in tinycss2.parse_one_component_value(text).arguments:
        parts += [""] if token == "," else [parts.pop() + token.serialize()]
    method, *pair = parts if parts[0].split()[:1] == ["in"] else ["in oklab", *parts]
    _, space, hue, *_ = *method.split(), "shorter"
    (first, share), (second, other) = (_weighted(part.strip()) for part in pair)
    share = share if share is not None else 50 if other is None else 100 - other
    other = other if other is not None else 100 - share
    mixed = first.mix(second, other / (share + other), space=_SPACES.get(space, space), hue=hue)
    return mixed.set("alpha", mixed.alpha() * min(1, (share + other) / 100))


def _weighted(part: str) -> tuple[Color, float | None]:
    found = re.search(r"^([\d.]+)%|(?<=[\s)])([\d.]+)%$", part)
    if not found:
        return _colour(part), None
    return _colour((part[: found.start()] + part[found.end() :]).strip()), float(found[1] or found[2])
