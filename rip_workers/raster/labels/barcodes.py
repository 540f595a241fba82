"""Reads the barcodes on a page band by band, with zxing-cpp."""

import contextlib
import dataclasses
import heapq
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from rip_workers.raster.labels.boxes import grown, part
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.matrix_probe import matrix_families
from rip_workers.raster.labels.quiet_zones import quiet_zone
from rip_workers.raster.page import Barcode, Page

_WINDOW_PIXELS = 20_000_000  # holds an A4 page at 400 dpi
_PADDING = 32  # pixels of paper around a window, so that a code at the plate's edge is found and can be named
_PROBED_PIXELS = 500_000  # a smaller picture is read in a few milliseconds anyway
_MOST_CODES = 5000
_CROWDED = 24  # with this many codes in a window, zxing-cpp may have stopped before it found them all
_FAMILIES = ("AllLinear", "QRCode", "MicroQRCode", "RMQRCode", "DataMatrix", "PDF417", "Aztec", "MaxiCode")


class Scanner:
    """Finds barcodes in a page's rows, added from the top. A large page is read in windows that overlap by half."""

    def __init__(self, width: int, height: int) -> None:
        self._step = max(_WINDOW_PIXELS // width // 2, 1)
        self._width, self._height = width, height
        self._top = self._filled = 0  # the window's first row on the page, and how many of its rows have come
        self._picture = self._blank_picture()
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
        """Adds rows of darkness, (rows, width), from 0 for paper to 255."""
        while len(rows):
            window = self._picture[_PADDING:-_PADDING, _PADDING:-_PADDING]
            taken, rows = rows[: len(window) - self._filled], rows[len(window) - self._filled :]
            np.invert(taken, out=window[self._filled : self._filled + len(taken)])
            self._filled += len(taken)
            if self._filled == len(window):
                picture, top = self._picture, self._top
                if top + len(window) == self._height:
                    return self._scan(picture, top)
                self._top, self._filled = top + self._step, self._step
                self._picture = self._blank_picture()
                self._picture[_PADDING : _PADDING + self._step, _PADDING:-_PADDING] = window[self._step :]
                self._scan(picture, top)

    def _blank_picture(self) -> np.ndarray:
        """Returns a picture for the window, in which only the padding is set."""
        rows = min(2 * self._step, self._height - self._top)
        picture = np.empty((rows + 2 * _PADDING, self._width + 2 * _PADDING), np.uint8)
        picture[:_PADDING] = picture[-_PADDING:] = picture[:, :_PADDING] = picture[:, -_PADDING:] = 255
        return picture

    def _scan(self, picture: np.ndarray, top: int) -> None:
        if not self.is_full and picture.min() < 255:
            for found in _read_all(picture):
                self.detections.append(found._replace(box=found.box - _PADDING + (0, top, 0, top)))
                self._distinct.add(found.barcode)


def darkness(band: np.ndarray, inks: Sequence[str]) -> np.ndarray:
    """Returns an 8-bit plane with the maximum of all inks except yellow, which a barcode scanner does not see."""
    planes = [band[..., index] for index, ink in enumerate(inks) if ink != "Y"]
    most = planes[0] if len(planes) == 1 else np.maximum.reduce(planes)
    return most if most.dtype == np.uint8 else (most >> 8).astype(np.uint8)


def _read_all(picture: np.ndarray) -> list[Detection]:
    """Returns every code in a picture. One reading gives at most 255, so a crowded picture is erased code by code."""
    if picture.size >= _PROBED_PIXELS:
        with contextlib.suppress(ValueError):
            few = read_probed(picture)
            if len(few) < _CROWDED:
                return [_detection(code, picture) for code in few]
    found: list[Detection] = []
    while len(found) < _MOST_CODES:
        more = [_detection(code, picture) for code in read_whole(picture)]
        found += more
        if not more or len(found) < _CROWDED:
            break
        for code in more:
            part(picture, grown(code.box, 2))[:] = 255
    return found


def read_probed(picture: np.ndarray) -> list[Any]:
    """Returns the codes that `read_whole` does, without searching for matrix codes of which a probe finds none."""
    import zxingcpp as zxing

    # Given a list of one, zxing-cpp also accepts ITF codes of four digits, which are mostly pieces of longer ones.
    all_linear: Any = (zxing.BarcodeFormat.AllLinear, zxing.BarcodeFormat.Code128)
    with ThreadPoolExecutor(1) as pool:
        linear = pool.submit(zxing.read_barcodes, picture, all_linear)
        families = matrix_families(picture)
        matrix = zxing.read_barcodes(picture, families) if families else []
    return [
        *heapq.merge(matrix, linear.result(), key=lambda code: (code.position.top_left.y, code.position.top_left.x))
    ]


def read_whole(picture: np.ndarray) -> list[Any]:
    """Returns the codes of one reading of a picture, in which 255 is paper."""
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
