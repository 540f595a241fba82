"""An SVG as painted areas, bottom first."""

from dataclasses import dataclass, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from tinycss2.color4 import parse_color

from rip_workers.raster.areas import faces_between, fill_area
from rip_workers.raster.svg import elements as svg
from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.elements import GROUPS, SvgTree
from rip_workers.raster.svg.paths import flatten, path_data
from rip_workers.raster.svg.structure import SHAPES, applies
from rip_workers.raster.svg.tree import tag
from rip_workers.relief.svg.outlines import NotVectorError, stroke_area

MAX_ELEMENTS = 50_000  # counting each copy that <use> makes
MAX_POINTS = 1_000_000
_FARTHEST = 1e13  # plan units; snapping to whole numbers needs a few digits to spare
_INHERITED = ("fill", "stroke", "marker", "color", "visibility", "clip-rule", "paint-order")
_RASTER_TAGS = {"text": "text", "image": "images"}
_RASTER_PROPERTIES = {"filter": "filters", "mask": "masks"} | dict.fromkeys(
    ("marker", "marker-start", "marker-mid", "marker-end"), "markers"
)


class Paint(NamedTuple):
    area: shapely.Geometry
    colour: tuple[float, ...] | None  # sRGB to 255, and alpha to 1; None where it is not flat


@dataclass(frozen=True)
class _Context:
    matrix: np.ndarray
    view: tuple[float, float]
    clip: shapely.Geometry
    style: Style
    opacity: float = 1
    ancestors: tuple[Element, ...] = ()
    is_clip: bool = False  # only the outlines count


def painted_faces(
    root: Element, matrix: np.ndarray, tolerance: float
) -> tuple[np.ndarray, list[Paint], set[str]] | str:
    """Returns the faces that the paints cut the page into, the paints, and the kinds of content that are not flat.

    If the SVG cannot stay vectors, it returns the reason as text. It runs in a confined child.
    """
    try:
        painting = Painting(SvgTree(root), matrix, tolerance)
        areas = [
            shapely.box(*_moved(shapely.box(0, 0, 1, 1), matrix).bounds),
            *(paint.area for paint in painting.paints),
        ]
        return faces_between([area.boundary for area in areas]), painting.paints, painting.not_flat
    except (NotVectorError, RecursionError, OverflowError, shapely.errors.GEOSException) as error:
        return str(error) if isinstance(error, NotVectorError) else "its shapes are too intricate"


