"""Finds each page's crop, on a plain grey drawing that is made for this alone."""

import contextlib
import dataclasses
import math

import numpy as np

from rip_workers.base.deferred import load
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.raster.bands import reband
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.labels.boxes import around
from rip_workers.raster.page import Crop, Document, Page, chunk_rows
from rip_workers.raster.readers import reader_of
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

_DPI = 400  # the finest barcodes read at this
_SIZING_DPI = 20
_MOST_PIXELS, _MOST_CELLS = 20_000_000, 4_000_000
_PLAIN = ("inks", "width", "height", "rotate", "media", "output_profile", "bleed")
_MARK, _BOLD_MARK = 12, 56  # above the paper's tone: any content, and what is more than a scan's dirt
_DARKEST_PAPER = 64


def find_crops(source: Source, kind: str) -> dict[int, Crop]:
    """Returns the crop of each selected page, and warns of those that are unsure."""
    reader = reader_of(kind)
    sizes = reader.preflight(_plain(source, _SIZING_DPI), kind).pages or ()
    square_inches = max((width * height for _, width, height in sizes), default=1) / _SIZING_DPI**2
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / square_inches))
    with contextlib.closing(reader.pages(_plain(source, dpi), Document(kind, None), None)) as pages:
        return {page.number: _crop(page, dpi, source) for page in pages}


def _plain(source: Source, dpi: float) -> Source:
    """Returns the source for whole, upright, grey pages."""
    fine, usual = source.aside().finer(dpi / source.ticket.dpi.x), Ticket()
    keys = {key: getattr(usual, key) for key in _PLAIN} | {"dpi": Resolution(dpi, dpi)}
    return dataclasses.replace(fine, ticket=fine.ticket.model_copy(update=keys), limits=source.limits)


def _crop(page: Page, dpi: float, source: Source) -> Crop:
    scanner = Scanner(page.width, page.height) if source.ticket.crop == "label" else None
    side = math.ceil(math.sqrt(page.width * page.height / _MOST_CELLS))
    strips = []
    for band in reband(page.bands, side * chunk_rows(side * page.width), page.height):
        tones = darkness(band, page.channels)
        if scanner:
            scanner.add(tones)
        strips.append(_pooled(_pooled(tones, side).T, side).T)
    marks, turn = _marks(np.concatenate(strips), _BOLD_MARK if scanner else _MARK), 0
    if not marks.any():
        source.warn(Notice("blank_page", f"page {page.number} is blank, so it is not cropped", page=page.number))
        return Crop()
    if scanner:
        codes = [code._replace(box=code.box // side) for code in scanner.sightings]
        find_label = load(__package__, "finder:find_label")  # it loads SciPy
        box, doubt, turn = find_label(marks, codes, dpi / MM_PER_INCH / side)
        if doubt:
            text = f"page {page.number} is in doubt: its crop is unsure, since {doubt}; check the preview"
            source.warn(Notice("in_doubt", text, page=page.number, keys=["crop"]))
    else:
        box = around(marks)
    left, top, right, bottom = np.minimum(np.multiply(box, side) / (2 * (page.width, page.height)), 1).tolist()
    return Crop(left, top, right, bottom, turn)


def _pooled(tones: np.ndarray, side: int) -> np.ndarray:
    """Returns the darkest of every `side` rows."""
    pooled = tones[::side].copy()
    for start in range(1, side):
        rows = tones[start::side]
        np.maximum(pooled[: len(rows)], rows, out=pooled[: len(rows)])
    return pooled


def _marks(cells: np.ndarray, least: int) -> np.ndarray:
    """Returns the cells that are darker than the paper, whose tone and grain the page's rim shows."""
    rim = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    pale, paper = np.percentile(rim, (10, 50))
    return cells > (least if paper > _DARKEST_PAPER else paper + max(least, 4 * (paper - pale)))
