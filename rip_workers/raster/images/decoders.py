"""Opens one page of an image file as a Picture, to be read from top to bottom."""

import re
from pathlib import Path

import numpy as np
import pyvips
from PIL import BmpImagePlugin

from rip_workers.raster.images.header import Header
from rip_workers.raster.images.picture import Picture, as_picture, decoding
from rip_workers.raster.images.pnm import pnm_picture
from rip_workers.raster.source import Source

_SLOPPY_JPEG_HEADER = re.compile(r"extraneous bytes before marker 0x(?!d[0-7])|JFIF revision|Invalid SOS parameters")


def open_picture(path: Path, kind: str, header: Header, task: Source, *, lenient: bool = False) -> Picture:
    """With `lenient`, the decoder makes what it can of damaged data."""
    fail_on = "none" if lenient else _jpeg_strictness(path, task) if kind == "jpeg" else "error"
    with decoding():
        if kind == "tiff":
            from rip_workers.raster.images.tiff import tiff_picture

            return tiff_picture(path, header, task, lenient=lenient)
        if kind == "pnm":
            return pnm_picture(path, task)
        image = _bmp(path) if kind == "bmp" else _vips(path, kind, fail_on)
        space = "cmyk" if image.interpretation == "cmyk" else "grey" if image.bands < 3 else "rgb"
        profile = image.get("icc-profile-data") if image.get_typeof("icc-profile-data") else None
        return as_picture(image, space, alpha=True, profile=profile)


def _jpeg_strictness(path: Path, task: Source) -> str:
    """The decoder only warns when it skips corrupt data, so warnings must fail, unless the header already gives one."""
    try:
        pyvips.Region.new(_vips(path, "jpeg", "warning")).fetch(0, 0, 1, 1)
    except pyvips.Error as error:
        if _SLOPPY_JPEG_HEADER.search(error.detail):
            task.warn("a fault in the JPEG's header was repaired")
            return "error"
    return "warning"


def _vips(path: Path, kind: str, fail_on: str) -> pyvips.Image:
    options = {"unlimited": True} if kind in ("png", "jpeg") else {}
    return getattr(pyvips.Image, f"{kind}load")(str(path), access="sequential", fail_on=fail_on, **options)


def _bmp(path: Path) -> pyvips.Image:
    with BmpImagePlugin.BmpImageFile(path) as image:
        mode = "L" if image.mode in ("1", "L") else "RGBA" if image.mode == "RGBA" else "RGB"
        return pyvips.Image.new_from_array(np.asarray(image.convert(mode)))
