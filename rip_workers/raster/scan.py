"""Loads scans and photographs of printed targets."""

import functools
from pathlib import Path

import numpy as np
import pyvips
from numpy.typing import NDArray

from rip_workers.base.limits import Limits
from rip_workers.base.notices import Warn
from rip_workers.base.srgb import to_linear
from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.raster.geometry import Placing
from rip_workers.raster.images.colour import as_srgb
from rip_workers.raster.images.picture import decoding
from rip_workers.raster.images.placing import require_readable
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.readers import reader_of, sniff
from rip_workers.raster.request import Colours, Reading
from rip_workers.raster.rgba import load_rgba
from rip_workers.raster.source import Source

Light = NDArray[np.float32]
_AS_IT_IS = Placing(Resolution(600, 600))
_OVERVIEW_PIXELS = 6_000_000
_DOCUMENT_DPI, _DOCUMENT_PIXELS = 600, 40_000_000


class Scan:
    """A scan in any format that artwork may have. Only the part in use is held in memory.

    Screened dots must be averaged in linear light, as the eye does it, which `overview` and `part` give. Flat patches
    of colour can be read from `in_srgb`. `linear` says that the file's values are light already, and not sRGB.
    """

    def __init__(self, path: Path, *, linear: bool = False, limits: Limits, scratch: Path, warn: Warn) -> None:
        self._source, self._linear = Source(path, Reading(), Colours(), _AS_IT_IS, limits, scratch, warn), linear
        self._reader = reader_of(sniff(path))

    @functools.cached_property
    def size(self) -> tuple[int, int]:
        with decoding():
            image = self._light()
        return image.width, image.height

    @property
    def shrink(self) -> int:
        """The scan's pixels along each side of one pixel of the overview."""
        return max(min(int((self.size[0] * self.size[1] / _OVERVIEW_PIXELS) ** 0.5 + 0.7), *self.size), 1)

    @functools.cached_property
    def overview(self) -> Light:
        """The whole scan as light, of shape (rows, width, 3)."""
        with decoding():
            return _shrunk(self._light(), self.shrink).numpy().reshape(-1, self.size[0] // self.shrink, 3)

    def part(self, box: tuple[int, int, int, int], weights: NDArray[np.float64], shrink: int) -> Light:
        """Returns the light from left and top to right and bottom, with its channels mixed by `weights`."""
        left, top, right, bottom = box
        with decoding():
            image = self._light().crop(left, top, right - left, bottom - top).recomb([weights.tolist()])
            return _shrunk(image, shrink).numpy()

    def in_srgb(self, longest_side: int) -> NDArray[np.uint8]:
        """Returns the whole scan as (rows, width, 3), reduced to that many pixels if it is larger."""

        def size(width: float, height: float, pixels: tuple[int, int] | None) -> tuple[int, int]:
            return _scaled(width, height, min(longest_side, max(pixels or [longest_side])) / max(width, height))

        rgba = load_rgba(self._source, size)
        return np.where(rgba[..., 3:] > 0, rgba[..., :3], np.uint8(255))

    def _light(self) -> pyvips.Image:
        """Opens the scan as linear light. It is reopened each time, since a decoder reads only from the top down."""
        if isinstance(self._reader, ImageReader):
            header = self._reader.headers(self._source)[0]
            require_readable(header, self._source)
            picture = self._reader.picture(self._source, header)
            picture = picture._replace(profile=None) if self._linear else picture
            colour, solid = as_srgb(picture, self._source), picture.solid
        else:
            colour, solid = self._rendered, 255
        values = np.linspace(0, 1, solid + 1)
        table = (values if self._linear else to_linear(values)).astype(np.float32)
        return colour.maplut(pyvips.Image.new_from_array(table[None]))

    @functools.cached_property
    def _rendered(self) -> pyvips.Image:
        """A scan that was saved as a PDF or the like, drawn on white."""

        def size(width: float, height: float, _pixels: object) -> tuple[int, int]:
            return _scaled(
                width, height, min(_DOCUMENT_DPI / MM_PER_INCH, (_DOCUMENT_PIXELS / (width * height)) ** 0.5)
            )

        rgba = pyvips.Image.new_from_array(load_rgba(self._source, size), interpretation="srgb")
        return rgba.flatten(background=255).cast("uchar")


def _shrunk(image: pyvips.Image, factor: int) -> pyvips.Image:
    whole = image.crop(0, 0, image.width // factor * factor, image.height // factor * factor)
    return whole.shrink(factor, factor) if factor > 1 else whole


def _scaled(width: float, height: float, per_mm: float) -> tuple[int, int]:
    return max(round(width * per_mm), 1), max(round(height * per_mm), 1)
