"""What the ticket does to a page that a reader has drawn: blank spots, tones, mirror, negative, grey profile."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.raster.bands import mirrored, reband, stretched, with_blank_channels
from rip_workers.raster.icc import grey_output_profile
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels


def with_blank_spots(page: Page, source: Source) -> Page:
    """Returns the page with a channel for each spot that the ticket names, if its reader has given it none."""
    if page.channels == source.process and (spots := tuple(spot_channels((), source))):
        blanks = (with_blank_channels(band, len(spots)) for band in page.bands)
        page = dataclasses.replace(page, channels=(*page.channels, *spots), bands=blanks)
    return page if source.ticket.inks.process else _spots_alone(page, source)


def _spots_alone(page: Page, source: Source) -> Page:
    """Warns if the page has process colour, which no plate will hold. White or varnish alone need no warning."""
    ticket = source.ticket
    if page.channels == source.process:
        raise InputError(
            keyed("page {} has no spot colour, so it gives no plate; start {--inks} with CMYK or K", page.number)
        )
    if not ticket.inks.all_spots and all(map(ticket.coat_named, ticket.inks.spots)):
        return page

    def bands() -> Iterator[np.ndarray]:
        for band in page.bands:
            if band[..., : len(source.process)].any():
                source.warn(
                    Notice(
                        "not_printed",
                        keyed(
                            "page {} has process colour, which is on no plate; start {--inks} with CMYK or K",
                            page.number,
                        ),
                        page=page.number,
                    )
                )
            yield band

    return dataclasses.replace(page, bands=bands())


def adjusted_page(page: Page, source: Source) -> Page:
    return dataclasses.replace(page, bands=_adjusted_bands(page, source))


def _adjusted_bands(page: Page, source: Source) -> Iterator[np.ndarray]:
    ticket, bands = source.ticket, page.bands
    curve = None
    if not page.prescreened and (profile := grey_output_profile(source)):
        from rip_workers.raster.grey_curve import grey_curve  # slow to load, and seldom needed

        curve = grey_curve(profile, ticket.intent)
    if ticket.stretch and not page.prescreened:
        bands = reband(stretched(bands, (page.width, page.height), source), source.band_rows(page.width), page.height)
    for band in bands:
        if (ticket.white_point, ticket.black_point) != (0, 100):
            table = _clipping(ticket.white_point, ticket.black_point, np.iinfo(band.dtype).max).astype(band.dtype)
            band[..., : len(source.process)] = table.take(band[..., : len(source.process)])
        if ticket.mirror:
            band = mirrored(band)
        if ticket.negative:
            np.invert(band, out=band)
        if curve is not None:
            band = (curve[::257] if band.dtype == np.uint8 else curve)[band]
        yield band


@functools.lru_cache(maxsize=4)
def _clipping(white: float, black: float, solid: int) -> np.ndarray:
    """Returns a table that clips both ends. At twice that distance it rejoins the tones, so midtones are kept."""
    given, wanted = (0, white, 2 * white, 2 * black - 100, black, 100), (0, 0, 2 * white, 2 * black - 100, 100, 100)
    return np.rint(np.interp(np.linspace(0, 100, solid + 1), given, wanted) * solid / 100)
