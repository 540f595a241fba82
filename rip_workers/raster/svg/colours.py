"""Reads the colours of CSS and of SVG for print as plain sRGB, with the amounts of ink where they state them."""

import functools
import re
from typing import Any, NamedTuple

import tinycss2
from tinycss2.color4 import parse_color

PROPERTIES = ("fill", "stroke", "color", "stop-color", "flood-color", "lighting-color", "background-color")
_KEYWORDS = {"none": "none", "currentcolor": "currentColor"} | {key: key for key in ("context-fill", "context-stroke")}
_KEYWORDS |= dict.fromkeys(("inherit", "unset", "revert", "initial"), "inherit")
_SYSTEM = dict.fromkeys(("canvas", "field", "window", "buttonface"), "white")
_SYSTEM |= dict.fromkeys(("canvastext", "fieldtext", "windowtext", "buttontext"), "black")
_KNOWN_TO_LIBRSVG = re.compile(r"#\w+|\w+|rgba?\(.*|(hsla?|hwb)\(.*%.*%.*", re.IGNORECASE | re.DOTALL)


class Colour(NamedTuple):
    text: str  # as both renderers read it
    is_rewritten: bool = False  # librsvg would not have read the original
    inks: tuple[float, ...] = ()  # C, M, Y, K and alpha, to 1
    is_tagged: bool = False  # the ink amounts refer to an ICC profile


def rgba(red: float, green: float, blue: float, alpha: float) -> str:
    """Returns the CSS text for components from 0 to 1."""
    levels = (int(255 * min(max(share, 0), 1) + 0.5) for share in (red, green, blue))
    return f"rgba({','.join(map(str, levels))},{alpha:.6f})"


@functools.lru_cache(4096)
def read(value: str) -> Colour | None:
    """Returns a colour or paint, or None if it cannot be read."""
    if re.fullmatch("#[0-9a-fA-F]{6}", value):
        return Colour(value)
    tokens = _words(tinycss2.parse_component_value_list(value))
    if not tokens or tokens[0].type == "error":
        return None
    first, rest = tokens[0].serialize(), " ".join(token.serialize() for token in tokens[1:])
    if first.lower().startswith("url("):
        fallback = read(rest) or Colour("")
        return Colour(re.sub("[\"']", "", f"{first} {fallback.text}").strip(), fallback.is_rewritten)
    if not rest:
        return _single(tokens[0])
    # SVG for print puts sRGB first and the exact colour after it.
    plain, exact = _single(tokens[0]), _single(tokens[-1]) or Colour("")
    return exact._replace(text=plain.text, is_rewritten=True) if plain and tokens[-1].type == "function" else None


def _words(tokens: list[Any]) -> list[Any]:
    return [token for token in tokens if token.type not in ("whitespace", "comment")]


def _single(token: Any) -> Colour | None:
    text = token.serialize().lower()
    if text in _KEYWORDS:
        return Colour(_KEYWORDS[text])
    if text in _SYSTEM:
        return Colour(_SYSTEM[text], is_rewritten=True)
    colour = parse_color(token) if _KNOWN_TO_LIBRSVG.fullmatch(text) else None
    if colour:
        return Colour(rgba(*colour.to("srgb")))
    if token.type != "function":
        return None
    words = [word for word in _words(token.arguments) if word != ","]
    if token.lower_name == "light-dark":
        light = _single(words[0]) if words else None
        return light and light._replace(is_rewritten=True)
    if token.lower_name in ("device-cmyk", "cmyk", "device-gray", "icc-color") or re.match(r"color\(\s*--", text):
        return _inks(token.lower_name, words)
    from rip_workers.raster.svg.wide_colours import srgb  # its library takes long to load

    shares = srgb(text)
    return Colour(rgba(*shares), is_rewritten=True) if shares else None


def _inks(function: str, words: list[Any]) -> Colour | None:
    shares = [
        min(max(word.value / (100 if word.type == "percentage" else 1), 0), 1)
        for word in words
        if word.type in ("number", "percentage")
    ]
    alpha = shares.pop() if shares and "/" in words else 1
    if function == "device-gray":
        shares = [0, 0, 0, *(1 - share for share in shares)]
    if len(shares) != 4:
        return None
    red, green, blue = ((1 - share) * (1 - shares[3]) for share in shares[:3])
    return Colour(rgba(red, green, blue, alpha), True, (*shares, alpha), is_tagged="color" in function)
