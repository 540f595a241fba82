"""Reads an SVG, which a confined child parses and draws. NumPy and libvips load here while that child starts."""

import contextlib
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, Any

from rip_workers.base.deferred import load
from rip_workers.raster import confined
from rip_workers.raster.framing import framed
from rip_workers.raster.page import OPACITY, Document, Page
from rip_workers.raster.sizing import SizeChooser, limit_memory, placed_size, plate_size, require_pages
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

    from rip_workers.raster.svg.tiles import Drawing


def preflight(source: Source, kind: str) -> Document:
    drawing, source = _framed(_opened(source)[0], source)
    return Document(kind, [[1, *plate_size(*drawing.millimetres, source)]])


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    drawing, strips = _opened(source)
    drawing, source = _framed(drawing, source)
    width, height = plate_size(*drawing.millimetres, source)
    with contextlib.closing(strips.ink_bands(source, drawing, (width, height))) as bands:
        yield Page(1, width, height, source.process, False, {}, bands)


def opacity(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    drawing, strips = _opened(source)
    drawing, source = _framed(drawing, source)
    width, height = plate_size(*drawing.millimetres, source)
    with contextlib.closing(strips.opacity(source, drawing, (width, height))) as bands:
        yield Page(1, width, height, OPACITY, False, {}, bands)


def rgba(source: Source, kind: str, size: SizeChooser) -> "ndarray":
    drawing, strips = _opened(source)
    width, height = size(*placed_size(*drawing.millimetres, source), None)
    limit_memory(4 * width * height, "the picture", source.limits)
    return strips.picture(source, drawing, (width, height))


def _framed(drawing: "Drawing", source: Source) -> tuple["Drawing", Source]:
    if crop := source.crops.get(1):
        drawing = drawing.cropped(crop)
    return drawing, framed(source, 1, *drawing.millimetres)


def _opened(source: Source) -> tuple["Drawing", Any]:
    """Returns the prepared drawing, and the module `strips`."""
    require_pages(1, source)
    with confined.started(source, "reading the SVG", "svg.prepare:drawing") as results:
        strips = load(__package__, "strips")
        return next(results), strips
