"""Reads the paths that a PDF draws in a cutting spot colour or on a cutting layer."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pikepdf import Matrix, Name, Stream

from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.cut_lines import CutShape, Points, cut_lines, distinct, touches_page
from rip_workers.raster.geometry import Geometry
from rip_workers.raster.page import PageCuts
from rip_workers.raster.pdf.objects.boxes import place_page
from rip_workers.raster.pdf.objects.file import at, dictionaries, opened
from rip_workers.raster.pdf.objects.layers import is_on, shown_states
from rip_workers.raster.pdf.objects.steps import cut_of, layers_in
from rip_workers.raster.pdf.objects.survey import spot_names
from rip_workers.raster.pdf.objects.usage import commands_of, marked_layer, parsed, resource, resources_within
from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut

_TOLERANCE = 0.005  # mm between a curve and the lines that stand for it
_FILLS, _STROKES = ("f", "F", "f*", "B", "B*", "b", "b*"), ("S", "s", "B", "B*", "b", "b*")
_BUILDING, _TEXT = {"m": 2, "l": 2, "c": 6, "v": 4, "y": 4, "re": 4, "h": 0}, ("Tj", "TJ", "'", '"')
_COLOURS = ("cs", "CS", "g", "G", "rg", "RG", "k", "K")
_OPERATORS = " ".join([*_FILLS, *_STROKES, *_BUILDING, *_TEXT, *_COLOURS, "n q Q cm Do BDC BMC EMC"])
_HIDDEN = ""  # in place of a cut's name, for content that is turned off


class _State(NamedTuple):
    matrix: Matrix  # to millimetres from the centre of the plate
    fill: str | None = None  # the cut that the colour stands for
    stroke: str | None = None


def cut_paths(source: Source, geometries: Mapping[int, Geometry]) -> dict[int, PageCuts]:
    with opened(source) as (pdf, _):
        properties, found = pdf.Root.get("/OCProperties"), {}
        layers = dictionaries(at(properties, "/OCGs"))
        states = shown_states(layers, at(properties, "/D"))
        for layer in layers:
            name = str(layer.get("/Name", "")).strip().casefold()
            if cut_of(layer, source) or name in map(str.casefold, source.reading.show_layers):
                states[layer.objgen] = True
            if name in map(str.casefold, source.reading.hide_layers):
                states[layer.objgen] = False
        for number, geometry in geometries.items():
            page = pdf.pages[number - 1].obj
            media, size = page.get("/MediaBox"), place_page(page, source, geometry)
            width, height = geometry.size
            left, bottom, right, top = size.box
            matrix = Matrix(1, 0, 0, 1, -(left + right) / 2, -(bottom + top) / 2)
            matrix @= Matrix().scaled(1 / (right - left), 1 / (bottom - top))
            matrix @= Matrix().rotated((size.turn + geometry.rotate) % 360) @ Matrix().scaled(width, height)
            finder = _PathFinder(states, source)
            shapes = list(finder.shapes(page, (), _State(matrix), None))
            sheet = _numbers(media, 4) or size.box
            corners = matrix.transform((sheet[0], sheet[1])), matrix.transform((sheet[2], sheet[3]))
            scale = math.sqrt(abs(matrix.a * matrix.d - matrix.b * matrix.c)) * 72 / MM_PER_INCH
            paths = cut_lines([shape for shape in shapes if touches_page(shape.lines, *corners)], scale, number, source)
            on_page = [path for path in paths if touches_page([path.points], *corners)]
            found[number] = PageCuts(width, height, on_page, [*finder.spots])
        return found


def _numbers(operands: Any, count: int) -> list[float] | None:
    try:
        return [float(operand) for operand in list(operands)[-count:]] if len(operands) >= count > 0 else None
    except (TypeError, ValueError):
        return None


class _PathFinder:
    def __init__(self, states: dict[tuple[int, int], bool], source: Source) -> None:
        self._states, self._source = states, source
        self.spots: dict[str, None] = {}  # all spot colours that the page uses

    def shapes(self, holder: Any, outer: tuple[Any, ...], state: _State, layer: str | None) -> Iterator[CutShape]:
        chain, saved, layers = resources_within(holder, outer), [], [layer]
        building: list[tuple[str, Any]] = []
        for operator, operands in parsed(commands_of(holder)[0], _OPERATORS, named=False):
            name = operands[-1] if operands and isinstance(operands[-1], Name) else None
            if operator in _BUILDING:
                building.append((operator, operands))
            elif operator in (*_FILLS, *_STROKES, "n"):
                spot = (operator in _STROKES and state.stroke) or (operator in _FILLS and state.fill)
                cut = spot or layers[-1]
                if operator != "n" and layers[-1] != _HIDDEN and cut:
                    is_filled = operator in _FILLS and (state.fill or layers[-1])
                    rule = "evenodd" if operator.endswith("*") else "nonzero"
                    lines = _flattened(building, state.matrix, closed=operator != "S")
                    yield CutShape(cut, list(lines), rule if is_filled else None)
                building = []
            elif operator == "q":
                saved.append(state)
            elif operator == "Q" and saved:
                state = saved.pop()
            elif operator == "cm":
                numbers = _numbers(operands, 6)
                if numbers:
                    state = state._replace(matrix=Matrix(*numbers) @ state.matrix)
            elif operator in _COLOURS:
                spots = spot_names(resource(chain, "/ColorSpace", name)) if name is not None else ()
                self.spots |= dict.fromkeys(spots)
                cut = spots[0] if len(spots) == 1 and is_cut(spots[0], self._source) else None
                state = state._replace(stroke=cut) if operator.isupper() else state._replace(fill=cut)
            elif operator in _TEXT and layers[-1] != _HIDDEN and (state.fill or layers[-1]):
                text = "text in a cut colour or layer is neither printed nor cut; to cut it, make it outlines"
                self._source.warn(Notice("not_printed", text))
            elif operator in ("BDC", "BMC"):
                layers.append(self._within(marked_layer(chain, operands), layers[-1]))
            elif operator == "EMC":
                layers = layers[:-1] or layers
            elif operator == "Do" and name is not None:
                form = resource(chain, "/XObject", name)
                if isinstance(form, Stream) and form.get("/Subtype") == Name.Form:
                    matrix = Matrix(*_numbers(form.get("/Matrix"), 6) or ()) @ state.matrix
                    yield from self.shapes(
                        form, chain, state._replace(matrix=matrix), self._within(form.get("/OC"), layers[-1])
                    )

    def _within(self, condition: Any, outer: str | None) -> str | None:
        if outer == _HIDDEN or not is_on(condition, self._states):
            return _HIDDEN
        return next(filter(None, (cut_of(layer, self._source) for layer in layers_in(condition))), outer)


def _flattened(building: list[tuple[str, Any]], matrix: Matrix, *, closed: bool) -> Iterator[Points]:
    """Yields the parts of a path as lines. A part that is closed ends on its first point."""
    parts: list[list[complex]] = [[]]
    for operator, operands in building:
        numbers, part = _numbers(operands, _BUILDING[operator]) or [], parts[-1]
        if operator == "re" and numbers:
            x, y, across, down = numbers
            numbers = [x, y, x + across, y, x + across, y + down, x, y + down, x, y]
        points = [complex(*matrix.transform(point)) for point in zip(numbers[::2], numbers[1::2], strict=True)]
        if operator == "h" and part:
            part.append(part[0])
            parts.append(part[:1])
        elif operator in ("m", "re") and points:
            parts += [points, points[:1]]
        elif operator == "l":
            part += points
        elif points and part:
            first, second = {"c": points[:2], "v": (part[-1], points[0]), "y": points}[operator]
            part += _curve(part[-1], first, second, points[-1])
    for part in parts:
        points_of_part = distinct((point.real, point.imag) for point in part + part[:1] * closed)
        if len(points_of_part) > 1:
            yield points_of_part


def _curve(start: complex, first: complex, second: complex, end: complex) -> list[complex]:
    bend = max(abs(start - 2 * first + second), abs(first - 2 * second + end))
    steps = min(math.ceil(math.sqrt(0.75 * bend / _TOLERANCE)) or 1, 2000)
    return [
        (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
        for t in (step / steps for step in range(1, steps + 1))
    ]
