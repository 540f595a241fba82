"""What an image file says about its pages, read without decoding them."""

import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from PIL import BmpImagePlugin, GifImagePlugin, Image, JpegImagePlugin, PngImagePlugin

from rip_workers.raster.source import Source

_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT, _ORIENTATION = 282, 283, 296, 274


BmpImagePlugin.BIT2MODE.setdefault(2, ("P", "P;2"))  # Pillow can unpack 2-bit rows but does not expect them in BMP
PngImagePlugin.MAX_TEXT_CHUNK = PngImagePlugin.MAX_TEXT_MEMORY  # Photoshop's metadata often passes the usual 1 MB
warnings.filterwarnings("ignore", module=r"PIL\.(Tiff|Png|Jpeg)ImagePlugin")  # about metadata that is not printed


class Header(NamedTuple):
    width: int
    height: int
    density: tuple[float, float] = (1, 1)  # pixels per inch; without `measured`, only their ratio counts
    measured: bool = False
    orientation: int = 1  # as in EXIF
    bilevel: bool = False
    streams: bool = True
    directory: int = 0  # its place in a TIFF


def stated_density(across: Any, down: Any, per_inch: float | None) -> dict[str, Any]:
    """The Header fields for a density in some unit, of which `per_inch` make an inch (None: no unit)."""
    try:
        across, down = float(across), float(down or across)
    except (TypeError, ValueError, ZeroDivisionError):
        return {}
    if not (0 < across < 1e9 and 0 < down < 1e9):
        return {}
    if per_inch is None or across * per_inch <= 1.5:  # many writers put 1 for "unknown"
        return {"density": (across, down)}
    return {"density": (across * per_inch, down * per_inch), "measured": True}


def unit_per_inch(resolution_unit: Any) -> float | None:
    """For the unit of TIFF and EXIF."""
    return {2: 1.0, 3: 2.54}.get(resolution_unit)


def read_headers(path: Path, kind: str, task: Source) -> list[Header]:
    if kind == "tiff":
        from rip_workers.raster.images.tiff import tiff_headers

        return tiff_headers(path, task)
    if kind == "pnm":
        from rip_workers.raster.images.pnm import pnm_header

        return [pnm_header(path)]
    return [{"png": _png, "jpeg": _jpeg, "gif": _gif, "webp": _webp, "bmp": _bmp}[kind](path, task)]


def _exif(data: bytes | None) -> dict[str, Any]:
    exif = Image.Exif()
    try:
        exif.load(data or b"")
        density = exif.get(_X_RESOLUTION), exif.get(_Y_RESOLUTION), unit_per_inch(exif.get(_RESOLUTION_UNIT, 2))
        orientation = exif.get(_ORIENTATION)
    except (SyntaxError, ValueError, OSError, struct.error):
        return {}
    return stated_density(*density) | ({"orientation": orientation} if orientation in range(1, 9) else {})


def _first_frame_only(task: Source) -> None:
    task.warn("the image is an animation, and only its first frame is printed")


def _black_and_white(image: Image.Image) -> bool:
    if "transparency" in image.info:
        return False
    if image.mode != "P" or image.palette is None:
        return image.mode == "1"
    colours, step = bytes(image.palette.palette), len(image.palette.rawmode or "RGB")
    return {colours[start : start + 3] for start in range(0, len(colours), step)} <= {b"\0\0\0", b"\xff\xff\xff"}


def _png(path: Path, task: Source) -> Header:
    with PngImagePlugin.PngImageFile(path) as image:
        if image.is_animated:
            _first_frame_only(task)
        fields = _exif(image.info.get("exif"))
        if density := image.info.get("dpi") or image.info.get("aspect"):
            fields |= {"measured": False} | stated_density(density[0], density[1], 1 if "dpi" in image.info else None)
        return Header(*image.size, bilevel=_black_and_white(image), streams=not image.info.get("interlace"), **fields)


def _jpeg(path: Path, task: Source) -> Header:
    with JpegImagePlugin.JpegImageFile(path) as image:
        fields = _exif(image.info.get("exif"))
        across, down = image.info.get("jfif_density", (0, 0))
        jfif = stated_density(across, down, {1: 1.0, 2: 2.54}.get(image.info.get("jfif_unit", 0)))
        if jfif.get("measured") or not fields.get("measured"):
            fields |= jfif
        return Header(*image.size, streams=not image.info.get("progressive"), **fields)


def _gif(path: Path, task: Source) -> Header:
    with GifImagePlugin.GifImageFile(path) as image:
        if image.is_animated:
            _first_frame_only(task)
        return Header(*image.size, streams=False)


def _webp(path: Path, task: Source) -> Header:
    import pyvips

    image = pyvips.Image.webpload(str(path))
    fields = image.get_fields()
    if "n-pages" in fields and image.get("n-pages") > 1:
        _first_frame_only(task)
    exif = _exif(image.get("exif-data") if "exif-data" in fields else None)
    return Header(image.width, image.height, streams=False, **exif)


def _bmp(path: Path, task: Source) -> Header:
    with BmpImagePlugin.BmpImageFile(path) as image:
        across, down = image.info.get("dpi", (0, 0))
        return Header(*image.size, bilevel=_black_and_white(image), streams=False, **stated_density(across, down, 1))
