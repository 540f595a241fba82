"""Reads the paths on an SVG's cutting layers."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.cut_lines import CutShape, cut_lines, distinct, touches_page
from rip_workers.raster.geometry import Crop, Geometry
from rip_workers.raster.page import PageCuts
from rip_workers.raster.source import Source
from rip_workers.raster.spots import folded
from rip_workers.raster.svg import elements
from rip_workers.raster.svg.css import Style
from rip_workers.raster.svg.elements import GROUPS, SvgTree, affine, length
from rip_workers.raster.svg.layers import COVER, CUT
from rip_workers.raster.svg.paths import flatten, path_data
from rip_workers.raster.svg.prepare import prepared
from rip_workers.raster.svg.structure import SHAPES, applies
from rip_workers.raster.svg.tree import tag

_TOLERANCE = 0.005  # mm between a curve and the lines that stand for it
_INHERITED = ("fill", "fill-rule", "stroke", "visibility")
_QUARTER_TURN = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
_PLACES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}


class _State(NamedTuple):
    matrix: np.ndarray  # to millimetres from the centre of the plate
    view: tuple[float, float]
    style: Style
    cut: str | None = None
    is_hidden: bool = False  # the cut's own layer is turned off
    ancestors: tuple[Element, ...] = ()


def cut_paths(source: Source, geometry: Geometry) -> PageCuts:
    """Returns the cuts that the ticket names. Hidden layers and unpainted shapes count if a cut has nothing else."""
    drawing, root, layer_names = prepared(source)
    left, top, right, bottom, _ = geometry.crop or Crop()
    matrix = affine(1 / (right - left), 1 / (bottom - top)) @ affine(x=-(left + right) / 2, y=-(top + bottom) / 2)
    matrix = affine(*geometry.size) @ np.linalg.matrix_power(_QUARTER_TURN, geometry.rotate // 90) @ matrix
    corners = (matrix @ (0, 0, 1))[:2], (matrix @ (1, 1, 1))[:2]
    scale = math.sqrt(abs(np.linalg.det(matrix)) / math.prod(drawing.millimetres))
    state = _State(matrix @ affine(1 / drawing.size[0], 1 / drawing.size[1]), drawing.size, {})
    found = _ShapeFinder(root, source).shapes(root, state, {"width": "100%", "height": "100%", "x": "0", "y": "0"})
    ranked = [(shape, rank) for shape, rank in found if touches_page(shape.lines, *corners)]
    best = {folded(shape.name): rank for shape, rank in sorted(ranked, key=lambda entry: -entry[1])}
    paths = cut_lines([shape for shape, rank in ranked if rank == best[folded(shape.name)]], scale, 1, source)
    return PageCuts(*geometry.size, [path for path in paths if touches_page([path.points], *corners)], [], layer_names)


class _ShapeFinder:
    def __init__(self, root: Element, source: Source) -> None:
        self._tree, self._source = SvgTree(root), source

    def shapes(self, element: Element, outer: _State, given: Style | None = None) -> Iterator[tuple[CutShape, int]]:
        """Yields the shapes to cut within an element, each with a rank that is 0 if it shows, and higher if not.

        `given` is the size that a `use` or the page sets for a viewport.
        """
        kind, own = tag(element), self._tree.styles[element]
        if COVER in element.attrib:
            yield from self.shapes(element[0], outer)
            return
        state = self._enter(element, outer)
        if state is None or (kind == "symbol" and given is None):
            return
        if kind in SHAPES and state.cut:
            yield from _shape(kind, own, state.cut, state)
        elif kind in ("text", "image") and state.cut and (kind == "image" or "".join(element.itertext()).strip()):
            what = "an image" if kind == "image" else "text"
            text = f"{what} on the layer {excerpt(state.cut)!r} is neither printed nor cut; to cut it, make it outlines"
            self._source.warn(Notice("not_printed", text))
        elif kind == "use":
            target = self._tree.target(own.get("href"))
            shift = affine(x=length(own.get("x"), state.view[0]), y=length(own.get("y"), state.view[1]))
            size = {name: own[name] for name in ("width", "height") if name in own}
            if target is not None:
                yield from self.shapes(target, state._replace(matrix=state.matrix @ shift), size)
        elif kind in GROUPS:
            if kind in ("svg", "symbol"):
                x, y, width, height = elements.viewport_box({**own, **(given or {})}, state.view)
                fit, view = elements.viewport(own, width, height)
                state = state._replace(matrix=state.matrix @ affine(x=x, y=y) @ fit, view=view)
            for child in filter(applies, element[:1] if kind == "switch" else element):
                yield from self.shapes(child, state)

    def _enter(self, element: Element, outer: _State) -> _State | None:
        """Returns the state inside an element, or None if it is left out."""
        own = self._tree.styles[element]
        style = {**outer.style, **{name: own[name] for name in _INHERITED if name in own}}
        is_off, cut, is_hidden = own.get("display") == "none", element.get(CUT), outer.is_hidden
        if element in outer.ancestors or (is_off and not cut):
            return None
        if cut:
            is_hidden |= is_off or style.pop("visibility", "visible") != "visible"
        if "transform" in own and own.get("transform-box", "view-box") != "view-box" and (cut or outer.cut):
            text = "the SVG's transform-box is ignored, so a cut may be out of place; check the cut file"
            self._source.warn(Notice("unsupported", text))
        matrix = outer.matrix @ _transform(own, outer.view) if "transform" in own else outer.matrix
        return _State(matrix, outer.view, style, cut or outer.cut, is_hidden, (*outer.ancestors, element))


def _transform(style: Style, view: tuple[float, float]) -> np.ndarray:
    """Returns an element's transform about its `transform-origin`."""
    words = [*style.get("transform-origin", "0 0").split(), "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (length(_PLACES.get(word, word), whole) for word, whole in zip(words, view, strict=True))
    return affine(x=x, y=y) @ elements.transform(style) @ affine(x=-x, y=-y)


def _shape(kind: str, own: Style, cut: str, state: _State) -> Iterator[tuple[CutShape, int]]:
    matrix, style = state.matrix, state.style
    if style.get("visibility", "visible") != "visible" or not np.isfinite(matrix).all() or not np.linalg.det(matrix):
        return
    is_stroked = style.get("stroke", "none") != "none"
    is_filled = style.get("fill") != "none" and kind != "line"
    tolerance = _TOLERANCE / float(np.linalg.norm(matrix[:2, :2], 2))
    lines = []
    for line in flatten(path_data(kind, own, state.view), tolerance, stroked=False):
        points = line.points @ matrix[:2, :2].T + matrix[:2, 2]
        if not np.isfinite(points).all():
            raise InputError(f"a shape on the layer {excerpt(cut)!r} is too large to cut; delete it")
        is_closed_by_fill = is_filled and not is_stroked and len(points) > 2
        lines.append(distinct([*points.tolist(), *points[:1].tolist() * is_closed_by_fill]))
    rule = style.get("fill-rule", "nonzero") if is_filled else None
    rank = 2 * state.is_hidden + (not is_filled and not is_stroked)
    yield CutShape(cut, [line for line in lines if len(line) > 1], rule), rank
