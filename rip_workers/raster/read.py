"""The way in to the rasterizer: any artwork becomes pages of contone bands.

A file goes down once: from here to the reader that `readers.KINDS` names, and for PDF and PostScript on to
`ghostscript`. Nothing on that way imports NumPy before Ghostscript has started, so that the two load side by side.
"""

import contextlib
import dataclasses
from collections.abc import Generator, Iterator, Sequence
from typing import TYPE_CHECKING

from rip_workers.base.deferred import load
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import Document, Page
from rip_workers.raster.readers import Reader, kind_of, reader_of
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def preflight(source: Source) -> Document:
    """Finds the file's kind and the size of its pages, and refuses early what cannot be printed."""
    kind = kind_of(source)
    check_output_profile(source)
    return dataclasses.replace(_reader(kind, source).preflight(source, kind), warnings=list(source.warnings))


def rasterize(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    """Yields the pages with these numbers in rising order, or with None all that the ticket selects.

    Their pixels depend on neither `numbers`, the band height nor the threads. Preflight's warnings are not given
    again. Some damage shows only after earlier pages were given out, so their plates are sound only once the
    generator has ended without an error.
    """
    source.warnings.update(dict.fromkeys(document.warnings))
    with contextlib.closing(_reader(document.kind, source).pages(source, document, numbers)) as pages:
        for drawn in pages:
            from rip_workers.raster.adjust import adjusted_page

            page = adjusted_page(drawn, source)
            bands = _closing_on_error(page.bands, pages)
            yield dataclasses.replace(page, bands=bands)
            for _ in bands:  # rows left in the pipe would be taken for the next page
                pass


def _reader(kind: str, source: Source) -> Reader:
    return load(__package__, "labels.pages") if source.ticket.has_label_keys else reader_of(kind)


def _closing_on_error(bands: Iterator["ndarray"], pages: Generator[Page, None, None]) -> Iterator["ndarray"]:
    """Passes the bands on, and closes the reader if one of them raises, so that its Ghostscript ends."""
    try:
        yield from bands
    except BaseException:
        pages.close()
        raise
