"""A decoded image, and how to read its pixels from top to bottom."""

import contextlib
import logging
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvips
from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.source import Source

COLOUR_BANDS = {"grey": 1, "rgb": 3, "cmyk": 4}
_INTERPRETATIONS = {"grey": ("b-w", "grey16"), "rgb": ("srgb", "rgb16"), "cmyk": ("cmyk", "cmyk")}

pyvips.cache_set_max(0)  # the cache is keyed by file name, and successive jobs reuse the same name
logging.getLogger("pyvips").addHandler(logging.NullHandler())


class Spot(NamedTuple):
    name: str
    ink: pyvips.Image  # one band at the picture's depth, in which 0 is no ink
    swatch: "Picture"  # one pixel of the solid ink's colour
    is_process: bool = False  # it is the process ink of its name, as in a multichannel document


class Picture(NamedTuple):
    colour: pyvips.Image  # 8 or 16 bits, with the bands of `space` and no more
    alpha: pyvips.Image | None
    space: str
    profile: bytes | None = None
    spots: tuple[Spot, ...] = ()
    whole: pyvips.Image | None = None  # colour and alpha as they were decoded, which is quicker than joining them again
    kept_at: Path | None = None  # the scratch file for those pixels, if they are worth keeping

    @property
    def solid(self) -> int:
        return 65535 if self.colour.format == "ushort" else 255


def as_picture(image: pyvips.Image, space: str, *, alpha: bool, profile: bytes | None = None) -> Picture:
    count = COLOUR_BANDS[space]
    colour = image.extract_band(0, n=count).copy(interpretation=_INTERPRETATIONS[space][image.format == "ushort"])
    has_alpha = alpha and image.bands > count
    whole = image if image.bands == count + has_alpha else None
    return Picture(colour, image[count] if has_alpha else None, space, profile, whole=whole)


def vips_picture(image: pyvips.Image) -> Picture:
    """Returns what a libvips loader gave as a Picture, with its ICC profile and any further band as alpha."""
    space = "cmyk" if image.interpretation == "cmyk" else "grey" if image.bands < 3 else "rgb"
    profile = image.get("icc-profile-data") if image.get_typeof("icc-profile-data") else None
    return as_picture(image, space, alpha=True, profile=profile)


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """Converts any error that a decoder raises for a bad file into an InputError."""
    try:
        yield
    except (
        pyvips.Error,
        OSError,
        ValueError,
        SyntaxError,
        EOFError,
        LookupError,
        TypeError,
        RuntimeError,
        ArithmeticError,
        struct.error,
        zlib.error,
        Image.DecompressionBombError,
    ) as error:
        if isinstance(error, OSError) and error.errno in (28, 122):  # a full disk is not the file's fault
            raise
        lines = (error.detail or error.message if isinstance(error, pyvips.Error) else str(error)).splitlines()
        cause = " ".join(word for word in (lines or ["no detail"])[0].split() if not word.lstrip("'\"").startswith("/"))
        raise InputError(
            f"the image is damaged, truncated or of an unsupported kind ({excerpt(cause)}); save it again"
        ) from None


def pixels_of(picture: Picture, source: Source) -> Iterator[np.ndarray]:
    """Returns the `rows_of` a picture's colour, with any alpha as the last band."""
    if picture.whole is not None:
        return rows_of(picture.whole, source)
    return rows_of(picture.colour if picture.alpha is None else picture.colour.bandjoin(picture.alpha), source)


def rows_of(image: pyvips.Image, source: Source) -> Iterator[np.ndarray]:
    """Yields read-only chunks of (rows, width, bands). Each is computed on its own, so memory follows the chunk."""
    rows = chunk_rows(image.width * image.bands)
    dtype = np.uint16 if image.format == "ushort" else np.uint8
    for top in range(0, image.height, rows):
        source.check()
        count = min(rows, image.height - top)
        with decoding():
            pixels = pyvips.Region.new(image).fetch(0, top, image.width, count)
        yield np.frombuffer(pixels, dtype).reshape(count, image.width, image.bands)
