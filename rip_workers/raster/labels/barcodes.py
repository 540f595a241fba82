"""Reads the barcodes on a page band by band, with zxing-cpp."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rip_workers.base.windows import Windows
from rip_workers.raster.page import Barcode, Page

_WINDOW_PIXELS = 20_000_000  # holds an A4 page at 400 dpi
_QUIET_ZONE = 32  # pixels of paper around a window, since a code may reach the plate's edge
_MOST_CODES = 1000
_FAMILIES = ("AllLinear", "QRCode", "MicroQRCode", "RMQRCode", "DataMatrix", "PDF417", "Aztec", "MaxiCode")


class Detection(NamedTuple):
    barcode: Barcode
    box: np.ndarray  # left, top, right and bottom, in pixels
    angle: int  # degrees clockwise


class Scanner:
    """Finds barcodes in a page's rows, added from the top. A large page is read in windows that overlap by half."""

    def __init__(self, width: int, height: int) -> None:
        step = max(_WINDOW_PIXELS // width // 2, 1)
        tops = range(0, max(height - step, 1), step)
        self._tops, self._windows = iter(tops), Windows(range(top, min(top + 2 * step, height)) for top in tops)
        self.detections: list[Detection] = []

    @property
    def barcodes(self) -> list[Barcode]:
        """Each distinct code, in a fixed order."""
        return sorted({detection.barcode for detection in self.detections}, key=lambda code: (code.format, code.text))

    def add(self, rows: np.ndarray) -> None:
        """Adds rows of darkness, (rows, width), from 0 for paper to 255. The array must not be changed afterwards."""
        for window in self._windows.push(rows):
            top = next(self._tops)
            if len(self.detections) < _MOST_CODES and window.any():
                picture = np.pad(window, _QUIET_ZONE)
                self.detections += [_detection(code, top) for code in _read(np.invert(picture, out=picture))]


def darkness(band: np.ndarray, inks: Sequence[str]) -> np.ndarray:
    """Returns a new 8-bit plane with the maximum of all inks except yellow, which a barcode scanner does not see."""
    planes = [band[..., index] for index, ink in enumerate(inks) if ink != "Y"]
    most = planes[0].copy() if len(planes) == 1 else np.maximum.reduce(planes)
    return most if most.dtype == np.uint8 else (most >> 8).astype(np.uint8)


def _read(picture: np.ndarray) -> list[Any]:
    import zxingcpp as zxing  # only a job that reads barcodes loads it

    with contextlib.suppress(ValueError):
        return zxing.read_barcodes(picture)
    codes = []
    for family in _FAMILIES:  # one garbled code makes it raise, which must not hide the others
        with contextlib.suppress(ValueError):
            codes += zxing.read_barcodes(picture, getattr(zxing.BarcodeFormat, family))
    return codes


def _detection(code: Any, top: int) -> Detection:
    corners = [getattr(code.position, name) for name in ("top_left", "top_right", "bottom_right", "bottom_left")]
    xs, ys = [at.x - _QUIET_ZONE for at in corners], [at.y - _QUIET_ZONE + top for at in corners]
    angle = round(math.degrees(math.atan2(ys[1] - ys[0], xs[1] - xs[0])))
    return Detection(Barcode(code.format.name, code.text), np.array([min(xs), min(ys), max(xs), max(ys)]), angle)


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
