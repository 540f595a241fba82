"""The way in to the rasterizer: any artwork becomes pages of contone bands.

A file goes down once: from here to the reader that `readers.KINDS` names, and for PDF and PostScript on to
`ghostscript`. Nothing on that way imports NumPy before Ghostscript has started, so that the two load side by side.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TYPE_CHECKING

from rip_workers.base.deferred import load
from rip_workers.raster.border import border_of, bordered
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import Crop, Document, Page
from rip_workers.raster.profiles.choice import converts, drawn_with, warn_of_another_press
from rip_workers.raster.readers import Reader, kind_of, reader_of
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def preflight(source: Source) -> Document:
    """Finds the file's kind and the size of its pages, and refuses early what cannot be printed."""
    kind = kind_of(source)
    check_output_profile(source)
    found = _reader(kind, source).preflight(source, kind)
    pages = found.pages and [
        [number, *(side + 2 * more for side, more in zip(size, border_of(number, found, source), strict=True))]
        for number, *size in found.pages
    ]
    warn_of_another_press(source, found)
    crops = found.crops or [[number, *crop] for number, crop in source.crops.items()]
    return dataclasses.replace(found, pages=pages, crops=crops)


def rasterize(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    """Yields the pages with these numbers in rising order, or with None all that the ticket selects.

    Their pixels depend on neither `numbers`, the band height nor the threads. Some damage shows only after earlier
    pages were given out, so their plates are sound only once the generator has ended without an error.
    """

    def finished(page: Page, opacity: Page | None, source: Source) -> Page:
        if source.ticket.has_white_keys:
            page = load(__package__, "white.coats:coated")(page, opacity, source)
        return load(__package__, "adjust:adjusted_page")(page, source)

    return _drawn(source, document, numbers, finished, with_opacity=source.ticket.needs_opacity)


def shapes(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    """Yields the same pages, not mirrored, with two channels: the most of any ink, and the opacity."""
    return _drawn(source, document, numbers, load(__package__, "white.cover:shape_of"), with_opacity=True)


def cropped(source: Source, document: Document) -> Source:
    """Returns the source with the crops that preflight found."""
    return dataclasses.replace(source, crops={int(number): Crop(*crop) for number, *crop in document.crops})


def _drawn(
    source: Source,
    document: Document,
    numbers: Sequence[int] | None,
    finish: Callable[[Page, Page | None, Source], Page],
    *,
    with_opacity: bool,
) -> Generator[Page, None, None]:
    source, reader = cropped(source, document), _reader(document.kind, source)
    drawing, is_converted = drawn_with(source, document), converts(source, document)
    source = source if is_converted else drawing
    with contextlib.ExitStack() as readers:
        pages = readers.enter_context(contextlib.closing(reader.pages(drawing, document, numbers)))
        opacities: Iterator[Page] = iter(())
        if with_opacity:
            opacities = readers.enter_context(contextlib.closing(reader.opacity(source.aside(), document, numbers)))
        for drawn in pages:
            if is_converted:
                drawn = load(__package__, "profiles.conversion:converted_page")(drawn, drawing, source)
            page = bordered(load(__package__, "adjust:with_blank_spots")(drawn, source), document, source)
            opacity = next(opacities, None)
            page = finish(page, opacity and bordered(opacity, document, source), source)
            bands = _closing_on_error(page.bands, readers)
            yield dataclasses.replace(page, bands=bands)
            for _ in bands:  # rows left in the pipe would be taken for the next page
                pass


def _reader(kind: str, source: Source) -> Reader:
    return load(__package__, "labels.pages") if source.ticket.has_label_keys else reader_of(kind)


def _closing_on_error(bands: Iterator["ndarray"], readers: contextlib.ExitStack) -> Iterator["ndarray"]:
    """Passes the bands on, and closes the readers if one of them raises, so that their Ghostscripts end."""
    try:
        yield from bands
    except BaseException:
        readers.close()
        raise
