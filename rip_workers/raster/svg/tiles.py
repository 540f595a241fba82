"""Draws tiles of a prepared SVG. The renderers get it as text with no base URL, so they can fetch nothing."""

import io
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyvips
import resvg_py
from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.geometry import Crop
from rip_workers.raster.source import Source
from rip_workers.raster.svg.tree import PX_PER_INCH, SVG

TILE_SIDE = 2000  # libvips draws the whole document once for each tile of this size
Box = tuple[int, int, int, int]  # left, top, width, height


class Drawing(NamedTuple):
    text: bytes
    size: tuple[float, float]  # in px
    millimetres: tuple[float, float]
    has_filters: bool
    fonts: list[str] | None  # the files for resvg; None if librsvg draws
    separations: tuple[bytes, ...] = ()  # the text with its inks as black, as (C, M, Y), and as (K, 1, 0)
    origin: tuple[float, float] = (0, 0)  # the top left corner of what is drawn, in px
    rotate: int = 0
    guess: Notice | None = None  # says how its size was guessed

    def placed(self, crop: Crop | None, rotate: int) -> "Drawing":
        """Returns the drawing cut to `crop`, with its rotation set."""
        if crop is None:
            return self._replace(rotate=rotate)
        across, down = crop.right - crop.left, crop.bottom - crop.top
        return self._replace(
            origin=(self.size[0] * crop.left, self.size[1] * crop.top),
            size=(self.size[0] * across, self.size[1] * down),
            millimetres=(self.millimetres[0] * across, self.millimetres[1] * down),
            rotate=rotate,
        )


def draw(source: Source, drawing: Drawing, size: tuple[int, int], boxes: Iterable[Box]) -> Iterator[bytes]:
    """Yields each box of a picture of this size as RGBA: once, or once for each of the separations."""
    turn, (width, height) = drawing.rotate, drawing.size
    for left, top, columns, rows in boxes:
        opening = (
            f'<svg xmlns="{SVG[1:-1]}" width="{columns}" height="{rows}">'
            f'<g transform="translate({-left + size[0] / 2} {-top + size[1] / 2}) rotate({turn}) '
            f"scale({size[turn % 180 > 0] / width} {size[turn % 180 == 0] / height}) "
            f'translate({-width / 2 - drawing.origin[0]} {-height / 2 - drawing.origin[1]})">'
        )
        for text in drawing.separations or [drawing.text]:
            yield rendered(opening.encode() + text + b"</g></svg>", drawing.fonts)


def rendered(text: bytes, fonts: list[str] | None) -> bytes:
    """Returns a document's RGBA pixels. librsvg draws on this thread, so libvips starts none."""
    try:
        if fonts is not None:
            png = resvg_py.svg_to_bytes(text.decode(), dpi=PX_PER_INCH, font_files=fonts, skip_system_fonts=bool(fonts))
            return Image.open(io.BytesIO(png)).tobytes()
        image = pyvips.Image.svgload_buffer(text, dpi=PX_PER_INCH, scale=72 / PX_PER_INCH, unlimited=True)
        return bytes(pyvips.Region.new(image).fetch(0, 0, image.width, image.height))
    except (pyvips.Error, ValueError) as error:
        cause = excerpt(str(error).strip().splitlines()[-1])
        raise InputError(keyed("the SVG cannot be drawn ({}); simplify it, or raise {RIP_MAX_MEMORY}", cause)) from None
