"""Reads an SVG's `data:` URLs, and converts its images to PNG or JPEG, which both renderers draw."""

import base64
import io
import re
from urllib.parse import unquote_to_bytes

from PIL import Image

_FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF", "AVIF", "ICO", "JPEG2000", "PPM")  # none runs a program
_TRUSTED_TYPES = re.compile(r"data:image/(png|jpeg|gif|webp|avif|svg\+xml)\b", re.IGNORECASE)  # by librsvg


def is_embedded(address: str) -> bool:
    return address[:5].lower() == "data:"


def content(address: str) -> bytes:
    """Returns the bytes in a `data:` address, as far as they can be read."""
    head, _, body = address.partition(",")
    data = unquote_to_bytes(body)
    if "base64" not in head.lower():
        return data
    letters = re.sub(rb"[^\w+/-]", b"", data)
    return base64.b64decode(letters + (b"A==" if len(letters) % 4 == 1 else b"=="), b"-_")


def address_of(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def is_svg(data: bytes) -> bool:
    return bool(re.match(rb"\x1f\x8b|\xff\xfe|\xfe\xff|(\xef\xbb\xbf)?\s*<", data))


def drawable(address: str, data: bytes) -> tuple[str, bool] | None:
    """Returns an image's new address, and whether librsvg needs that; or None if the image cannot be decoded."""
    Image.MAX_IMAGE_PIXELS = None  # the child's memory limit applies instead
    Image.init()
    try:
        image: Image.Image = Image.open(io.BytesIO(data), formats=[name for name in _FORMATS if name in Image.OPEN])
        kind = {"PNG": "png", "JPEG": "jpeg", "MPO": "jpeg"}.get(image.format or "")
        image.draft(None, (1, 1))
        image.load()
        if kind:
            stated = _TRUSTED_TYPES.match(address)
            return address_of(data, kind), bool(stated and stated[1].lower() != kind)
        if image.mode.startswith("I;16"):
            image = image.convert("I").point(lambda level: level / 257)
        png = io.BytesIO()
        image.convert("RGBA").save(png, "PNG", compress_level=1, icc_profile=None)
    except (OSError, ValueError, SyntaxError, EOFError):
        return None
    return address_of(png.getvalue(), "png"), True
