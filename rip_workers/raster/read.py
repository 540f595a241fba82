"""The way in to the rasterizer: any artwork becomes pages of contone bands.

Each reader is imported only for its own kind of file, since start-up time counts.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path

from rip_workers.base.limits import Limits
from rip_workers.lazy import np
from rip_workers.raster.bands import mirrored, reband, stretched
from rip_workers.raster.icc import check_profile, grey_curve
from rip_workers.raster.page import Document, Page
from rip_workers.raster.pdf import reader as pdf
from rip_workers.raster.postscript import reader as postscript
from rip_workers.raster.readers import sniff
from rip_workers.raster.source import SizeChooser, Source
from rip_workers.ticket.model import Ticket


def preflight(path: Path, ticket: Ticket, *, limits: Limits, scratch: Path) -> Document:
    """Finds the file's kind and the size of its pages, and refuses early what cannot be printed."""
    warnings: list[str] = []
    task = Source(ticket, limits, scratch, warnings.append)
    kind = sniff(path)
    check_profile(task)
    if kind != "pdf" and (ticket.show_layers or ticket.hide_layers):
        task.warn("layers can be chosen only in a PDF, so this file is printed whole")
    if kind == "pdf":
        from rip_workers.raster.pdf import plan as pdf_plan

        document = pdf_plan.preflight(path, task)
    elif kind in ("ps", "eps"):
        document = postscript.preflight(path, kind, task)
    elif kind == "svg":
        from rip_workers.raster.svg import reader as svg

        document = svg.preflight(path, task)
    else:
        from rip_workers.raster.images import reader as images

        document = images.preflight(path, kind, task)
    return dataclasses.replace(document, warnings=warnings)


def rasterize(
    path: Path,
    document: Document,
    ticket: Ticket,
    *,
    pages: Sequence[int] | None,
    band_rows: Callable[[int], int],
    limits: Limits,
    scratch: Path,
    warn: Callable[[str], None],
    threads: int = 1,
    check: Callable[[], None] = lambda: None,
) -> Generator[Page, None, None]:
    """The pages with these numbers, in rising order (None: all that the ticket selects).

    Their pixels depend on neither `pages`, `band_rows` nor `threads`. `warn` hears what is not in `document.warnings`
    already, and `check` may raise to cancel. Some damage shows only after earlier pages were given out, so their
    plates are sound only once the generator has ended without an error.
    """
    task = Source(ticket, limits, scratch, warn, band_rows, threads, check, said=set(document.warnings))
    if document.kind == "pdf":
        source = pdf.pages(path, document, pages, task)
    elif document.kind in ("ps", "eps"):
        source = postscript.pages(path, document.kind, task)
    elif document.kind == "svg":
        from rip_workers.raster.svg import reader as svg

        source = svg.pages(path, task)
    else:
        from rip_workers.raster.images import reader as images

        source = images.pages(path, document.kind, pages, task)
    curve = grey_curve(task)
    with contextlib.closing(source):
        for page in source:
            bands = _closing_on_error(_finished(page, curve, task), source)
            yield dataclasses.replace(page, bands=bands)
            for _ in bands:  # rows left in the pipe would be taken for the next page
                pass


def _finished(page: Page, curve: np.ndarray | None, task: Source) -> Iterator[np.ndarray]:
    bands = page.bands
    if task.ticket.stretch and not page.prescreened:
        bands = reband(stretched(bands, (page.width, page.height), task), task.band_rows(page.width), page.height)
    for band in bands:
        if task.ticket.mirror:
            band = mirrored(band)
        if task.ticket.negative:
            np.invert(band, out=band)
        if curve is not None and not page.prescreened:
            band = (curve[::257] if band.dtype == np.uint8 else curve)[band]
        yield band


def _closing_on_error(bands: Iterator[np.ndarray], source: Generator[Page, None, None]) -> Iterator[np.ndarray]:
    """An error among the bands does not pass through the generator of pages, yet must end Ghostscript."""
    try:
        yield from bands
    except BaseException:
        source.close()
        raise


def load_rgba(
    path: Path, ticket: Ticket, *, size: SizeChooser, limits: Limits, scratch: Path, warn: Callable[[str], None]
) -> np.ndarray:
    """The first selected page as (rows, width, 4) sRGB with straight alpha.

    `size` is given the width and height in millimetres and an image's own pixel size, and chooses the pixel size.
    """
    task = Source(ticket, limits, scratch, warn)
    kind = sniff(path)
    if kind == "pdf":
        picture = pdf.rgba(path, size, task)
    elif kind in ("ps", "eps"):
        picture = postscript.rgba(path, kind, size, task)
    elif kind == "svg":
        from rip_workers.raster.svg import reader as svg

        picture = svg.rgba(path, size, task)
    else:
        from rip_workers.raster.images import reader as images

        picture = images.rgba(path, kind, size, task)
    if ticket.negative:
        picture[..., :3] = ~picture[..., :3]
    return mirrored(picture) if ticket.mirror else picture
