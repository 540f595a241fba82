"""The elements of a repaired SVG with their styles, lengths and viewports."""

import re
from xml.etree.ElementTree import Element

import numpy as np
import svgelements

from rip_workers.raster.svg.css import Style, declarations
from rip_workers.raster.svg.tree import by_id, pixels

GROUPS = ("svg", "symbol", "g", "a", "switch")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


class SvgTree:
    """The tree that the rasterizer has repaired, with its elements by id and each element's own style."""

    def __init__(self, root: Element) -> None:
        self.root, self.by_id = root, by_id(root)
        self.styles = {element: _style(element) for element in root.iter()}

    def target(self, reference: str | None) -> Element | None:
        """Returns the element that #name or url(#name) means."""
        found = re.match(r"""\s*(?:url\(\s*["']?)?#([^"')\s]+)""", reference or "")
        return self.by_id.get(found[1]) if found else None


def _style(element: Element) -> Style:
    """Returns an element's own attributes and properties, before inheritance."""
    style = {name: value.strip() for name, value in element.items()} | dict(declarations(element.get("style", "")))
    return {name: value for name, value in style.items() if value not in ("inherit", "")}


def length(text: str | None, whole: float, default: float = 0) -> float:
    """Returns an SVG length in user units, or `default` if it cannot be read. A percentage is of `whole`."""
    return pixels(text or "", whole=whole, default=default)


def numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(_NUMBER, text)]


def affine(scale_x: float = 1, scale_y: float = 1, x: float = 0, y: float = 0) -> np.ndarray:
    """Returns the 3x3 matrix that scales and then shifts."""
    return np.array([[scale_x, 0, x], [0, scale_y, y], [0, 0, 1]], float)


def transform(style: Style) -> np.ndarray:
    """Returns an element's `transform` as a 3x3 matrix. One that cannot be read is ignored."""
    try:
        found = svgelements.Matrix(style.get("transform", ""))
        return np.array([[found.a, found.c, found.e], [found.b, found.d, found.f], [0, 0, 1]], float)
    except (ValueError, IndexError, TypeError):
        return affine()


def view_box(style: Style) -> list[float] | None:
    box = numbers(style.get("viewBox", ""))
    return box if len(box) == 4 and min(box[2:]) > 0 else None


def viewport_box(style: Style, view: tuple[float, float]) -> list[float]:
    """Returns the x, y, width and height of an `svg` or a `symbol` that stands in a viewport of the size `view`."""
    defaults = {"x": "0", "y": "0", "width": "100%", "height": "100%"}
    return [length(style.get(name, defaults[name]), whole) for name, whole in zip(defaults, view * 2, strict=True)]


def viewport(style: Style, width: float, height: float) -> tuple[np.ndarray, tuple[float, float]]:
    """Returns the matrix that fits the viewBox into this size, and the size that percentages then refer to."""
    box = view_box(style)
    if not box:
        return affine(), (width, height)
    scales = [width / box[2], height / box[3]]
    fit = style.get("preserveAspectRatio", "")
    if "none" not in fit:
        scales = [max(scales) if "slice" in fit else min(scales)] * 2
    x, y = (0 if f"{axis}Min" in fit else 1 if f"{axis}Max" in fit else 0.5 for axis in "xY")
    left = x * (width - box[2] * scales[0]) - box[0] * scales[0]
    top = y * (height - box[3] * scales[1]) - box[1] * scales[1]
    return affine(scales[0], scales[1], left, top), (box[2], box[3])
