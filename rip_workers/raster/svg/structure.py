"""What an SVG's elements are: which are drawn, which child a `switch` shows, and what needs resvg."""

import re
from xml.etree.ElementTree import Element

from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.svg.css import declarations
from rip_workers.raster.svg.tree import NUMBER, SVG, local_name, pixels, tag

SHAPES = {"path", "rect", "circle", "ellipse", "line", "polyline", "polygon"}
TEXT = {"text", "tspan", "textPath", "tref", "altGlyph"}
RESOURCES = {"pattern", "mask", "marker", "clipPath"}  # drawn wherever they stand, once they are referred to
_GRAPHICS = {*SHAPES, "svg", "g", "a", "switch", "use", "image", "text"}
_KNOWN = {*_GRAPHICS, *TEXT, *RESOURCES, "defs", "symbol", "filter", "foreignObject"}
_KNOWN |= {"linearGradient", "radialGradient", "stop"}
_METADATA = {"title", "desc", "metadata", "style", "font", "font-face", "color-profile", "view", "cursor"}
_NEVER_DRAWN = {"video", "audio", "iframe", "canvas", "img", "solidColor", "solidcolor", "include"}
_COLOUR_SAFE_FILTERS = re.compile(r"fe(GaussianBlur|Offset|Flood|Merge|MergeNode|DropShadow|Composite|Morphology)")
_NO_EFFECT = {"opacity": "1", "clip-path": "none", "mask": "none", "filter": "none", "mix-blend-mode": "normal"}
TEXT_LENGTH_IGNORED = Notice(
    "unsupported", "the SVG's textLength is not kept for text in several pieces or fonts; convert the text to outlines"
)
ANIMATED = Notice(
    "unsupported", "the SVG is animated, and prints as it is before the animation; export the frame that you want"
)


def is_known(element: Element) -> bool:
    return tag(element) in _KNOWN or bool(re.match("fe[A-Z]", tag(element)))


def warning_for_unknown(element: Element) -> Notice | None:
    """Returns a warning about an element that no renderer knows, or None if nothing is lost with it."""
    name, has_text = tag(element), bool("".join(element.itertext()).strip())
    if name == "flowRoot":
        text = "the SVG has flowed text, which is not printed; convert it to plain text or paths"
        return Notice("not_printed", text) if has_text else None
    if name in ("script", "handler"):
        return Notice(
            "unsupported", "the SVG has a script, which is not run; if it draws anything, export the finished picture"
        )
    if name == "set" or name.startswith("animate"):
        return ANIMATED
    is_own = not name.startswith("{") or "/xhtml}" in name or "/MathML}" in name
    holds_content = has_text or len(element) if is_own else any(tag(part) in _GRAPHICS for part in element.iter())
    if local_name(element) in _NEVER_DRAWN or (holds_content and local_name(element) not in _METADATA):
        shown = excerpt(local_name(element), 40)
        return Notice("not_printed", f"the SVG has a <{shown}>, which is not printed; convert it to paths or an image")
    return None


def applies(element: Element) -> bool:
    """Whether an element's conditions hold for the renderers, which have no extensions and no language."""
    is_special = element.get("requiredExtensions") or "systemLanguage" in element.attrib
    return not is_special and "#Extensibility" not in element.get("requiredFeatures", "")


def resolve_switch(switch: Element) -> bool:
    """Moves the child of a `switch` that should print to the front. Returns whether librsvg would pick another.

    HTML is the last resort. If the first child is an empty group that requires HTML, the switch is emptied: the rest is
    only a notice that HTML cannot be shown, as draw.io writes it.
    """
    first = next(filter(applies, switch), None)
    if len(switch) and tag(switch[0]) == "g" and not len(switch[0]) and "#Ext" in switch[0].get("requiredFeatures", ""):
        del switch[:]
        return first is not None
    html = [child for child in switch if tag(child) == "foreignObject"]
    fitting = [child for child in switch if tag(child) in _GRAPHICS and applies(child)]
    chosen = (fitting or html or [child for child in switch if "systemLanguage" in child.attrib])[:1]
    for child in chosen:
        for name in ("requiredFeatures", "requiredExtensions", "systemLanguage"):
            child.attrib.pop(name, None)
    switch[:] = chosen + [child for child in switch if child not in chosen + html]  # they may be referred to
    return chosen not in ([], [first])


def positions_glyphs(text: Element) -> bool:
    """Whether a piece of text is laid out in a way that librsvg ignores."""
    lists = any(len(re.findall(NUMBER, text.get(name, ""))) > 1 for name in ("x", "y", "dx", "dy"))
    turns = any(map(float, re.findall(NUMBER, text.get("rotate", ""))))
    return lists or turns or tag(text) in ("textPath", "altGlyph") or pixels(text.get("textLength", ""), whole=1) > 0


def move_text_length_to_child(text: Element) -> bool:
    """Moves `textLength` to an only child, since resvg applies it only to an element's own letters.

    Returns False if the length cannot be kept.
    """
    if "textLength" not in text.attrib or not len(text):
        return True
    if len(text) > 1 or f"{text.text or ''}{text[0].tail or ''}".strip():
        return False
    text[0].attrib |= {name: text.attrib.pop(name) for name in ("textLength", "lengthAdjust") if name in text.attrib}
    return True


def move_effects_to_group(symbol: Element) -> bool:
    """Moves a symbol's opacity, clip, mask and filter, which librsvg ignores, to a group within it.

    Returns whether it had any.
    """
    style = dict(declarations(symbol.get("style", "")))
    stated = symbol.attrib | style
    effects = {name: stated[name] for name, plain in _NO_EFFECT.items() if stated.get(name, plain) != plain}
    if not effects:
        return False
    for name in effects:
        symbol.attrib.pop(name, None)
    symbol.set("style", ";".join(f"{name}:{value}" for name, value in style.items() if name not in effects))
    group = Element(f"{SVG}g", style=";".join(map(":".join, effects.items())))
    group[:], symbol[:] = list(symbol), [group]
    return True


def take_size_of_symbol(use: Element, target: Element | None) -> bool:
    """Gives a `use` the width and height that only its symbol states, which the renderers ignore there.

    Returns whether it took any.
    """
    stated = target.attrib if target is not None and tag(target) == "symbol" else {}
    taken: dict[str, str] = {
        side: stated[side] for side in ("width", "height") if side in stated and side not in use.attrib
    }
    use.attrib |= taken
    return bool(taken)


def mixes_colours(element: Element, blend: str) -> bool:
    """Whether an element computes with colours, so that amounts of ink cannot stand in for them."""
    is_colour_filter = tag(element).startswith("fe") and not _COLOUR_SAFE_FILTERS.fullmatch(tag(element))
    return is_colour_filter or element.get("operator") == "arithmetic" or blend != "normal"
