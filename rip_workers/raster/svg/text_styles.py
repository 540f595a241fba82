"""The styles of text that the renderers ignore or draw wrongly: writing modes, baselines, spacing and case."""

import re
import unicodedata
from collections.abc import Callable
from xml.etree.ElementTree import Element

from rip_workers.base.notices import Notice
from rip_workers.raster.source import Source
from rip_workers.raster.svg.css import Style, declarations
from rip_workers.raster.svg.tree import pixels, tag

_XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
INHERITED = (
    _XML_SPACE,
    "writing-mode",
    "text-anchor",
    "text-orientation",
    "glyph-orientation",
    "word-spacing",
    "text-transform",
)
_LEFT_TO_RIGHT = ("vertical-lr", "tb-lr")
_VERTICAL = ("vertical-rl", "tb", "tb-rl", *_LEFT_TO_RIGHT)
_SIDEWAYS = {"sideways-rl": 90, "sideways-lr": -90}
_CASES: dict[str, Callable[[str], str]] = {"uppercase": str.upper, "lowercase": str.lower}
_PLAIN_BASELINES = ("auto", "baseline", "alphabetic", "inherit", "initial", "unset")
_NOT_TURNED = Notice(
    "unsupported", "the SVG's vertical text has letters that are not turned as it asks; convert the text to outlines"
)


def rewrite(element: Element, style: Style, source: Source) -> bool:
    """States a piece of text in a way that both renderers draw, or warns. Returns whether it changed anything."""
    is_changed, mode = _change_case(element, style.get("text-transform", "")), style.get("writing-mode", "")
    if mode in _VERTICAL and _asks_for_upright_letters(element, style):
        source.warn(_NOT_TURNED)
    if mode in _LEFT_TO_RIGHT:  # the modes differ only in the order of lines, and SVG places each line itself
        _set(element, "writing-mode", "vertical-rl")
        return True
    if mode in _SIDEWAYS and tag(element) == "text":
        if not _is_one_plain_line(element, style):
            source.warn(_NOT_TURNED)
            return is_changed
        x, y = (pixels(element.get(name, ""), em=float(style["font-size"])) for name in "xy")
        element.set("transform", f"{element.get('transform', '')} rotate({_SIDEWAYS[mode]} {x} {y})".strip())
        return True
    return is_changed


def needs_resvg(element: Element, style: Style) -> bool:
    """Whether librsvg would put a piece of text in the wrong place."""
    own = element.attrib | dict(declarations(element.get("style", "")))
    dominant = style.get("dominant-baseline", "auto")
    is_aligned = own.get("alignment-baseline", "auto") not in (*_PLAIN_BASELINES, dominant)
    is_anchored = style.get("text-anchor", "start") != "start"
    is_shifted = style.get("writing-mode") in _VERTICAL and (is_anchored or any(map(_is_wide, _own_text(element))))
    has_spaces = " " in _own_text(element).strip()
    is_spaced = has_spaces and pixels(style.get("word-spacing", "")) != 0
    is_collapsed = tag(element) == "text" and style.get(_XML_SPACE) != "preserve" and len(element) > 0
    loses_space = is_collapsed and _words(element, trimmed=True) != _words(element, trimmed=False)
    return is_aligned or is_shifted or is_spaced or loses_space or dominant == "text-before-edge"


def _words(text: Element, *, trimmed: bool) -> list[str]:
    """Returns the words of a text. With `trimmed`, each `tspan` loses the spaces at its ends, as it does in librsvg."""

    def content(element: Element) -> str:
        parts = [element.text or ""]
        for child in element:
            parts += [content(child) if tag(child) in ("tspan", "a") else "", child.tail or ""]
        if trimmed and element.get(_XML_SPACE) != "preserve":
            parts[0] = parts[0].lstrip(" \t\n")
            parts[-1] = parts[-1].rstrip(" \t\n")
        return " " * ("x" in element.attrib) + "".join(parts)

    return content(text).replace("\n", "").split()


def _set(element: Element, name: str, value: str) -> None:
    element.set("style", f"{element.get('style', '')};{name}:{value}".lstrip(";"))


def _own_text(element: Element) -> str:
    return "".join([element.text or "", *(child.tail or "" for child in element)])


def _change_case(element: Element, case: str) -> bool:
    before = _own_text(element)
    if case in _CASES:
        element.text = _CASES[case](element.text or "")
        for child in element:
            child.tail = _CASES[case](child.tail or "")
    elif case == "capitalize" and tag(element) == "text":
        _capitalise(element, " ")
        return True
    return _own_text(element) != before


def _capitalise(element: Element, last: str) -> str:
    """Gives each word a capital. Takes the character before the element, and returns its last one."""

    def changed(text: str | None) -> str:
        return re.sub(r"(?<=\s)\w", lambda letter: letter[0].upper(), last + (text or ""))[1:]

    element.text = changed(element.text)
    last = (last + element.text)[-1]
    for child in element:
        last = _capitalise(child, last)
        child.tail = changed(child.tail)
        last = (last + child.tail)[-1]
    return last


def _asks_for_upright_letters(element: Element, style: Style) -> bool:
    """Whether letters that lie on their side in vertical text, such as Latin ones, are to stand upright."""
    is_upright = style.get("text-orientation") == "upright" or style.get("glyph-orientation-vertical") in ("0", "0deg")
    letters = filter(str.isalnum, _own_text(element))
    return is_upright and not all(map(_is_wide, letters))


def _is_wide(letter: str) -> bool:
    """Whether a letter stands upright in vertical text, as Chinese, Japanese and Korean ones do."""
    return unicodedata.east_asian_width(letter) in ("W", "F")


def _is_one_plain_line(text: Element, style: Style) -> bool:
    """Whether turning the whole element about its start gives what a sideways writing mode asks for."""
    places = [part.get(name) for part in text.iter() for name in ("dx", "dy", *("xy" if part is not text else ""))]
    has_start = all(re.fullmatch(r"[^\s,%]*", text.get(name, "").strip()) for name in "xy")
    has_effects = any(style.get(name, "none") != "none" for name in ("clip-path", "mask", "filter", "transform-origin"))
    return has_start and not (any(places) or has_effects or "transform" in dict(declarations(text.get("style", ""))))
