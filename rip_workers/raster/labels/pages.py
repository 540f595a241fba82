"""The way to a reader for a ticket with label keys. It has the first three functions of `readers.Reader`."""

import contextlib
import dataclasses
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from rip_workers.base import units
from rip_workers.fields.paper import paper_size
from rip_workers.raster.bands import cut, reband
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.labels.solid import FINENESS, dots_in, solid_page
from rip_workers.raster.labels.survey import find_crops
from rip_workers.raster.page import Document, Page
from rip_workers.raster.readers import reader_of
from rip_workers.raster.sizing import limit_size
from rip_workers.raster.source import Source


def preflight(source: Source, kind: str) -> Document:
    medium, fineness = _medium(source), FINENESS if source.ticket.solid_lines else 1
    crops = find_crops(source, kind) if source.ticket.crop != "off" else source.crops
    source = dataclasses.replace(source, crops=crops)
    found = reader_of(kind).preflight(source.finer(FINENESS) if fineness > 1 else source, kind)
    pages = found.pages and [
        [number, *(medium or (dots_in(side) if fineness > 1 else side for side in size))]
        for number, *size in found.pages
    ]
    return Document(kind, pages, crops=[[number, *crop] for number, crop in crops.items()], intent=found.intent)


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    ticket, medium, reader = source.ticket, _medium(source), reader_of(document.kind)
    fine = source.finer(FINENESS)
    with contextlib.ExitStack() as stack:

        def drawn(by: Source) -> Iterator[Page]:
            return stack.enter_context(contextlib.closing(reader.pages(by, document, numbers)))

        if ticket.solid_lines:
            plates = (solid_page(_scanned(page) if ticket.check_barcodes else page, source) for page in drawn(fine))
        elif ticket.check_barcodes:  # bars that the plate's dots spoil would not read in its contone either
            plates = (_with_barcodes_of(*pair) for pair in zip(drawn(fine.aside()), drawn(source), strict=True))
        else:
            plates = (page for page in drawn(source))
        for page in plates:
            yield _centred(page, medium, source) if medium else page


def opacity(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    medium = _medium(source)
    with contextlib.closing(reader_of(document.kind).opacity(source, document, numbers)) as drawn:
        for page in drawn:
            yield _centred(page, medium, source) if medium else page


def _medium(source: Source) -> tuple[int, int] | None:
    """Returns the medium's size in dots."""
    if not source.ticket.media:
        return None
    sides = zip(paper_size(source.ticket.media), source.ticket.dpi, strict=True)
    width, height = (max(1, units.to_dots(side, dpi)) for side, dpi in sides)
    limit_size(width, height, source.limits)
    return width, height


def _scanned(page: Page) -> Page:
    """Returns the page with bands that fill its `barcodes`, before the last of them is given out."""

    def bands() -> Iterator[np.ndarray]:
        scanner, rows = Scanner(page.width, page.height), 0
        for band in page.bands:
            scanner.add(darkness(band, page.channels))
            if (rows := rows + len(band)) == page.height:
                page.barcodes.extend(scanner.barcodes)
            yield band

    return dataclasses.replace(page, bands=bands())


def _with_barcodes_of(artwork: Page, page: Page) -> Page:
    for _ in _scanned(artwork).bands:
        pass
    return dataclasses.replace(page, barcodes=artwork.barcodes)


def _centred(page: Page, size: tuple[int, int], source: Source) -> Page:
    width, height = size
    left, top = (page.width - width) // 2, (page.height - height) // 2
    chunks = cut(page.bands, (left, top, left + width, top + height))
    return dataclasses.replace(page, width=width, height=height, bands=reband(chunks, source.band_rows(width), height))
