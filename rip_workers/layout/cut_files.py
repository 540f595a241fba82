"""Cut paths as SVG, HPGL and DXF. Each writer takes the cuts of one page, and its size in millimetres."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from rip_workers.base.names import excerpt
from rip_workers.layout.outlines import is_closed
from rip_workers.raster.spots import folded

_HPGL_UNITS = 40  # in a millimetre
_POINTS_IN_A_COMMAND = 32  # plotters have short buffers
_LONGEST_LAYER = 31  # characters, in DXF release 12
_COLOURS = ("#ec008c", "#00a0e0", "#00a651", "#f7941d")


class Cut(NamedTuple):
    name: str
    tool: int  # the index of its pen or colour, from 0
    points: np.ndarray  # in millimetres, y downward
    layer: str  # its name in a DXF


Paths = list[Cut]


def svg(paths: Paths, width: float, height: float) -> Iterator[str]:
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.3f}mm" height="{height:.3f}mm" '
        f'viewBox="0 0 {width:.3f} {height:.3f}">'
    )
    for name, tool, points, _ in paths:
        closed, colour = is_closed(points), _COLOURS[tool % len(_COLOURS)]
        line = " L".join(f"{x:.3f},{y:.3f}" for x, y in points[: len(points) - closed].tolist())
        style = f'class={quoteattr(excerpt(name))} fill="none" stroke="{colour}" stroke-width="0.1"'
        yield f'<path {style} d="M{line}{" Z" * closed}"/>'
    yield "</svg>"


def hpgl(paths: Paths, width: float, height: float) -> Iterator[str]:
    """Yields HPGL commands. The origin is the page's bottom left corner."""
    pen = None
    yield "IN;PA;"
    for _, tool, points, _ in paths:
        if tool != pen:
            pen = tool
            yield f"SP{tool + 1};"
        steps = np.rint(((0, height) + points * (1, -1)) * _HPGL_UNITS).clip(0).astype(int)
        first, *rest = (f"{x},{y}" for x, y in steps.tolist())
        yield f"PU{first};"
        for start in range(0, len(rest), _POINTS_IN_A_COMMAND):
            yield f"PD{','.join(rest[start : start + _POINTS_IN_A_COMMAND])};"
    yield "PU;SP0;"


def dxf(paths: Paths, width: float, height: float) -> Iterator[str]:
    """Yields DXF release 12, which every cutter's software reads.

    The origin is the bottom left corner. Each cut's name becomes a layer.
    """
    yield "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n4"
    yield f"9\n$LIMMIN\n10\n0\n20\n0\n9\n$LIMMAX\n10\n{width:.3f}\n20\n{height:.3f}"
    yield "0\nENDSEC\n0\nSECTION\n2\nENTITIES"
    for _, _, points, layer in paths:
        closed = is_closed(points)
        yield f"0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{int(closed)}"
        for x, y in points[: len(points) - closed].tolist():
            yield f"0\nVERTEX\n8\n{layer}\n10\n{x:.3f}\n20\n{height - y:.3f}"
        yield f"0\nSEQEND\n8\n{layer}"
    yield "0\nENDSEC\n0\nEOF"


def dxf_layers(names: Iterable[str]) -> dict[str, str]:
    """Returns a DXF layer of its own for each of a job's cuts, by its folded name.

    Release 12 allows only a few ASCII characters, and ignores case. Layers that would be alike are numbered.
    """
    layers: dict[str, str] = {}
    taken: set[str] = set()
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


WRITERS: dict[str, Callable[[Paths, float, float], Iterator[str]]] = {"svg": svg, "hpgl": hpgl, "dxf": dxf}
