"""A scan as light. Dots are averaged as the eye does it, in linear light, and only the part in use is held."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyvips
from numpy.typing import NDArray

from rip_workers.base.limits import Limits
from rip_workers.base.srgb import to_linear
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.images.colour import as_srgb
from rip_workers.raster.images.decoders import open_picture
from rip_workers.raster.images.header import read_headers
from rip_workers.raster.images.picture import decoding
from rip_workers.raster.read import load_rgba
from rip_workers.raster.readers import sniff
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

Light = NDArray[np.float32]
_OVERVIEW_PIXELS = 6_000_000
_DOCUMENT_DPI, _DOCUMENT_PIXELS = 600, 40_000_000
_DOCUMENTS = ("pdf", "ps", "eps", "svg")


class Scan:
    """`linear` says that the file's values are in proportion to light, and not sRGB."""

    def __init__(self, path: Path, *, linear: bool, limits: Limits, scratch: Path, warn: Callable[[str], None]) -> None:
        self._path, self._linear, self._kind = path, linear, sniff(path)
        self._task = Source(Ticket(), limits, scratch, warn)
        self._rendered = None
        if self._kind in _DOCUMENTS:
            rgba = load_rgba(path, Ticket(), size=_rendered_size, limits=limits, scratch=scratch, warn=warn)
            self._rendered = pyvips.Image.new_from_array(rgba, interpretation="srgb").flatten(background=255)
        with decoding():
            image = self._light()
            self.size = image.width, image.height
            self.shrink = max(min(int((image.width * image.height / _OVERVIEW_PIXELS) ** 0.5 + 0.7), *self.size), 1)
            self.overview: Light = _shrunk(image, self.shrink).numpy().reshape(-1, image.width // self.shrink, 3)

    def part(self, box: tuple[int, int, int, int], weights: NDArray[np.float64], shrink: int) -> Light:
        """The pixels from left and top to right and bottom, with their channels mixed by `weights`."""
        left, top, right, bottom = box
        with decoding():
            image = self._light().crop(left, top, right - left, bottom - top).recomb([weights.tolist()])
            return _shrunk(image, shrink).numpy()

    def _light(self) -> pyvips.Image:
        """Opened anew each time, since a decoder reads only from the top down."""
        if self._rendered is not None:
            colour, solid = self._rendered.cast("uchar"), 255
        else:
            header = read_headers(self._path, self._kind, self._task)[0]
            self._task.limit_size(header.width, header.height)
            if not header.streams:
                self._task.limit_memory(8 * header.width * header.height, "this kind of image")
            picture = open_picture(self._path, self._kind, header, self._task)
            picture = picture._replace(profile=None) if self._linear else picture
            colour, solid = as_srgb(picture, self._task), picture.solid
        values = np.linspace(0, 1, solid + 1)
        table = (values if self._linear else to_linear(values)).astype(np.float32)
        return colour.maplut(pyvips.Image.new_from_array(table[None]))


def _shrunk(image: pyvips.Image, factor: int) -> pyvips.Image:
    whole = image.crop(0, 0, image.width // factor * factor, image.height // factor * factor)
    return whole.shrink(factor, factor) if factor > 1 else whole


def _rendered_size(width: float, height: float, _pixels: object) -> tuple[int, int]:
    per_mm = min(_DOCUMENT_DPI / MM_PER_INCH, (_DOCUMENT_PIXELS / (width * height)) ** 0.5)
    return max(round(width * per_mm), 1), max(round(height * per_mm), 1)
