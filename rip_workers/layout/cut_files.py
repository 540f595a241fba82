"""Cut paths as SVG, HPGL and DXF. Each writer takes the drawing of one page."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from rip_workers.base.names import excerpt
from rip_workers.fields.cutters import CUTTERS
from rip_workers.layout.cutter_marks import Mark
from rip_workers.layout.outlines import is_closed
from rip_workers.raster.spots import folded

_HPGL_UNITS = 40  # in a millimetre
_POINTS_IN_A_COMMAND = 32  # plotters have short buffers
_LONGEST_LAYER = 31  # characters, in DXF release 12
# Software for lasers and cutters tells operations apart by colour. Black is left for the marks.
_COLOURS = ("#ec008c", "#00a0e0", "#00a651", "#f7941d", "#0000ff", "#ff0000", "#d0d000", "#a00000")
_DXF_COLOURS, _DXF_BLACK = (6, 4, 3, 30, 5, 1, 2, 14), 7
_MARKS_LAYER = "Regmarks"  # Inkscape's extension for Silhouette reads the marks from it, and does not cut it
_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"


class Cut(NamedTuple):
    name: str
    tool: int  # the index of its pen or colour, from 0
    points: np.ndarray  # in millimetres, y downward
    layer: str  # its name in a DXF


class Drawing(NamedTuple):
    paths: list[Cut]
    width: float  # mm
    height: float
    marks: list[Mark]
    cutter: str | None = None  # whose marks they are

    def turned(self, degrees: int) -> "Drawing":
        """Returns it turned clockwise."""
        if not degrees:
            return self

        def turn(points: Any) -> np.ndarray:
            return np.asarray(points)[:, ::-1] * (-1, 1) + (self.height, 0)

        paths = [cut._replace(points=turn(cut.points)) for cut in self.paths]
        marks = [mark._replace(points=tuple(map(tuple, turn(mark.points).tolist()))) for mark in self.marks]
        return Drawing(paths, self.height, self.width, marks, self.cutter).turned(degrees - 90)


def _path_data(points: np.ndarray) -> str:
    closed = is_closed(points)
    return "M" + " L".join(f"{x:.3f},{y:.3f}" for x, y in points[: len(points) - closed].tolist()) + " Z" * closed


def _paint(**properties: object) -> str:
    """Returns them as attributes, and as a style too, which is all that Inkcut reads."""
    pairs = [(name.replace("_", "-"), value) for name, value in properties.items()]
    style = ";".join(f"{name}:{value}" for name, value in pairs)
    return " ".join(f'{name}="{value}"' for name, value in (*pairs, ("style", style)))


def svg(drawing: Drawing) -> Iterator[str]:
    paths, width, height, marks, _ = drawing
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.3f}mm" height="{height:.3f}mm" '
        f'viewBox="0 0 {width:.3f} {height:.3f}">'
    )
    for name, tool, points, _ in paths:
        paint = _paint(fill="none", stroke=_COLOURS[tool % len(_COLOURS)], stroke_width=0.1)
        yield f'<path class={quoteattr(excerpt(name))} {paint} d="{_path_data(points)}"/>'
    if marks:
        layer = f'inkscape:groupmode="layer" inkscape:label="{_MARKS_LAYER}"'
        yield f'<g xmlns:inkscape="{_INKSCAPE}" id="regmark" {layer}>'
        for name, corners, line in marks:
            paint = _paint(fill="none", stroke="#000000", stroke_width=line) if line else _paint(fill="#000000")
            yield f'<path id="regmark-{name}" {paint} d="{_path_data(np.array(corners))}"/>'
        yield "</g>"
    yield "</svg>"


def hpgl(drawing: Drawing) -> Iterator[str]:
    """Yields HPGL commands. The origin is the bottom left corner of the marks, or without marks of the page."""
    pen, origin = None, (0.0, drawing.height)
    if drawing.marks:
        corners = np.concatenate([mark.points for mark in drawing.marks])
        origin = corners[:, 0].min(), corners[:, 1].max()
        if drawing.cutter == "summa":
            yield from _load_summa_marks(np.ptp(corners, axis=0), len(drawing.marks) // 2)
    yield "IN;PA;"
    for _, tool, points, _ in drawing.paths:
        if tool != pen:
            pen = tool
            yield f"SP{tool + 1};"
        steps = np.rint((points - origin) * (1, -1) * _HPGL_UNITS).clip(0).astype(int)
        first, *rest = (f"{x},{y}" for x, y in steps.tolist())
        yield f"PU{first};"
        for start in range(0, len(rest), _POINTS_IN_A_COMMAND):
            yield f"PD{','.join(rest[start : start + _POINTS_IN_A_COMMAND])};"
    yield "PU;SP0;"


def _load_summa_marks(frame: np.ndarray, rows: int) -> Iterator[str]:
    """Yields the commands that make a Summa look for its marks before it cuts."""
    side = CUTTERS["summa"].size
    lengths = {"X_DIS": (frame[0] - side) / (rows - 1), "Y_DIS": frame[1] - side, "X_SIZE": side, "Y_SIZE": side}
    yield "\x1b;@:"
    yield from (f"SET MARKER_{name}={round(length * _HPGL_UNITS)}" for name, length in lengths.items())
    yield from (f"SET MARKER_X_N={rows}", "LOAD_MARKERS", "END")


def dxf(drawing: Drawing) -> Iterator[str]:
    """Yields DXF release 12, which every cutter's software reads.

    The origin is the bottom left corner. Each cut's name becomes a layer, with a colour of its own.
    """
    paths, width, height, marks, _ = drawing
    lines = [(cut.points, cut.layer, _DXF_COLOURS[cut.tool % len(_DXF_COLOURS)]) for cut in paths]
    lines += [(np.array(mark.points), _MARKS_LAYER, _DXF_BLACK) for mark in marks]
    yield "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n4"
    yield f"9\n$LIMMIN\n10\n0\n20\n0\n9\n$LIMMAX\n10\n{width:.3f}\n20\n{height:.3f}"
    yield "0\nENDSEC\n0\nSECTION\n2\nENTITIES"
    for points, layer, colour in lines:
        closed = is_closed(points)
        yield f"0\nPOLYLINE\n8\n{layer}\n62\n{colour}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{int(closed)}"
        for x, y in points[: len(points) - closed].tolist():
            yield f"0\nVERTEX\n8\n{layer}\n10\n{x:.3f}\n20\n{height - y:.3f}"
        yield f"0\nSEQEND\n8\n{layer}"
    yield "0\nENDSEC\n0\nEOF"


def dxf_layers(names: Iterable[str]) -> dict[str, str]:
    """Returns a DXF layer of its own for each of a job's cuts, by its folded name.

    Release 12 allows only a few ASCII characters, and ignores case. Layers that would be alike are numbered.
    """
    layers: dict[str, str] = {}
    taken = {_MARKS_LAYER.upper()}
    # Names that need no change come first, so that they keep their layers.
    for name in sorted(set(names), key=lambda name: (_layer_name(name) != name, name)):
        if folded(name) not in layers:
            plain = _layer_name(name)
            endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
            choices = (plain[: _LONGEST_LAYER - len(ending)] + ending for ending in endings)
            layers[folded(name)] = next(choice for choice in choices if choice.upper() not in taken)
            taken.add(layers[folded(name)].upper())
    return layers


def _layer_name(name: str) -> str:
    """Returns a name without accents, with U and the code of each other letter beyond ASCII, and _ for the rest."""

    def spelt(letter: str) -> str:
        base = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        return re.sub(r"[^A-Za-z0-9_-]", "_", base) or f"U{ord(letter):04X}"

    return "".join(map(spelt, unicodedata.normalize("NFC", name).replace("ß", "ss")))[:_LONGEST_LAYER]


WRITERS: dict[str, Callable[[Drawing], Iterator[str]]] = {"svg": svg, "hpgl": hpgl, "dxf": dxf}
