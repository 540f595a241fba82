"""What an image file says about its pages, read without decoding them."""

import struct
from typing import Any, NamedTuple

from PIL import Image

_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT, _ORIENTATION = 282, 283, 296, 274


class Header(NamedTuple):
    width: int
    height: int
    density: tuple[float, float] = (1, 1)  # pixels per inch; without `measured`, only their ratio counts
    measured: bool = False
    orientation: int = 1  # as in EXIF
    bilevel: bool = False
    streams: bool = True
    directory: int = 0  # its index in a file of several pages
    pixel_bytes: int = 8  # the memory that a pixel takes, if it does not stream


def stated_density(across: Any, down: Any, per_inch: float | None) -> dict[str, Any]:
    """Returns the Header fields for a density in some unit, of which `per_inch` make an inch (None: no unit)."""
    try:
        across, down = float(across), float(down or across)
    except (TypeError, ValueError, ZeroDivisionError):
        return {}
    if not (0 < across < 1e9 and 0 < down < 1e9):
        return {}
    if per_inch is None or across * per_inch <= 1.5:  # many writers put 1 for "unknown"
        return {"density": (across, down)}
    return {"density": (across * per_inch, down * per_inch), "measured": True}


def exif_fields(data: bytes | None) -> dict[str, Any]:
    """Returns the Header fields for the density and orientation in an EXIF block."""
    exif = Image.Exif()
    try:
        exif.load(data or b"")
        density = exif.get(_X_RESOLUTION), exif.get(_Y_RESOLUTION), unit_per_inch(exif.get(_RESOLUTION_UNIT, 2))
        orientation = exif.get(_ORIENTATION)
    except (SyntaxError, ValueError, OSError, struct.error):
        return {}
    return stated_density(*density) | ({"orientation": orientation} if orientation in range(1, 9) else {})


def unit_per_inch(resolution_unit: Any) -> float | None:
    """Returns how many of a TIFF's or EXIF's resolution unit make an inch, or None if it is no length."""
    return {2: 1.0, 3: 2.54}.get(resolution_unit)
