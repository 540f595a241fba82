"""The text of labels and captions, as dots."""

import functools
import importlib.util
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rip_workers.base.names import excerpt
from rip_workers.raster.geometry import Size

TEXT_ROWS = 96  # text is drawn at this height, then scaled to the plate's dots
CAPTION_HEIGHT, CAPTION_CLEARANCE = 3.5, 1.0  # mm
_NARROWEST = 0.6  # of its usual width: a caption is squeezed no further, and takes more room than its piece
_CJK = "\u2e80", "\ud7ff"


def text_image(text: str, *, is_cjk: bool = False) -> Image.Image:
    font = _font(is_cjk=is_cjk)
    picture = Image.new("L", (max(round(font.getlength(text)), 1), TEXT_ROWS))
    ImageDraw.Draw(picture).text((0, 0), text, 255, font)
    return picture


def as_dots(picture: Image.Image, size: Size) -> np.ndarray:
    return np.asarray(picture.resize(size, Image.Resampling.BILINEAR)) > 110


@functools.lru_cache(maxsize=256)
def caption_image(text: str) -> Image.Image:
    return text_image(excerpt(text, 64), is_cjk=any(_CJK[0] <= letter <= _CJK[1] for letter in text))


def caption_width(text: str, room: float) -> float:
    """Returns the millimetres that a caption takes beside a piece of that width."""
    usual = CAPTION_HEIGHT * caption_image(text).width / TEXT_ROWS
    return min(usual, max(room, _NARROWEST * usual))


@functools.cache
def _font(*, is_cjk: bool) -> ImageFont.FreeTypeFont:
    """Returns DejaVu Sans, which comes with Matplotlib and, unlike Pillow's own font, has most alphabets."""
    size, layout = 0.8 * TEXT_ROWS, ImageFont.Layout.BASIC
    with suppress(OSError):
        if is_cjk:
            return ImageFont.truetype("wqy-microhei.ttc", size, layout_engine=layout)
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
    return ImageFont.truetype(path, size, layout_engine=layout)
