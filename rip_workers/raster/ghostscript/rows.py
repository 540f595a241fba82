"""Reads the raw pages that Ghostscript writes to its pipe, as bands."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.raster.bands import cmyk_to_grey, with_blank_channels
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Page
from rip_workers.raster.sizing import limit_size
from rip_workers.raster.source import Source

_HEADER = re.compile(
    rb"P[56]\n(?:#.*\n)*(\d+) (\d+)\n255\n|P7\nWIDTH (\d+)\nHEIGHT (\d+)\nDEPTH 4\nMAXVAL 255\n(?:.*\n)*?ENDHDR\n"
)
_LONGEST_HEADER = 400
_DEPTHS = {b"P5": 1, b"P6": 3, b"P7": 4}


def read_page(
    gs: Ghostscript, number: int, source: Source, *, at_end: Callable[[], None] = lambda: None
) -> Page | None:
    """Returns the next page in the pipe, if there is one. `at_end` runs before its last band is yielded."""
    header = b""
    while not (header.endswith(b"\n") and (found := _HEADER.fullmatch(header))):
        line = gs.read_line(_LONGEST_HEADER)
        if not line:
            return None
        header += line
        if len(header) > _LONGEST_HEADER or (header.startswith(b"P6") and not source.colours.separating):
            raise InputError(
                keyed("the file changes {Ghostscript}'s output device; export it again without device settings")
            )
    width, height = (int(size) for size in found.groups() if size)
    limit_size(width, height, source.limits)
    bands = _bands(gs, (height, width, _DEPTHS[header[:2]]), source, at_end)
    return Page(number, width, height, source.process, False, {}, bands)


def _bands(
    gs: Ghostscript, shape: tuple[int, int, int], source: Source, at_end: Callable[[], None]
) -> Iterator[np.ndarray]:
    height, width, depth = shape
    rows = source.band_rows(width)
    for top in range(0, height, rows):
        band = np.empty((min(rows, height - top), width, depth), np.uint8)
        if gs.read_into(band.data.cast("B")) < band.size:
            gs.finish()
            raise InputError(
                keyed("{Ghostscript} stopped in the middle of a page; check the free disk space and the file")
            )
        gs.restart_clock()
        if depth == 1:
            np.invert(band, out=band)
        elif depth == 3:  # as the ideal inks that carry sRGB
            band = with_blank_channels(np.invert(band, out=band), 1)
        elif source.colours.inks.is_grey:
            band = cmyk_to_grey(band)
        if top + rows >= height:
            at_end()
        yield band
