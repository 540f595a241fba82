"""Finds the pages in PWG Raster (PWG 5102.4) and Apple Raster, which print dialogs send."""

import functools
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.drivers import pwg, urf
from rip_workers.kernels.office_rows import RowDecoder

_PWG_SPACES = {0: "grey", 1: "rgb", 3: "black", 6: "cmyk", 18: "grey", 19: "rgb", 20: "adobe"}
_URF_SPACES = {0: "grey", 1: "rgb", 3: "adobe", 4: "grey", 5: "rgb", 6: "cmyk"}
_CHANNELS = {"grey": 1, "black": 1, "rgb": 3, "adobe": 3, "cmyk": 4}
_MOST_DPI = 100_000


class CodedPage(NamedTuple):
    start: int  # of its rows in the file
    width: int
    height: int
    dpi: tuple[int, int]
    space: str  # one of _CHANNELS
    bits: int  # of one channel
    reversals: tuple[bool, bool] = False, False  # the back of a sheet may be right to left, or from the bottom up

    @property
    def channels(self) -> int:
        return _CHANNELS[self.space]

    @property
    def row_bytes(self) -> int:
        return -(-self.width * self.channels * self.bits // 8)

    def rows(self, data: np.ndarray) -> RowDecoder:
        unit, blank = max(self.channels * self.bits // 8, 1), 0 if self.space in ("black", "cmyk") else 255
        return RowDecoder(data, self.start, row_bytes=self.row_bytes, unit=unit, blank=blank)


class Index(NamedTuple):
    pages: tuple[CodedPage, ...]
    fault: str | None  # what is lost; the last page may then lack rows


def bytes_of(path: Path) -> np.ndarray:
    return np.asarray(np.memmap(path, np.uint8, "r"))


def index_of(path: Path, most_pages: int) -> Index:
    """Returns a file's pages, and stops at the first beyond `most_pages`. Raises InputError for a bad header."""
    status = path.stat()
    return _index_of(path.resolve(), most_pages, (status.st_ino, status.st_ctime_ns, status.st_size))


@functools.lru_cache(maxsize=4)  # a page's end is found only by reading it, and a job asks several times
def _index_of(path: Path, most_pages: int, _version: tuple[int, ...]) -> Index:
    return index_in(bytes_of(path), most_pages)


def index_in(data: np.ndarray, most_pages: int) -> Index:
    is_apple = data[: len(urf.SIGNATURE)].tobytes() == urf.SIGNATURE
    at = len((urf if is_apple else pwg).DRIVER.opening)
    header_bytes, read_header = (urf.HEADER.size, _urf_page) if is_apple else (pwg.HEADER_BYTES, _pwg_page)
    pages: list[CodedPage] = []
    stated = int.from_bytes(data[len(urf.SIGNATURE) : at].tobytes(), signed=True) if is_apple else 0
    while at < len(data) and len(pages) <= most_pages:
        header = data[at : at + header_bytes].tobytes()
        if len(header) < header_bytes:
            return Index(tuple(pages), f"page {len(pages) + 1} is cut short")
        page = read_header(header, at + header_bytes)
        pages.append(page)
        end = page.rows(data).skip_page(page.height)
        if end is None:
            return Index(tuple(pages), f"page {len(pages)} is cut short or corrupt")
        at = end
    is_short = len(pages) < min(stated, most_pages)
    return Index(tuple(pages), f"the pages after page {len(pages)} are lost" if is_short else None)


def _pwg_page(header: bytes, start: int) -> CodedPage:
    across, down = struct.unpack_from(">II", header, 276)
    width, height, _, bits, pixel_bits, row_bytes, order, space = struct.unpack_from(">8I", header, 372)
    sideways, upside_down = (transform == -1 for transform in struct.unpack_from(">ii", header, 456))
    page = CodedPage(start, width, height, (across, down), _PWG_SPACES.get(space, ""), bits, (sideways, upside_down))
    _require_usable(page, pixel_bits)
    if row_bytes != page.row_bytes or (order and page.channels > 1):
        raise InputError("a page's header in the raster contradicts itself; print it again, or as PDF")
    return page


def _urf_page(header: bytes, start: int) -> CodedPage:
    pixel_bits, space, _, width, height, dpi = urf.HEADER.unpack(header)
    name = _URF_SPACES.get(space, "")
    page = CodedPage(start, width, height, (dpi, dpi), name, pixel_bits // _CHANNELS.get(name, 1))
    _require_usable(page, pixel_bits)
    return page


def _require_usable(page: CodedPage, pixel_bits: int) -> None:
    if not (page.width and page.height and 0 < min(page.dpi) <= max(page.dpi) <= _MOST_DPI):
        raise InputError("a page's header in the raster has no size or no resolution; print it again, or as PDF")
    if not page.space or page.bits * page.channels != pixel_bits or not (page.bits in (8, 16) or pixel_bits == 1):
        raise InputError("the raster is not grey, RGB or CMYK of 8 or 16 bits, nor black of 1 bit; send one of those")
