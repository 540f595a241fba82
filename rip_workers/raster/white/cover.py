"""Pairs a page's inks with its opacity, and knocks out the garment's colour."""

from collections.abc import Iterator

import numpy as np

from rip_workers.color.white import garment_table, has_colour_of, unblended
from rip_workers.raster.bands import cut, reband, to_depth
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.ghostscript.srgb_icc import ideal_inks_profile
from rip_workers.raster.icc import INTENTS
from rip_workers.raster.page import Page
from rip_workers.raster.request import Knockout
from rip_workers.raster.source import Source
from rip_workers.raster.transparency import with_both


def covered(
    page: Page, opacity: Page | None, source: Source, knockout: Knockout | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields each band with its opacity, (rows, width) at the same depth. Without `opacity` all is opaque."""
    rows = source.band_rows(page.width)
    if opacity is None:
        covers: Iterator[np.ndarray] = (
            np.full((rows, page.width, 1), 255, np.uint8) for _ in range(0, page.height, rows)
        )
    else:  # solid lines may round the page's size another way
        covers = reband(cut(opacity.bands, (0, 0, page.width, page.height)), rows, page.height)
    for cover, inks in zip(covers, page.bands, strict=True):
        cover = to_depth(cover[: len(inks), :, 0], inks.dtype)
        if knockout:
            _knock_out(inks, cover, page, source, knockout)
        yield inks, cover


def _knock_out(inks: np.ndarray, cover: np.ndarray, page: Page, source: Source, knockout: Knockout) -> None:
    """Clears, in place, the dots that have the garment's colour. Those with a spot colour on them stay."""
    process, intent = len(source.process), INTENTS.index(source.colours.intent)
    table = garment_table(knockout.garment, knockout.tolerance, _profile(source), intent)
    paint = inks[..., :process].copy()
    soft = np.nonzero((cover > 0) & (cover < np.iinfo(cover.dtype).max))
    paint[soft] = unblended(paint[soft], cover[soft])
    gone = has_colour_of(np.pad(to_depth(paint, np.uint8), ((0, 0), (0, 0), (4 - process, 0))), table)
    for index in range(process, len(page.channels)):
        if not source.colours.coat_named(page.channels[index]):
            gone &= inks[..., index] == 0
    inks *= ~gone[..., None]
    cover *= ~gone


def _profile(source: Source) -> bytes:
    return ideal_inks_profile() if source.colours.separating else cmyk_profile(source)


def knocked_out(page: Page, source: Source, knockout: Knockout) -> Page:
    """Returns the page, and its opacity, without the garment's colour."""
    return with_both(page, (np.dstack(pair) for pair in covered(page, page.opacity, source, knockout)), source)


def shape_of(page: Page, opacity: Page | None, source: Source, knockout: Knockout | None) -> Page:
    """Returns a page of two 8-bit channels: the maximum of all inks, and the opacity."""
    bands = (
        np.dstack([to_depth(np.maximum.reduce([*np.moveaxis(inks, 2, 0)]), np.uint8), to_depth(cover, np.uint8)])
        for inks, cover in covered(page, opacity, source, knockout)
    )
    return Page(page.number, page.width, page.height, ("ink", "opacity"), False, {}, bands)
