"""An SVG's elements with their styles, lengths and viewports. Nothing here opens another file or an address."""

import gzip
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import cssselect2
import numpy as np
import svgelements
import tinycss2

MAX_BYTES = 32 * 2**20
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16, "em": 16, "ex": 8}
Style = Mapping[str, str]


class NotVectorError(Exception):
    """The whole drawing has to be rasterized, for the reason given."""


class SvgTree:
    """A parsed SVG or SVGZ file, with its elements by id and each element's own style."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            is_zipped = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if is_zipped else path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise NotVectorError("it is too large")
        try:
            self.root = ElementTree.fromstring(data.lstrip())
        except (ElementTree.ParseError, ValueError, LookupError):
            raise NotVectorError("its XML has an unusual encoding or outside entities") from None
        self.by_id = {element.get("id"): element for element in reversed(list(self.root.iter()))}
        self.styles = dict(_cascade(self.root))

    def target(self, reference: str | None) -> Element | None:
        """The element that #name or url(#name) means."""
        found = re.match(r"""\s*(?:url\(\s*["']?)?#([^"')\s]+)""", reference or "")
        return self.by_id.get(found[1]) if found else None


def tag(element: Element) -> str:
    """Returns an element's name without the SVG namespace. Other namespaces stay, so those names match nothing."""
    return element.tag.removeprefix("{http://www.w3.org/2000/svg}")


def _cascade(root: Element) -> Iterator[tuple[Element, Style]]:
    """Each element's own attributes and properties, before inheritance."""
    matcher = cssselect2.Matcher()
    for css in (element for element in root.iter() if tag(element) == "style"):
        for rule in tinycss2.parse_stylesheet(css.text or "", skip_comments=True, skip_whitespace=True):
            if rule.type == "qualified-rule":
                try:
                    for selector in cssselect2.compile_selector_list(rule.prelude):
                        matcher.add_selector(selector, _declarations(rule.content))
                except cssselect2.SelectorError:
                    continue
    for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
        element = wrapper.etree_element
        declared = [item for *_, items in matcher.match(wrapper) for item in items]
        declared += _declarations(element.get("style", ""))
        style = {name: value.strip() for name, value in element.attrib.items()}
        style |= {name: value for _, name, value in sorted(declared, key=lambda item: item[0])}
        yield element, {name: value for name, value in style.items() if value not in ("inherit", "")}


def _declarations(source: str | list) -> list[tuple[bool, str, str]]:
    found = tinycss2.parse_blocks_contents(source, skip_comments=True, skip_whitespace=True)
    return [
        (item.important, item.lower_name, tinycss2.serialize(item.value).strip())
        for item in found
        if item.type == "declaration"
    ]


def length(text: str | None, whole: float, default: float = 0) -> float:
    """Returns an SVG length in user units, or `default` if it cannot be read. A percentage is of `whole`."""
    found = re.fullmatch(rf"\s*({NUMBER})([a-z%]*)\s*", (text or "").lower())
    unit = found and (whole / 100 if found[2] == "%" else _PIXELS.get(found[2]))
    return float(found[1]) * unit if found and unit and math.isfinite(float(found[1])) else default


def numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(NUMBER, text)]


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


def viewport(style: Style, width: float, height: float) -> tuple[np.ndarray, tuple[float, float]]:
    """The matrix that fits the viewBox into this size, and the size that percentages then refer to."""
    if not (box := view_box(style)):
        return affine(), (width, height)
    scales = [width / box[2], height / box[3]]
    fit = style.get("preserveAspectRatio", "")
    if "none" not in fit:
        scales = [max(scales) if "slice" in fit else min(scales)] * 2
    x, y = (0 if f"{axis}Min" in fit else 1 if f"{axis}Max" in fit else 0.5 for axis in "xY")
    left = x * (width - box[2] * scales[0]) - box[0] * scales[0]
    top = y * (height - box[3] * scales[1]) - box[1] * scales[1]
    return affine(scales[0], scales[1], left, top), (box[2], box[3])


def natural_size(style: Style) -> tuple[float, float]:
    """Returns the root element's width and height in pixels. The viewBox stands in for what is missing."""
    width, height = length(style.get("width"), 0), length(style.get("height"), 0)
    if box := view_box(style):
        width = width or (height * box[2] / box[3] if height else box[2])
        height = height or width * box[3] / box[2]
    if min(width, height) <= 0:
        raise NotVectorError("it has neither a size nor a viewBox")
    return width, height
