"""Moves an SVG's style sheets into its elements, and fills in `var()`."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.source import Source
from rip_workers.raster.svg.tree import NUMBER, local_name, warn_of_link

Style = Mapping[str, str]
URL = re.compile(r"""url\(\s*["']?([^"')]+)""", re.IGNORECASE)
_FONT = re.compile(rf"(.*?)(?<!\S)({NUMBER}(?:[a-z]+|%)|[x-]*(?:small|large)|medium)(?:\s*/\s*(\S+))?\s+(.+)", re.S)
_SIMPLE = re.compile(r"(?:\s*+[a-z-]++\s*+:(?:[\w\s#.,%-]|(?<=rgb|url)\([\w\s#.,%-]*+\))*+(?:;|$))*+\s*")
_WIDE_COLOUR = re.compile(r"(color|(ok)?l(ab|ch))\(")
_NOT_ON_PAPER = re.compile(r"\b(not|dark|max-width|forced-colors|prefers-contrast)\b")
_LONGEST_VALUE = 10_000  # variables that each hold the last one twice would fill the memory


def flatten(root: Element, source: Source) -> list[dict[str, str]]:
    """Inlines the style sheets into each element's `style`, highest priority last. Returns the @font-face rules."""
    matcher, faces = cssselect2.Matcher(), []
    sheets = [element for element in root.iter() if local_name(element) == "style"]
    for sheet in sheets:
        for rule, is_nested in _rules("".join(sheet.itertext())):
            if rule.type == "qualified-rule":
                # librsvg skips the rules within @media and its like, so only their variables count.
                stated = _parsed(tinycss2.serialize(rule.content))
                found = [item for item in stated if not is_nested or item[1][:2] == "--"]
                if len(found) < len(stated):
                    text = "the SVG has styles within @media or the like, which are not used; check the proof"
                    source.warn(Notice("unsupported", text))
                try:
                    for selector in cssselect2.compile_selector_list(rule.prelude):
                        matcher.add_selector(selector, found)
                except cssselect2.SelectorError:
                    continue
            elif rule.lower_at_keyword == "font-face":
                faces.append(dict(declarations(tinycss2.serialize(rule.content or []))))
            elif rule.lower_at_keyword == "import":
                warn_of_link(re.sub(r"""^url\(|["')]""", "", tinycss2.serialize(rule.prelude).strip()), source)
        sheet.clear()
    for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree() if sheets else ():
        found = [item for *_, pseudo, items in matcher.match(wrapper) if not pseudo for item in items]
        if found:
            found += _parsed(wrapper.etree_element.get("style", ""))
            found.sort(key=lambda item: item[0])
            wrapper.etree_element.set("style", ";".join(f"{name}:{value}" for _, name, value in found))
    return faces


def _rules(sheet: Any, *, is_nested: bool = False) -> Iterator[tuple[Any, bool]]:
    for rule in tinycss2.parse_stylesheet(sheet, skip_comments=True, skip_whitespace=True):
        if rule.type == "at-rule" and rule.lower_at_keyword in ("media", "supports", "layer"):
            if not _NOT_ON_PAPER.search(tinycss2.serialize(rule.prelude)):
                yield from _rules(rule.content or [], is_nested=True)
        elif rule.type != "error":
            yield rule, is_nested


@functools.lru_cache(4096)
def _parsed(block: str) -> tuple[tuple[bool, str, str], ...]:
    """Returns each declaration's importance, name and value. A wide-gamut colour after a fallback is dropped."""
    if _SIMPLE.fullmatch(block):  # a map may have a hundred thousand of these, and the full parser is slow
        pairs = (part.partition(":") for part in block.split(";"))
        return tuple((False, name.strip(), value.strip()) for name, colon, value in pairs if colon)
    found: list[tuple[bool, str, str]] = []
    for item in tinycss2.parse_blocks_contents(block, skip_comments=True, skip_whitespace=True):
        if item.type == "declaration":
            name, value = (
                item.name if item.name[:2] == "--" else item.lower_name,
                tinycss2.serialize(item.value).strip(),
            )
            if not (found and found[-1][1] == name and _WIDE_COLOUR.match(value)):
                found.append((item.important, name, value))
    return tuple(found)


def declarations(block: str) -> list[tuple[str, str]]:
    """Returns the names and values in a `style`, the highest priority last."""
    return [(name, value) for _, name, value in sorted(_parsed(block), key=lambda item: item[0])]


def longhands(name: str, value: str) -> Style:
    """Returns what one declaration sets, in the plain form that both renderers read."""
    if name == "transform":
        return {name: re.sub(r"(?<=[\d.])(px|deg)", "", value)}
    found = _FONT.fullmatch(value) if name == "font" else None
    if not found:
        return {name: value}
    weight, slant = re.search(r"bold|\d00", found[1]), re.search("italic|oblique", found[1])
    return {
        "font-weight": weight[0] if weight else "normal",
        "font-style": slant[0] if slant else "normal",
        "font-variant": "small-caps" if "small-caps" in found[1] else "normal",
        "font-size": found[2],
        "line-height": found[3] or "normal",
        "font-family": found[4],
    }


def variables(own: Style, inherited: Style) -> Style:
    """Returns an element's own variables with their values filled in. One that has no value is empty."""
    known: dict[str, str] = {}

    def look_up(name: str) -> str:
        if own.get(name, "inherit") in ("inherit", "unset"):
            return inherited.get(name, "")
        if name not in known:
            known[name] = ""  # ends a cycle
            known[name] = "" if own[name] == "initial" else _filled(own[name], look_up) or ""
        return known[name]

    return {name: look_up(name) for name in own}


def filled(value: str, style: Style, source: Source) -> str:
    """Returns a value with its variables filled in; or `inherit`, after a warning, if one of them has no value."""
    result = _filled(value, style.get)
    if result:
        return result
    text = f"the SVG gives no value for {excerpt(value, 60)}, so what uses it may print wrongly; define it"
    source.warn(Notice("unsupported", text))
    return "inherit"


def _filled(value: Any, look_up: Any) -> str | None:
    text = ""
    for token in tinycss2.parse_component_value_list(value, skip_comments=True) if isinstance(value, str) else value:
        if token.type != "function":
            part = token.serialize()
        elif token.lower_name == "var":
            name, _, fallback = tinycss2.serialize(token.arguments).partition(",")
            part = look_up(name.strip()) or _filled(fallback, look_up) or None
        else:
            inner = _filled(token.arguments, look_up)
            part = inner and f"{token.name}({inner})"
        if part is None or len(text) + len(part) > _LONGEST_VALUE:
            return None
        text += part
    return text.strip()
