"""Finds the layers of an SVG that hold cut lines, by the names that drawing programs give them, and hides them."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut
from rip_workers.raster.svg.structure import RESOURCES, SHAPES
from rip_workers.raster.svg.tree import SVG, by_id, tag, target_id

CUT = "rip-cut-label"  # an attribute: the name of the cut that an element holds
COVER = "rip-cut-cover"  # an attribute of the groups that keep cuts from printing
_LABELS = (
    "{http://www.inkscape.org/namespaces/inkscape}label",
    "{http://www.serif.com/}id",  # Affinity
    "{http://vectornator.io}layerName",
    "data-name",  # Illustrator
)
_NAMED = {*SHAPES, "svg", "g", "a", "switch", "symbol", "use", "text"}
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{2,4})_")  # of Illustrator and CorelDRAW
_COPY_NUMBER = re.compile(r"_\d+_$")  # which Illustrator adds to an id that is taken
_MOST_LISTED = 50


def mark_cuts(root: Element, source: Source) -> tuple[str, ...]:
    """Gives the attribute `CUT` to each layer, group or shape that the ticket names. Returns the layers' names."""
    for element in root.iter():
        element.attrib.pop(CUT, None)
        element.attrib.pop(COVER, None)
    layers = []
    for element in _outside_resources(root):
        names = _names(element) if tag(element) in _NAMED else []
        cut = next((name for name in names if is_cut(name, source)), None)
        if cut:
            element.set(CUT, cut)
        if names and tag(element) == "g":
            layers.append(names[0])
    return tuple(dict.fromkeys(layers))[:_MOST_LISTED]


def hide_cuts(root: Element) -> None:
    """Puts each marked element, and each `use` of one, in a group that is not drawn.

    The elements stay as they are, since a clip or some printed shape may refer to them or their contents.
    """
    ids = by_id(root)

    def holds_cut(element: Element) -> bool:
        target = ids.get(target_id(element)) if tag(element) == "use" else None
        return CUT in element.attrib or (target is not None and CUT in target.attrib)

    for parent in list(_outside_resources(root)):
        for place, child in enumerate(parent):
            if holds_cut(child) or (parent is root and CUT in root.attrib):
                parent[place] = Element(f"{SVG}g", {COVER: "yes", "style": "display:none!important"}, display="none")
                parent[place].append(child)


def _outside_resources(element: Element) -> Iterator[Element]:
    """Yields an element and its descendants, except clips, masks, patterns and markers with their contents."""
    waiting = [element]
    while waiting:
        element = waiting.pop()
        yield element
        waiting += [child for child in reversed(element) if tag(child) not in RESOURCES]


def _names(element: Element) -> list[str]:
    """Returns what an element may be called in its drawing program, the likeliest first. A label overrides the id."""
    for attribute in _LABELS:
        label = element.get(attribute, "").strip()
        if label:
            return list(dict.fromkeys([label, _unescaped(label)]))
    name = element.get("id", "")
    # In an id, a space is written as _ or, by Affinity, as -. An id that ends in an escape has no copy number.
    plain = name if re.search(rf"{_ESCAPE.pattern}$", name) else _COPY_NUMBER.sub("", name)
    spaced = _unescaped(plain, space="_")
    return list(dict.fromkeys([spaced, _unescaped(plain), _unescaped(plain, space="-"), name])) if name else []


def _unescaped(name: str, space: str = " ") -> str:
    """Returns a name with its escapes read, and with a space for each `space` that is not escaped."""
    parts = _ESCAPE.split(name)
    text = "".join(chr(int(part, 16)) if place % 2 else part.replace(space, " ") for place, part in enumerate(parts))
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()
