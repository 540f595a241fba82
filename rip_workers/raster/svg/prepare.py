"""Measures an SVG and prepares it for drawing. It is normalised only if needed, so a sound file keeps its dots."""

import copy
import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.source import Source
from rip_workers.raster.svg import layers, tree, units
from rip_workers.raster.svg.colours import rgba
from rip_workers.raster.svg.normalise import Normaliser
from rip_workers.raster.svg.tiles import TILE_SIDE, Drawing, rendered


class Prepared(NamedTuple):
    drawing: Drawing
    root: Element  # normalised; it states its size in px
    layers: tuple[str, ...]  # their names, if the ticket asks for a cut by name


def drawing(source: Source) -> Drawing:
    """Returns the file as the renderers take it."""
    return prepared(source).drawing


def with_tree(source: Source, work: Callable[..., Any], *arguments: Any) -> Any:
    """Calls `work` with the normalised tree, whose root states its size in px, and returns the result."""
    return work(prepared(source).root, *arguments)


def prepared(source: Source) -> Prepared:
    sys.setrecursionlimit(6 * tree.MAX_DEPTH)
    with source.path.open("rb") as file:
        original, head = tree.parse(file, source)
    for link in re.findall(rb"""<\?xml-stylesheet[^>]*href=["']([^"']*)""", head):
        tree.warn_of_link(link.decode(errors="replace"), source)
    inch, guess = units.settle(original, head)
    size, cut_names = _stated_size(original), source.reading.cut_names
    layer_names = layers.mark_cuts(original, source) if cut_names else ()
    normalised = copy.deepcopy(original)
    normaliser = Normaliser(normalised, size[0] if size else TILE_SIDE, source)
    root = normalised if normaliser.is_needed else original
    fonts = normaliser.fonts.files if normaliser.needs_resvg else None
    width, height = size or _ink_extent(root, fonts, source)
    for each in (original, normalised):
        each.attrib |= {"width": str(width), "height": str(height), "x": "0", "y": "0"}
    for each in (original, normalised) if cut_names else ():
        layers.hide_cuts(each)
    has_filters = root.find(f".//{tree.SVG}filter") is not None
    millimetres = width * MM_PER_INCH / inch, height * MM_PER_INCH / inch
    plain = Drawing(tostring(root), (width, height), millimetres, has_filters, fonts, guess=guess)
    return Prepared(plain._replace(separations=_separations(normalised, normaliser, source)), normalised, layer_names)


def _stated_size(root: Element) -> tuple[float, float] | None:
    width, height = (max(tree.pixels(root.get(side, "")), 0) for side in ("width", "height"))
    box = [float(number) for number in re.findall(tree.NUMBER, root.get("viewBox", ""))]
    if width and height:
        return width, height
    if len(box) == 4 and box[2] > 0 and box[3] > 0:
        scale = width / box[2] if width else height / box[3] if height else 1
        return box[2] * scale, box[3] * scale
    return None


def _ink_extent(root: Element, fonts: list[str] | None, source: Source) -> tuple[float, float]:
    """Returns how far the paint extends from the origin, to use as the size of a drawing that states none."""
    root.attrib |= {"width": str(TILE_SIDE), "height": str(TILE_SIDE)}
    box = Image.frombytes("RGBA", (TILE_SIDE, TILE_SIDE), rendered(tostring(root), fonts)).getbbox()
    if not box or max(box) >= TILE_SIDE:
        raise InputError("the SVG states no size; give it a width and a height, or a viewBox")
    source.warn(Notice("size_guessed", "the SVG states no size, so the page ends where the drawing does"))
    return float(box[2]), float(box[3])


def _separations(root: Element, normaliser: Normaliser, source: Source) -> tuple[bytes, ...]:
    """Returns three recoloured SVG texts whose differences give the stated CMYK amounts, or () if none are used."""
    if normaliser.inks and normaliser.mixes_colours:
        text = "the SVG's CMYK colours are separated from RGB, since it has blends or filters; a PDF keeps them"
        source.warn(Notice("colour_changed", text))
    if not normaliser.inks or normaliser.mixes_colours:
        return ()
    plain, texts = {element: element.get("style", "") for element, _, _ in normaliser.inks}, []
    for index in range(3):
        for element, name, (cyan, magenta, yellow, black, alpha) in normaliser.inks:
            colour = rgba(*[(0, 0, 0), (cyan, magenta, yellow), (black, 1, 0)][index], alpha)
            element.set("style", f"{element.get('style', '')};{name}:{colour}".lstrip(";"))
        texts.append(tostring(root))
        for element, style in plain.items():
            element.set("style", style)
    return tuple(texts)
