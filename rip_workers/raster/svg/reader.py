"""Reads an SVG, which a confined child parses and draws. NumPy and libvips load here while that child starts."""

import contextlib
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

from rip_workers.raster import confined
from rip_workers.raster.geometry import Extent, place
from rip_workers.raster.page import OPACITY, Contents, Document, Page
from rip_workers.raster.sizing import SizeChooser, drawn_size, limit_memory, require_pages
from rip_workers.raster.source import Source
from rip_workers.raster.svg.in_child import prepare

if TYPE_CHECKING:
    from numpy import ndarray

    from rip_workers.raster.svg.tiles import Drawing


def measure(source: Source) -> Contents:
    drawing = _opened(source).placed(source.placing.crops.get(1), 0)
    return Contents({1: Extent(drawing.millimetres, guess=drawing.guess)})


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    geometry = document.by_page[1]
    drawing, size = _opened(source).placed(geometry.crop, geometry.rotate), drawn_size(geometry, source)
    from rip_workers.raster.svg import strips

    with contextlib.closing(strips.ink_bands(source, drawing, size)) as bands:
        yield Page(1, *size, source.process, False, {}, bands, geometry=geometry)


def opacity(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    geometry = document.by_page[1]
    drawing, size = _opened(source).placed(geometry.crop, geometry.rotate), drawn_size(geometry, source)
    from rip_workers.raster.svg import strips

    with contextlib.closing(strips.opacity(source, drawing, size)) as bands:
        yield Page(1, *size, OPACITY, False, {}, bands, geometry=geometry)


def rgba(source: Source, size: SizeChooser) -> "ndarray":
    drawing = _opened(source)
    from rip_workers.raster.svg import strips

    geometry = place(1, Extent(drawing.millimetres, guess=drawing.guess), source.placing, source.warn)
    width, height = size(*geometry.size, None)
    limit_memory(4 * width * height, "the picture", source.limits)
    return strips.picture(source, drawing.placed(None, geometry.rotate), (width, height))


def _opened(source: Source) -> "Drawing":
    require_pages(1, source)
    with confined.started(source, "reading the SVG", prepare.drawing) as results:
        import rip_workers.raster.svg.strips  # noqa: F401 - it loads while the child works

        return next(results)
