"""PWG Raster and Apple Raster. One page at a time is unpacked into a scratch file."""

import sys
from pathlib import Path

import numpy as np
import pyvips

from rip_workers.raster.images.header import Header
from rip_workers.raster.images.picture import Picture, as_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.office_pages import CodedPage, bytes_of, index_of
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.sizing import limit_pages
from rip_workers.raster.source import Source

_ORIENTATIONS = {(False, False): 1, (True, False): 2, (True, True): 3, (False, True): 4}
_SPACES = {"black": "grey", "adobe": "rgb"}


def _headers(source: Source) -> list[Header]:
    pages, fault = index_of(source.path, source.limits.max_pages)
    limit_pages(len(pages), source.limits)
    if fault:
        source.damaged(fault)
    return [
        Header(
            page.width,
            page.height,
            density=page.dpi,
            measured=True,
            orientation=_ORIENTATIONS[page.reversals],
            bilevel=page.bits == 1,
            directory=number,
        )
        for number, page in enumerate(pages)
    ]


def _picture(source: Source, header: Header, _lenient: bool) -> Picture:
    page = index_of(source.path, source.limits.max_pages).pages[header.directory]
    path = source.scratch / f"raster-{header.directory}"
    if not path.exists():
        for earlier in source.scratch.glob("raster-*"):
            earlier.unlink()
        _unpack(page, source, path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    depth = "ushort" if page.bits == 16 else "uchar"
    image = pyvips.Image.rawload(str(path), page.width, page.height, page.channels, format=depth)
    if page.bits == 16 and sys.byteorder == "little":
        image = image.byteswap()
    profile = _adobe_rgb() if page.space == "adobe" else None
    return as_picture(image, _SPACES.get(page.space, page.space), alpha=False, profile=profile)


def _unpack(page: CodedPage, source: Source, path: Path) -> None:
    """Writes a page's samples, with grey as lightness. Rows that a damaged file lacks are paper."""
    decoder, step = page.rows(bytes_of(source.path)), chunk_rows(page.width * page.channels)
    with path.open("wb") as file:
        for top in range(0, page.height, step):
            source.check()
            count = min(step, page.height - top)
            rows = ~decoder.read(count) if page.space == "black" else decoder.read(count)
            if len(rows) < count:
                rows = np.pad(rows, ((0, count - len(rows)), (0, 0)), constant_values=255 * (page.space != "cmyk"))
            file.write((np.unpackbits(rows, axis=1, count=page.width) * 255 if page.bits == 1 else rows).data)


def _adobe_rgb() -> bytes:
    import imagecodecs

    return bytes(imagecodecs.cms_profile("adobergb"))


RASTER = ImageReader(_headers, _picture)
