"""Finds each page's crop, on a plain grey drawing that is made only for this purpose."""

import contextlib
import dataclasses
import math

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.fields.paper import stock_size
from rip_workers.raster.bands import reband
from rip_workers.raster.geometry import OVERHANG, Crop, Geometry, Placing
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.labels.boxes import around, pooled
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.quiet_zones import with_quiet_zones
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.readers import PRINTERS_RASTERS, reader_of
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
    whole = [number for number, geometry in document.by_page.items() if _is_the_label(geometry, kind, source.placing)]
    others = [number for number in document.by_page if number not in whole] if whole else None
    with contextlib.closing(reader.pages(_grey_source(source, dpi), document, others)) as pages:
        found = {page.number: _crops(page, dpi, source) for page in pages}
    return dict(sorted((found | {number: [Crop()] for number in whole}).items()))


def _is_the_label(page: Geometry, kind: str, placing: Placing) -> bool:
    """Returns whether a page was drawn for a printer, at the size of the labels that this one holds."""
    if kind not in PRINTERS_RASTERS or placing.crop == "content" or not placing.media:
        return False
    sides = zip(page.size, stock_size(placing.media), strict=True)
    return all(math.isinf(label) or abs(side - label) <= OVERHANG for side, label in sides)


def _grey_source(source: Source, dpi: float) -> Source:
    """Returns the source for whole, upright, grey pages."""
    across, colours = source.placing.dpi.x, Colours(intent=source.colours.intent, ground=source.colours.ground)
    fine = source.for_auxiliary_render().anti_aliased(dpi / across)
    return dataclasses.replace(fine, colours=colours, placing=Placing(Resolution(across, across)), limits=source.limits)


def _crops(page: Page, dpi: float, source: Source) -> list[Crop]:
    scanner = Scanner(page.width, page.height) if source.placing.crop != "content" else None
    side = math.ceil(math.sqrt(page.width * page.height / _MOST_CELLS))
    strips = []
    for band in reband(page.bands, side * chunk_rows(side * page.width), page.height):
        tones = darkness(band, page.channels)
        if scanner:
            scanner.add(tones)
        strips.append(pooled(tones, side))
    marks = _marks(np.concatenate(strips), _BOLD_MARK if scanner else _MARK)
    if not marks.any():
        source.warn(Notice("blank_page", f"page {page.number} is blank, so it is not cropped", page=page.number))
        return [Crop()]
    found = [(around(marks), 0)]
    if scanner:
        codes = [
            code._replace(box=code.box // side, quiet=(code.quiet[0] / side, code.quiet[1] / side))
            for code in scanner.detections
        ]
        found = _labels(page.number, marks, codes, dpi / MM_PER_INCH / side, source)
    crops = []
    for box, turn in found:
        left, top, right, bottom = np.minimum(np.multiply(box, side) / (2 * (page.width, page.height)), 1).tolist()
        crops.append(Crop(left, top, right, bottom, turn))
    return crops


def _labels(
    number: int, marks: np.ndarray, codes: list[Detection], per_mm: float, source: Source
) -> list[tuple[np.ndarray, int]]:
    """Returns the box and the turn of each label to print, and warns of doubts and of labels that are left out."""
    from rip_workers.raster.labels.finder import find_labels, reading_order  # it loads SciPy

    labels = find_labels(marks, codes, per_mm)
    order = reading_order(np.array([label.box for label in labels]))
    if source.placing.crop == "label" and len(labels) > 1:
        cause = f"page {number} has {len(labels)} labels, and only number {order.index(0) + 1} is printed; "
        source.warn(Notice("in_doubt", cause + keyed("print them all with {--crop} labels"), page=number))
        order = [0]
    chosen = [labels[index] for index in order]
    for doubt in dict.fromkeys(label.doubt for label in chosen if label.doubt):
        text = f"page {number} is in doubt: its crop is unsure, since {doubt}; check the preview"
        source.warn(Notice("in_doubt", text, page=number, keys=["crop"]))
    return [(with_quiet_zones(box, turn, codes, marks, per_mm, source.placing), turn) for box, _, turn in chosen]


def _marks(cells: np.ndarray, least: int) -> np.ndarray:
    """Returns the cells that are darker than the paper. The paper's tone and grain are estimated from the border."""
    rim = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    pale, paper = np.percentile(rim, (10, 50))
    return cells > (least if paper > _DARKEST_PAPER else paper + max(least, 4 * (paper - pale)))
