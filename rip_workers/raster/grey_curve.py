"""The tone curve of a grey output profile."""

import functools
import io

import numpy as np
from PIL import Image, ImageCms

from rip_workers.raster.icc import INTENTS
from rip_workers.raster.page import Page
from rip_workers.raster.tones import each_band


@functools.lru_cache(maxsize=4)
def grey_curve(profile: bytes, intent: str) -> np.ndarray:
    """Returns a table from each of the 65536 requested tones to the ink that a grey ICC profile prints for it."""
    ramp = Image.linear_gradient("L").crop((0, 0, 1, 256)).convert("RGB")
    srgb, number = ImageCms.createProfile("sRGB"), ImageCms.Intent(INTENTS.index(intent))
    ink = 255 - np.asarray(ImageCms.profileToProfile(ramp, srgb, io.BytesIO(profile), number, "L")).ravel()[::-1]
    ink[[0, -1]] = 0, 255
    return np.interp(np.arange(65536) / 257, np.arange(256), ink * 257.0).round().astype(np.uint16)


def through_profile(page: Page, profile: bytes, intent: str) -> Page:
    """Returns the page with the ink that a grey profile prints for each tone."""
    curve = grey_curve(profile, intent)
    return each_band(page, lambda band: (curve[::257] if band.dtype == np.uint8 else curve)[band])