class Painting:
    """Walks an SVG, and lists its fills and strokes in `paints`, bottom first.

    `matrix` takes the unit square of the page to the plan, and `tolerance` is in the plan's units.
    """

    def __init__(self, document: SvgTree, matrix: np.ndarray, tolerance: float) -> None:
        self.not_flat: set[str] = set()  # the kinds of content that were met and cannot stay vectors
        self._document, self._tolerance = document, tolerance
        self._elements = self._points = 0
        width, height = (float(document.root.attrib[side]) for side in ("width", "height"))
        page = _moved(shapely.box(0, 0, 1, 1), matrix)
        context = _Context(matrix @ svg.affine(1 / width, 1 / height), (width, height), page, {})
        self.paints = self._draw(document.root, context, {"width": "100%", "height": "100%", "x": "0", "y": "0"})

    def _draw(self, element: Element, outer: _Context, given: Style | None = None) -> list[Paint]:
        """Returns the paints of an element and its children.

        `given` is the size that a <use> or the page sets for a viewport.
        """
        kind, own = tag(element), self._document.styles[element]
        self._elements += 1
        if self._elements > MAX_ELEMENTS or self._points > MAX_POINTS:
            raise NotVectorError("it has too many shapes")
        if own.get("display") == "none" or element in outer.ancestors:
            return []
        if kind in _RASTER_TAGS:
            self.not_flat.add(_RASTER_TAGS[kind])
        if kind not in (*SHAPES, *GROUPS, "use") or (kind == "symbol" and given is None):
            return []
        self.not_flat |= {what for name, what in _RASTER_PROPERTIES.items() if own.get(name, "none") != "none"}
        context = self._enter(element, outer)
        if kind in SHAPES:
            return self._shape(kind, context)
        x, y = (svg.length(own.get(name), whole) for name, whole in zip("xy", outer.view, strict=True))
        if kind == "use":
            target = self._document.target(own.get("href"))
            size = {name: own[name] for name in ("width", "height") if name in own}
            context = replace(context, matrix=context.matrix @ svg.affine(x=x, y=y))
            return [] if target is None else self._draw(target, context, size)
        if kind in ("svg", "symbol"):
            context = _viewport({**own, **(given or {})}, context)
        children = filter(applies, element[:1] if kind == "switch" else element)
        return [paint for child in children for paint in self._draw(child, context)]

    def _enter(self, element: Element, outer: _Context) -> _Context:
        """Returns the context inside an element, with its transform, style, opacity and clip applied."""
        own = self._document.styles[element]
        context = replace(
            outer,
            matrix=outer.matrix @ svg.transform(own),
            style={name: value for name, value in outer.style.items() if name.startswith(_INHERITED)} | dict(own),
            opacity=outer.opacity * _share(own.get("opacity")),
            ancestors=(*outer.ancestors, element),
        )
        path = self._document.target(own.get("clip-path"))
        if path is None or tag(path) != "clipPath" or path in context.ancestors:
            return context
        if path.get("clipPathUnits") == "objectBoundingBox":
            self.not_flat.add("clips by bounding box")
            return context
        inside = self._enter(path, replace(context, style={}, is_clip=True))
        areas = [paint.area for child in path for paint in self._draw(child, inside)]
        return replace(context, clip=shapely.union_all(areas))

    def _shape(self, kind: str, context: _Context) -> list[Paint]:
        style, matrix = context.style, context.matrix
        if style.get("visibility", "visible") != "visible" or not np.isfinite(matrix).all():
            return []
        if not np.linalg.det(matrix):
            return []
        tolerance = self._tolerance / float(np.linalg.norm(matrix[:2, :2], 2))
        lines = flatten(path_data(kind, style, context.view), tolerance, stroked=style.get("stroke", "none") != "none")
        placed = [line.points @ matrix[:2, :2].T + matrix[:2, 2] for line in lines]
        if not all(np.abs(points).max() < _FARTHEST for points in placed):
            raise NotVectorError("a shape lies too far outside the page")
        if context.is_clip:
            paints = [Paint(fill_area(placed, style.get("clip-rule", "")), None)]
        else:
            paints = []
            order = style.get("paint-order", "") + " fill stroke"
            for part in sorted(("fill", "stroke"), key=order.index):
                colour = self._colour(part, context)
                if colour is not None and not colour[3]:
                    continue
                if part == "fill":
                    paints.append(Paint(fill_area(placed, style.get("fill-rule", "")), colour))
                else:
                    area = _moved(stroke_area(lines, style, context.view, tolerance), matrix)
                    paints.append(Paint(shapely.make_valid(area, method="structure", keep_collapsed=False), colour))
        self._points += sum(shapely.get_num_coordinates(paint.area) for paint in paints)
        clipped = [Paint(_within(paint.area, context.clip), paint.colour) for paint in paints]
        return [paint for paint in clipped if not paint.area.is_empty]

    def _colour(self, part: str, context: _Context) -> tuple[float, ...] | None:
        text = context.style.get(part, "black" if part == "fill" else "none")
        if text.lower() == "currentcolor":
            text = context.style.get("color", "black")
        colour = parse_color("transparent" if text == "none" else text)
        if colour is None or isinstance(colour, str):
            self.not_flat.add("gradients or patterns" if text.startswith("url") else "unusual colours")
            return None
        alpha = colour.alpha * context.opacity * _share(context.style.get(f"{part}-opacity"))
        return (*(255 * share for share in colour.coordinates), alpha)


def _viewport(own: Style, context: _Context) -> _Context:
    x, y, width, height = svg.viewport_box(own, context.view)
    fit, view = svg.viewport(own, width, height)
    clip = context.clip
    if own.get("overflow") not in ("visible", "auto"):
        clip = _within(_moved(shapely.box(x, y, x + width, y + height), context.matrix), clip)
    return replace(context, matrix=context.matrix @ svg.affine(x=x, y=y) @ fit, view=view, clip=clip)


def _share(text: str | None) -> float:
    return min(max(svg.length(text, 1, 1), 0), 1)


def _moved(area: shapely.Geometry, matrix: np.ndarray) -> shapely.Geometry:
    return shapely.transform(area, lambda points: points @ matrix[:2, :2].T + matrix[:2, 2])


def _within(area: shapely.Geometry, clip: shapely.Geometry) -> shapely.Geometry:
    """Returns the part of `area` inside `clip`, without the lines and points that an intersection may also hold."""
    parts = shapely.get_parts(area if clip.covers(area) else area.intersection(clip))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
