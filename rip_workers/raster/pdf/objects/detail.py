"""Tells pictures whose pixels show when enlarged from those that are meant to be stretched.

It uses Pillow alone, since loading NumPy would take longer than the whole inspection.
"""

import itertools
import logging
import warnings
from typing import Any

import pikepdf
from PIL import Image, ImageChops, ImageFilter

_FEW_PIXELS = 4  # different rows or columns: stripes, a frame or a barcode
_MOST_PIXELS = 4_000_000  # a larger image is taken to have detail
_EDGE = 12  # levels of 255 between a pixel and the mean around it; a soft shadow has less
_EDGE_SHARE = 0.002
_MOST_MODULES = 200  # the largest QR code has 177
_CODE_CHANGES = 0.3  # the share of neighbouring modules that differ is a third to a half; in lettering it is less

_log = logging.getLogger(__name__)


def has_detail(image: Any) -> bool:
    """Whether an image or an inline image has edges or texture, other than a barcode's.

    One that is too large or cannot be decoded here is taken to have them.
    """
    picture = _decoded(image)
    if picture is None:
        return True
    if not any(map(_has_edges, picture.split())):
        return False
    grey = picture.convert("L")
    modules = _without_repeats(grey)
    is_flat_in_grey = modules.size == (1, 1)
    return is_flat_in_grey or (min(modules.size) > _FEW_PIXELS and not _is_code(modules))


def _decoded(image: Any) -> Image.Image | None:
    """Returns the pixels with 8 bits for each band."""
    try:
        with warnings.catch_warnings(action="ignore"):
            held = pikepdf.PdfImage(image) if isinstance(image, pikepdf.Stream) else image
            if held.width * held.height > _MOST_PIXELS or "/JBIG2Decode" in held.filters:  # that needs another program
                return None
            if held.bits_per_component == 8 and not held.indexed and (held.is_separation or held.is_device_n):
                samples, size = held.read_bytes(), (held.width, held.height)
                mode = {1: "L", 2: "LA", 3: "RGB", 4: "CMYK"}[len(samples) // (held.width * held.height)]
                return Image.frombytes(mode, size, samples)
            picture = held.as_pil_image(apply_mask=False)
            if picture.mode.startswith("I"):
                picture = picture.convert("I").point(lambda level: level / 257)
            return picture.convert("L" if picture.mode in ("1", "L", "I") else "RGB")
    except Exception as error:  # the decoders raise many kinds, and none may fail a page that prints
        _log.debug("an image was not decoded: %r", error)
        return None


def _has_edges(band: Image.Image) -> bool:
    steps = ImageChops.difference(band, band.filter(ImageFilter.BoxBlur(1)))
    counts = steps.crop((1, 1, band.width - 1, band.height - 1)).histogram()
    return sum(counts[_EDGE:]) > _EDGE_SHARE * sum(counts)


def _without_repeats(grey: Image.Image) -> Image.Image:
    """Returns the picture without the rows and columns that repeat the one before."""
    for _ in range(2):
        data, width = grey.tobytes(), grey.width
        rows = [row for row, _ in itertools.groupby(data[at : at + width] for at in range(0, len(data), width))]
        grey = Image.frombytes("L", (width, len(rows)), b"".join(rows)).transpose(Image.Transpose.TRANSPOSE)
    return grey


def _is_code(modules: Image.Image) -> bool:
    """Whether a picture has two tones that change as often, across and down, as the modules of a 2D barcode do."""
    if min(modules.size) > _MOST_MODULES or modules.getcolors(2) is None:
        return False
    inner = modules.crop((1, 1, modules.width - 1, modules.height - 1))  # without a quiet zone
    unchanged = (
        ImageChops.difference(inner, ImageChops.offset(inner, *step)).histogram()[0] for step in ((1, 0), (0, 1))
    )
    return max(unchanged) < (1 - _CODE_CHANGES) * inner.width * inner.height
