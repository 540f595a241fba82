"""Reads the barcodes on a page band by band, with zxing-cpp."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rip_workers.base.windows import Windows
from rip_workers.raster.labels.boxes import grown, part
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.quiet_zones import quiet_zone
from rip_workers.raster.page import Barcode, Page

_WINDOW_PIXELS = 20_000_000  # holds an A4 page at 400 dpi
_PADDING = 32  # pixels of paper around a window, so that a code at the plate's edge is found and can be named
_MOST_CODES = 5000
_CROWDED = 24  # with this many codes in a window, zxing-cpp may have stopped before it found them all
_FAMILIES = ("AllLinear", "QRCode", "MicroQRCode", "RMQRCode", "DataMatrix", "PDF417", "Aztec", "MaxiCode")


class Scanner:
    """Finds barcodes in a page's rows, added from the top. A large page is read in windows that overlap by half."""

    def __init__(self, width: int, height: int) -> None:
        step = max(_WINDOW_PIXELS // width // 2, 1)
        tops = range(0, max(height - step, 1), step)
        self._tops, self._windows = iter(tops), Windows(range(top, min(top + 2 * step, height)) for top in tops)
        self.detections: list[Detection] = []
        self._distinct: set[Barcode] = set()

    @property
    def barcodes(self) -> list[Barcode]:
        """Each distinct code, in a fixed order."""
        return sorted(self._distinct, key=lambda code: (code.format, code.text))

    @property
    def is_full(self) -> bool:
        """Whether it has stopped reading, since the page has too many codes."""
        return len(self._distinct) >= _MOST_CODES

    def add(self, rows: np.ndarray) -> None:
        """Adds rows of darkness, (rows, width), from 0 for paper to 255. The array must not be changed afterwards."""
        for window in self._windows.push(rows):
            top = next(self._tops)
            if not self.is_full and window.any():
                picture = np.pad(window, _PADDING)
                for found in _read_all(np.invert(picture, out=picture)):
                    self.detections.append(found._replace(box=found.box - _PADDING + (0, top, 0, top)))
                    self._distinct.add(found.barcode)


def darkness(band: np.ndarray, inks: Sequence[str]) -> np.ndarray:
    """Returns a new 8-bit plane with the maximum of all inks except yellow, which a barcode scanner does not see."""
    planes = [band[..., index] for index, ink in enumerate(inks) if ink != "Y"]
    most = planes[0].copy() if len(planes) == 1 else np.maximum.reduce(planes)
    return most if most.dtype == np.uint8 else (most >> 8).astype(np.uint8)


def _read_all(picture: np.ndarray) -> list[Detection]:
    """Returns every code in a picture. One reading gives at most 255, so a crowded picture is erased code by code."""
    found: list[Detection] = []
    while len(found) < _MOST_CODES:
        more = [_detection(code, picture) for code in _read(picture)]
        found += more
        if not more or len(found) < _CROWDED:
            break
        for code in more:
            part(picture, grown(code.box, 2))[:] = 255
    return found


def _read(picture: np.ndarray) -> list[Any]:
    import zxingcpp as zxing  # only a job that reads barcodes loads it

    with contextlib.suppress(ValueError):
        return zxing.read_barcodes(picture)
    codes = []
    for family in _FAMILIES:  # one garbled code makes it raise, which must not hide the others
        with contextlib.suppress(ValueError):
            codes += zxing.read_barcodes(picture, getattr(zxing.BarcodeFormat, family))
    return codes


def _detection(code: Any, picture: np.ndarray) -> Detection:
    corners = [getattr(code.position, name) for name in ("top_left", "top_right", "bottom_right", "bottom_left")]
    xs, ys = [at.x for at in corners], [at.y for at in corners]
    angle = round(math.degrees(math.atan2(ys[1] - ys[0], xs[1] - xs[0])))
    box = np.array([min(xs), min(ys), max(xs), max(ys)])
    quiet = quiet_zone(code.format.name, part(picture, np.add(box, (0, 0, 1, 1))), angle)
    return Detection(Barcode(code.format.name, code.text), box, angle, quiet)


def scanned(page: Page) -> Page:
    """Returns the page with bands that are scanned as they are read. `barcodes` is set before the last is yielded."""

    def bands() -> Iterator[np.ndarray]:
        scanner, rows = Scanner(page.width, page.height), 0
        for band in page.bands:
            scanner.add(darkness(band, page.channels))
            rows += len(band)
            if rows == page.height:
                page.barcodes.extend(scanner.barcodes)
            yield band

    return dataclasses.replace(page, bands=bands())


def with_barcodes_of(artwork: Page, page: Page) -> Page:
    """Returns `page` with the barcodes found on `artwork`, which is another drawing of the same page."""
    for _ in scanned(artwork).bands:
        pass
    return dataclasses.replace(page, barcodes=artwork.barcodes)
