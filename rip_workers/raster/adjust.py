"""What the ticket does to a page that a reader has drawn: blank spots, stretch, mirror, negative, grey profile."""

import dataclasses
import functools
import io
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageCms

from rip_workers.raster.bands import mirrored, reband, stretched
from rip_workers.raster.icc import INTENTS, grey_output_profile
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels


def adjusted_page(page: Page, source: Source) -> Page:
    if page.channels == source.process and (spots := tuple(spot_channels((), source))):
        blanks = (np.pad(band, ((0, 0), (0, 0), (0, len(spots)))) for band in page.bands)
        page = dataclasses.replace(page, channels=(*page.channels, *spots), bands=blanks)
    return dataclasses.replace(page, bands=_adjusted_bands(page, source))


def _adjusted_bands(page: Page, source: Source) -> Iterator[np.ndarray]:
    ticket, bands = source.ticket, page.bands
    profile = None if page.prescreened else grey_output_profile(source)
    curve = None if profile is None else _grey_curve(profile, ticket.intent)
    if ticket.stretch and not page.prescreened:
        bands = reband(stretched(bands, (page.width, page.height), source), source.band_rows(page.width), page.height)
    for band in bands:
        if ticket.mirror:
            band = mirrored(band)
        if ticket.negative:
            np.invert(band, out=band)
        if curve is not None:
            band = (curve[::257] if band.dtype == np.uint8 else curve)[band]
        yield band


@functools.lru_cache(maxsize=4)
def _grey_curve(profile: bytes, intent: str) -> np.ndarray:
    """Returns the ink that a grey ICC profile prints for each of the 65536 amounts that can be wanted."""
    ramp = Image.linear_gradient("L").crop((0, 0, 1, 256)).convert("RGB")
    srgb, number = ImageCms.createProfile("sRGB"), ImageCms.Intent(INTENTS.index(intent))
    ink = 255 - np.asarray(ImageCms.profileToProfile(ramp, srgb, io.BytesIO(profile), number, "L")).ravel()[::-1]
    ink[[0, -1]] = 0, 255
    return np.interp(np.arange(65536) / 257, np.arange(256), ink * 257.0).round().astype(np.uint16)
