"""The rules for white ink and varnish, on some rows of a page. `colours` are its other inks, (rows, width, inks).

White follows the artwork's shape alone. It never varies with the colour's lightness, which US 8,498,018 claims.
"""

import functools
import io

import numpy as np
from PIL import Image, ImageCms

from rip_workers.base.colours import Rgb
from rip_workers.kernels.sizes import Array

PALEST_SHIFT = 4  # less than a sixteenth of ink hides no white, so it is not taken for colour
_STEPS = 33  # for each ink, in the table of the garment's colour
_NEUTRAL_SPREAD = 8


def is_bare(colours: Array, cover: Array) -> Array:
    """Returns a mask of the dots whose colour is negligible, relative to the opacity `cover`."""
    most = functools.reduce(np.maximum, np.moveaxis(colours, -1, 0))
    return most < cover >> PALEST_SHIFT


def unblended(inks: Array, opacity: Array) -> Array:
    """Returns the inks that the paint would have if it were opaque."""
    solid = np.iinfo(inks.dtype).max
    whole = inks * (np.float32(solid) / np.maximum(opacity, 1))[..., None] + 0.5
    return np.minimum(whole, solid).astype(inks.dtype)


def has_colour_of(cmyk: Array, table: Array) -> Array:
    """Returns where 8-bit inks have the colour that a `garment_table` was made for."""
    index = np.zeros(cmyk.shape[:-1], np.int32)
    for ink in np.moveaxis(cmyk, -1, 0):
        index *= _STEPS
        index += (ink >> 3) + (ink >> 2 & 1)
    return table.take(index)


@functools.lru_cache(maxsize=2)
def garment_table(garment: Rgb, tolerance: float, profile: bytes, intent: int) -> Array:
    """Returns, for a grid of CMYK amounts, whether they look like the garment's colour does once it is separated.

    A grey may be separated by the profile or print with K alone, and both count.
    """
    press, flags = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.Flags.BLACKPOINTCOMPENSATION
    to_inks = ImageCms.buildTransform(
        ImageCms.createProfile("sRGB"), press, "RGB", "CMYK", ImageCms.Intent(intent), flags
    )
    to_lab = ImageCms.buildTransform(press, ImageCms.createProfile("LAB"), "CMYK", "LAB", ImageCms.Intent(1))

    def lab(cmyk: Array) -> Array:
        seen = to_lab.apply(Image.frombytes("CMYK", (len(cmyk), 1), cmyk.astype(np.uint8).tobytes()))
        lightness, *chroma = (np.asarray(seen.getchannel(band), np.float32)[0] for band in range(3))
        return np.stack([lightness / 2.55, *chroma], axis=1)

    wanted = [np.asarray(to_inks.apply(Image.new("RGB", (1, 1), garment)))[0, 0]]
    if max(garment) - min(garment) <= _NEUTRAL_SPREAD:
        wanted.append(np.array([0, 0, 0, 255 - garment[1]]))
    grid = lab(np.minimum(8 * np.indices((_STEPS,) * 4, np.int16).reshape(4, -1).T, 255))
    return np.any([np.square(grid - colour).sum(axis=1) <= tolerance**2 for colour in lab(np.array(wanted))], axis=0)
