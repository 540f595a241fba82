"""The filters that work on a page's channels and tones: blank spots, stretch, clipping, mirror and negative."""

import dataclasses
import functools
from collections.abc import Callable, Iterator

import numpy as np

from rip_workers.base.colours import GREY_WEIGHTS
from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.raster.bands import mirrored, reband, stretched, with_blank_channels
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels

_NAME_PROCESS = keyed("start {--inks} with CMYK or K, or give the inks' colours with {--separate}")


def with_blank_spots(page: Page, source: Source) -> Page:
    """Returns the page with a channel for each spot that the ticket names, if its reader has given it none."""
    spots = tuple(spot_channels((), source)) if page.channels == source.process else ()
    if spots:
        blanks = (with_blank_channels(band, len(spots)) for band in page.bands)
        page = dataclasses.replace(page, channels=(*page.channels, *spots), bands=blanks)
    return page if source.colours.inks.process else _spots_alone(page, source)


def _spots_alone(page: Page, source: Source) -> Page:
    """Warns if the page has process colour, which no plate will hold. White or varnish alone need no warning."""
    inks, number = source.colours.inks, page.number
    if page.channels == source.process:
        raise InputError(f"page {number} has no spot colour, so it gives no plate; " + _NAME_PROCESS, page=number)
    if not inks.all_spots and all(map(source.colours.coat_named, inks.spots)):
        return page

    def bands() -> Iterator[np.ndarray]:
        for band in page.bands:
            if band[..., : len(source.process)].any():
                text = f"page {number} has process colour, which is on no plate; " + _NAME_PROCESS
                source.warn(Notice("not_printed", text, page=number))
            yield band

    return dataclasses.replace(page, bands=bands())


def each_band(page: Page, change: Callable[[np.ndarray], np.ndarray]) -> Page:
    return dataclasses.replace(page, bands=map(change, page.bands))


def stretched_page(page: Page, source: Source) -> Page:
    if page.prescreened:
        return page
    chunks = stretched(page.bands, (page.width, page.height), source)
    return dataclasses.replace(page, bands=reband(chunks, source.band_rows(page.width), page.height))


def clipped_page(page: Page, source: Source, white_point: float, black_point: float) -> Page:
    def clipped(band: np.ndarray) -> np.ndarray:
        table = _clipping(white_point, black_point, np.iinfo(band.dtype).max).astype(band.dtype)
        band[..., : len(source.process)] = table.take(band[..., : len(source.process)])
        return band

    return each_band(page, clipped)


@functools.lru_cache(maxsize=4)
def _clipping(white: float, black: float, solid: int) -> np.ndarray:
    """Returns a table that clips both ends. It rejoins the identity at twice each distance, so midtones are kept."""
    given, wanted = (0, white, 2 * white, 2 * black - 100, black, 100), (0, 0, 2 * white, 2 * black - 100, 100, 100)
    return np.rint(np.interp(np.linspace(0, 100, solid + 1), given, wanted) * solid / 100)


def mirrored_page(page: Page) -> Page:
    return each_band(page, mirrored)


def negative_page(page: Page, source: Source) -> Page:
    """Returns the page with ink and paper swapped on each of its plates.

    A process channel that has no plate is first moved into those that will print it, as separation would do later.
    If it were inverted on its own, its blank areas would become solid on all of those plates.
    """
    plates = source.colours.inks.process
    lacks_colour, lacks_black = len(page.channels) > 1 and plates == ("K",), "C" in plates and "K" not in plates

    def negative(band: np.ndarray) -> np.ndarray:
        np.invert(band, out=band)  # the channels now hold the light that each ink lets through
        solid = np.float32(np.iinfo(band.dtype).max)
        if lacks_colour:
            # Summed channel by channel, since the rounding of a matrix product depends on the band's size.
            grey = sum(band[..., ink] * np.float32(weight) for ink, weight in enumerate(GREY_WEIGHTS))
            band[..., 3] = band[..., 3] * (grey / solid) + 0.5
            band[..., :3] = 0
        elif lacks_black:
            band[..., :3] = band[..., :3] * (band[..., 3:4] / solid) + 0.5
            band[..., 3] = 0
        return band

    return each_band(page, negative)
