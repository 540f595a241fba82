"""Finds each page's crop, on a plain grey drawing that is made only for this purpose."""

import contextlib
import dataclasses
import math

import numpy as np

from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.raster.bands import reband
from rip_workers.raster.geometry import Crop, Placing
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.labels.boxes import around
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.readers import reader_of
from rip_workers.raster.request import Colours
from rip_workers.raster.sizing import located
from rip_workers.raster.source import Source

_DPI = 400  # enough to read the finest barcodes
_SIZING_DPI = 20
_MOST_PIXELS, _MOST_CELLS = 20_000_000, 4_000_000
_MARK, _BOLD_MARK = 12, 56  # above the paper's tone: any content, and what is more than a scan's dirt
_DARKEST_PAPER = 64


def find_crops(source: Source, kind: str) -> dict[int, list[Crop]]:
    """Returns the crops of each selected page, and warns of those that are unsure.

    A page has one crop, or with `labels` one for each label, in reading order.
    """
    reader, rough = reader_of(kind), _grey_source(source, _SIZING_DPI)
    document = dataclasses.replace(located(kind, reader.measure(rough), rough), ready=False)
    square_inches = max((width * height for _, width, height in document.pages or ()), default=1) / _SIZING_DPI**2
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / square_inches))
    with contextlib.closing(reader.pages(_grey_source(source, dpi), document, None)) as pages:
        return {page.number: [_crop(page, dpi, source)] for page in pages}


def _grey_source(source: Source, dpi: float) -> Source:
    """Returns the source for whole, upright, grey pages."""
    across, colours = source.placing.dpi.x, Colours(intent=source.colours.intent, ground=source.colours.ground)
    fine = source.for_auxiliary_render().anti_aliased(dpi / across)
    return dataclasses.replace(fine, colours=colours, placing=Placing(Resolution(across, across)), limits=source.limits)


def _crop(page: Page, dpi: float, source: Source) -> Crop:
    scanner = Scanner(page.width, page.height) if source.placing.crop != "content" else None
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
        from rip_workers.raster.labels.finder import find_label  # it loads SciPy

        codes = [code._replace(box=code.box // side) for code in scanner.detections]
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
    """Returns the cells that are darker than the paper. The paper's tone and grain are estimated from the border."""
    rim = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    pale, paper = np.percentile(rim, (10, 50))
    return cells > (least if paper > _DARKEST_PAPER else paper + max(least, 4 * (paper - pale)))
