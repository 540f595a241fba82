"""PNG, JPEG, GIF, WebP and BMP. Pillow reads the headers, and libvips the pixels of all but BMP."""

import re
import warnings

import numpy as np
import pyvips
from PIL import BmpImagePlugin, GifImagePlugin, Image, JpegImagePlugin, PngImagePlugin

from rip_workers.base.notices import Notice
from rip_workers.raster.images.header import Header, exif_fields, stated_density
from rip_workers.raster.images.picture import Picture, vips_picture
from rip_workers.raster.images.reader import Decoder, ImageReader
from rip_workers.raster.source import Source

_SLOPPY_JPEG_HEADER = re.compile(r"extraneous bytes before marker 0x(?!d[0-7])|JFIF revision|Invalid SOS parameters")

BmpImagePlugin.BIT2MODE.setdefault(2, ("P", "P;2"))  # Pillow can unpack 2-bit rows but does not expect them in BMP
PngImagePlugin.MAX_TEXT_CHUNK = PngImagePlugin.MAX_TEXT_MEMORY  # Photoshop's metadata often passes the usual 1 MB
warnings.filterwarnings("ignore", module=r"PIL\.(Tiff|Png|Jpeg)ImagePlugin")  # about metadata that is not printed


def _first_frame_only(source: Source) -> None:
    source.warn(Notice("not_printed", "the image is an animation, and only its first frame is printed"))


def _black_and_white(image: Image.Image) -> bool:
    if "transparency" in image.info:
        return False
    if image.mode != "P" or image.palette is None:
        return image.mode == "1"
    colours, step = bytes(image.palette.palette), len(image.palette.rawmode or "RGB")
    return {colours[start : start + 3] for start in range(0, len(colours), step)} <= {b"\0\0\0", b"\xff\xff\xff"}


def _png_header(source: Source) -> list[Header]:
    with PngImagePlugin.PngImageFile(source.path) as image:
        if image.is_animated:
            _first_frame_only(source)
        fields = exif_fields(image.info.get("exif"))
        density = image.info.get("dpi") or image.info.get("aspect")
        if density:
            fields |= {"measured": False} | stated_density(density[0], density[1], 1 if "dpi" in image.info else None)
        return [Header(*image.size, bilevel=_black_and_white(image), streams=not image.info.get("interlace"), **fields)]


def _jpeg_header(source: Source) -> list[Header]:
    with JpegImagePlugin.JpegImageFile(source.path) as image:
        fields = exif_fields(image.info.get("exif"))
        across, down = image.info.get("jfif_density", (0, 0))
        jfif = stated_density(across, down, {1: 1.0, 2: 2.54}.get(image.info.get("jfif_unit", 0)))
        if jfif.get("measured") or not fields.get("measured"):
            fields |= jfif
        return [Header(*image.size, streams=not image.info.get("progressive"), **fields)]


def _gif_header(source: Source) -> list[Header]:
    with GifImagePlugin.GifImageFile(source.path) as image:
        if image.is_animated:
            _first_frame_only(source)
        return [Header(*image.size, streams=False)]


def _webp_header(source: Source) -> list[Header]:
    image = pyvips.Image.webpload(str(source.path))
    fields = image.get_fields()
    if "n-pages" in fields and image.get("n-pages") > 1:
        _first_frame_only(source)
    exif = exif_fields(image.get("exif-data") if "exif-data" in fields else None)
    return [Header(image.width, image.height, streams=False, **exif)]


def _bmp_header(source: Source) -> list[Header]:
    with BmpImagePlugin.BmpImageFile(source.path) as image:
        across, down = image.info.get("dpi", (0, 0))
        return [Header(*image.size, bilevel=_black_and_white(image), streams=False, **stated_density(across, down, 1))]


def _load(loader: str, source: Source, fail_on: str) -> pyvips.Image:
    options = {"unlimited": True} if loader in ("pngload", "jpegload") else {}
    return getattr(pyvips.Image, loader)(str(source.path), access="sequential", fail_on=fail_on, **options)


def _decoder(loader: str) -> Decoder:
    return lambda source, _header, lenient: vips_picture(_load(loader, source, "none" if lenient else "error"))


def _jpeg_picture(source: Source, _header: Header, lenient: bool) -> Picture:
    return vips_picture(_load("jpegload", source, "none" if lenient else _jpeg_strictness(source)))


def _jpeg_strictness(source: Source) -> str:
    """Returns the `fail_on` level for libvips.

    The decoder only warns when it skips corrupt data, so warnings count as failures, unless the header alone causes
    one.
    """
    try:
        pyvips.Region.new(_load("jpegload", source, "warning")).fetch(0, 0, 1, 1)
    except pyvips.Error as error:
        if _SLOPPY_JPEG_HEADER.search(error.detail):
            source.warn(Notice("repaired", "a fault in the JPEG's header was repaired"))
            return "error"
    return "warning"


def _bmp_picture(source: Source, _header: Header, _lenient: bool) -> Picture:
    with BmpImagePlugin.BmpImageFile(source.path) as image:
        mode = "L" if image.mode in ("1", "L") else "RGBA" if image.mode == "RGBA" else "RGB"
        return vips_picture(pyvips.Image.new_from_array(np.asarray(image.convert(mode))))


PNG = ImageReader(_png_header, _decoder("pngload"))
JPEG = ImageReader(_jpeg_header, _jpeg_picture, holds_drawings=False)
GIF = ImageReader(_gif_header, _decoder("gifload"))
WEBP = ImageReader(_webp_header, _decoder("webpload"))
BMP = ImageReader(_bmp_header, _bmp_picture)
