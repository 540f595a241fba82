"""Converts CMYK for one press to CMYK that looks the same on another. Pure black is kept, so text stays on K."""

import dataclasses
import functools
import io

import numpy as np
from PIL import Image, ImageCms

from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.icc import INTENTS
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source


def converted_page(page: Page, drawn: Source, source: Source) -> Page:
    """Returns a page that was drawn with the profile of `drawn`, for the profile of `source`."""
    link = device_link(cmyk_profile(drawn), cmyk_profile(source), source.colours.intent)
    return dataclasses.replace(page, bands=(converted(band, link) for band in page.bands))


@functools.lru_cache(maxsize=2)
def device_link(made_for: bytes, printed_on: bytes, intent: str) -> ImageCms.ImageCmsTransform:
    flags = ImageCms.Flags.NONE if intent == "absolute" else ImageCms.Flags.BLACKPOINTCOMPENSATION
    number = ImageCms.Intent(INTENTS.index(intent))
    return ImageCms.buildTransform(io.BytesIO(made_for), io.BytesIO(printed_on), "CMYK", "CMYK", number, flags)


def converted(band: np.ndarray, link: ImageCms.ImageCmsTransform) -> np.ndarray:
    """Converts the first four channels of an 8-bit band, in place."""
    coloured = (band[..., 0] | band[..., 1] | band[..., 2]) != 0
    pixels = band[coloured][:, :4]
    if len(pixels):
        image = Image.frombytes("CMYK", (len(pixels), 1), pixels.tobytes())
        band[..., :4][coloured] = np.asarray(link.apply(image))[0]
    return band
