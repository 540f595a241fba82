"""Converts the HTML in a `foreignObject` to lines of SVG text, with its fonts, colours, alignment and wrapping."""

import functools
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, SubElement

from PIL import ImageFont

from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.font_matching import FontMatcher
from rip_workers.raster.svg.tree import SVG, local_name, pixels

DEFAULTS: dict[str, Style] = {
    **{name: {"font-weight": "bold"} for name in ("b", "strong", "th", "h4", "h5", "h6")},
    **{name: {"font-style": "italic"} for name in ("i", "em")},
    **{
        f"h{rank}": {"font-weight": "bold", "font-size": size}
        for rank, size in enumerate(("2em", "1.5em", "1.17em"), 1)
    },
    **{name: {"display": "none"} for name in ("style", "script", "head")},
    "center": {"text-align": "center"},
    "pre": {"white-space": "pre", "font-family": "monospace"},
}
_BLOCKS = re.compile(r"div|p|h\d|li|tr|pre|center|blockquote|section|header|footer|d[dt]")
_FONT = ("font-family", "font-size", "font-weight", "font-style")
_ALIGNMENTS = {"center": 0.5, "right": 1, "end": 1, "flex-end": 1}
_ANCHORS = {0: "start", 0.5: "middle", 1: "end"}
Word = tuple[str, Style]


def as_text(foreign: Element, styles: Mapping[Element, Style], page: float, fonts: FontMatcher) -> list[Element]:
    """Returns SVG elements to stand for the HTML, or none if it has no words. `page` is the page's width.

    The outermost HTML element is the only box: it places the text and may have a background.
    """
    frame = styles[foreign]
    box = next((styles[child] for child in foreign if styles[child].get("display") != "none"), frame)
    left, top, width, height = (pixels(frame.get(name, ""), whole=page) for name in ("x", "y", "width", "height"))
    left += pixels(box.get("margin-left", "")) + pixels(box.get("padding-left", ""))
    top += pixels(box.get("margin-top", "")) + pixels(box.get("padding-top", ""))
    if box is not frame:
        width = pixels(box.get("width", ""), whole=width) or width
        height = pixels(box.get("height", ""), whole=height) or height
    lines = _lines(list(_words(foreign, styles)), width or page, fonts)
    if not lines:
        return []
    parts = []
    colour = box.get("background-color")
    if colour:
        place = zip(("x", "y", "width", "height"), map(str, (left, top, width, height)), strict=True)
        parts.append(Element(f"{SVG}rect", dict(place), fill=colour, stroke="none"))
    top += _alignment(box, "align-items") * (height - sum(map(_height, lines)))
    for line in lines:
        share = _alignment(line[0][1], "text-align") or _alignment(box, "justify-content")
        baseline = top + _height(line) / 2 + 0.35 * max(pixels(style["font-size"]) for _, style in line)
        parts.append(Element(f"{SVG}text", x=str(left + share * width), y=str(baseline), stroke="none"))
        parts[-1].attrib |= {"text-anchor": _ANCHORS[share], "{http://www.w3.org/XML/1998/namespace}space": "preserve"}
        for word, style in line:
            font = {name: style[name] for name in _FONT if name in style}
            SubElement(parts[-1], f"{SVG}tspan", font, fill=style.get("color", "black")).text = word
        top += _height(line)
    return parts


def _words(element: Element, styles: Mapping[Element, Style]) -> Iterator[Word]:
    """Yields words and spaces, a line feed for a break, and an empty string at each edge of a block."""
    style, name = styles[element], local_name(element)
    if style.get("display") == "none":
        return
    edge = [("", style)] if _BLOCKS.fullmatch(name) else [(" ", style)] if name in ("td", "th") else []
    yield from [("\n", style)] if name == "br" else edge
    keeps_breaks = style.get("white-space", "").startswith(("pre", "break-spaces"))
    for child, text in [(None, element.text), *((child, child.tail) for child in element)]:
        if child is not None:
            yield from _words(child, styles)
        for word in re.findall(r"[ \t\r\n]|[^ \t\r\n]+", text or ""):
            yield " " if word in " \t\r\n" and not (keeps_breaks and word == "\n") else word, style
    yield from edge


def _lines(words: list[Word], width: float, fonts: FontMatcher) -> list[list[Word]]:
    lines: list[list[Word]] = [[]]
    used = 0.0
    for word, style in words:
        line = lines[-1]
        if word in ("", "\n"):
            lines += [[]] if line else [[("\xa0", style)], []] if word else []
        elif word != " " or (line and line[-1][0] != " "):
            faces, size = fonts.faces(style), pixels(style["font-size"])
            length = size * (_font(faces[0].file).getlength(word) / 1000 if faces else len(word) / 2)
            used = used + length if line else length
            if line and line[-1][0] == " " and used > width + 1 and style.get("white-space") not in ("nowrap", "pre"):
                lines.append([])
                used = length
            lines[-1].append((word, style))
    return [line[:-1] if line[-1][0] == " " else line for line in lines if line]


@functools.cache
def _font(file: str) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, 1000)


def _height(line: list[Word]) -> float:
    heights = []
    for _, style in line:
        size, stated = pixels(style["font-size"]), style.get("line-height", "")
        heights.append(pixels(stated + "em" * stated[-1:].isdigit(), em=size, whole=size) or 1.2 * size)
    return max(heights)


def _alignment(style: Style, name: str) -> float:
    return _ALIGNMENTS.get(style.get(name, "").rpartition(" ")[2], 0)
