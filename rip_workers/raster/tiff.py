"""The pages of a TIFF. libvips streams nearly all; tifffile reads the layouts that it cannot."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyvips
import tifffile
from tifffile import PHOTOMETRIC

from rip_workers.errors import InputError
from rip_workers.raster.image_headers import Header, stated_density, unit_per_inch
from rip_workers.raster.picture import COLOUR_BANDS, Picture, as_picture
from rip_workers.raster.task import Task

_THUMBNAIL_OR_MASK = 0b101
_ASSOCIATED_ALPHA, _STRAIGHT_ALPHA = 1, 2
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_SPACES = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK), "grey"),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.PALETTE, *_LAB), "rgb"),
    PHOTOMETRIC.SEPARATED: "cmyk",
}

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def tiff_headers(path: Path, task: Task) -> list[Header]:
    with tifffile.TiffFile(path) as file:
        pages: list[Any] = list(file.pages)
        if not pages:
            raise ValueError("no image directory")
        file.filehandle.seek(file.pages.next_page_offset)
        if any(file.filehandle.read(file.tiff.offsetsize)):
            task.damaged(f"the pages after page {len(pages)} are lost")
        full = [page for page in pages if not page.subfiletype & _THUMBNAIL_OR_MASK] or pages
        return [_header(page) for page in full]


def _header(page: Any) -> Header:
    if page.photometric not in _SPACES or page.tags.valueof("InkSet", 1) != 1 or page.sampleformat not in (1, 3):
        raise InputError("the TIFF is not grey, RGB, CMYK or Lab with unsigned samples; save it as one of those")
    across, down = (page.tags.valueof(name, (0, 1)) for name in ("XResolution", "YResolution"))
    per_inch = unit_per_inch(page.tags.valueof("ResolutionUnit", 2))
    density = stated_density(across[0] / (across[1] or 1), down[0] / (down[1] or 1), per_inch)
    orientation = int(page.tags.valueof("Orientation", 1))
    two_tones = page.colormap is None or {tuple(entry) for entry in page.colormap.T} <= {(0,) * 3, (65535,) * 3}
    return Header(
        page.imagewidth,
        page.imagelength,
        orientation=orientation if 1 <= orientation <= 8 else 1,
        bilevel=page.bitspersample == 1 and page.samplesperpixel == 1 and two_tones,
        streams=_vips_reads(page),
        index=page.index,
        **density,
    )


def _vips_reads(page: Any) -> bool:
    planar = page.planarconfig == 2 and page.samplesperpixel > 1
    packed = page.bitspersample in (1, 2, 4) and page.samplesperpixel == 1
    return (
        (packed or page.bitspersample in (8, 16) or page.sampleformat == 3)
        and not (planar and page.is_tiled)
        and page.photometric not in _LAB
    )


def tiff_picture(path: Path, header: Header, task: Task, *, fail_on: str) -> Picture:
    with tifffile.TiffFile(path) as file:
        page: Any = file.pages[header.index]
        space, extras = _SPACES[page.photometric], tuple(page.extrasamples)
        if header.streams:
            task.limit_memory(0 if page.planarconfig == 1 else int(np.prod(page.chunks)) * 8, "this TIFF")
            image = pyvips.Image.tiffload(
                str(path), page=header.index, access="sequential", fail_on=fail_on, unlimited=True
            )
        else:
            image = _decoded_whole(page)
        profile = None if page.photometric in _LAB else page.iccprofile
    if image.format in ("float", "double"):
        image = (image * (65535 if page.sampleformat == 3 else 1) + 0.5).cast(
            "ushort" if page.bitspersample > 8 else "uchar"
        )
    if page.photometric == PHOTOMETRIC.PALETTE and image.bands < 3:
        space = "grey"
    alpha = extras[0] in (_ASSOCIATED_ALPHA, _STRAIGHT_ALPHA) if extras else True
    if image.bands < COLOUR_BANDS[space]:
        raise ValueError(f"{image.bands} samples for {space}")
    if image.bands > COLOUR_BANDS[space] + alpha:
        task.warn("the TIFF has extra channels that are neither colour nor transparency, and they are not printed")
    return as_picture(image, space, alpha=alpha, profile=profile)


def _decoded_whole(page: Any) -> pyvips.Image:
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = np.moveaxis(planes[..., 0], 0, -1) if len(planes) > 1 else planes[0]
    top = 1 if page.sampleformat == 3 else 2**page.bitspersample - 1
    if page.photometric == PHOTOMETRIC.PALETTE:
        return pyvips.Image.new_from_array(page.colormap.T[samples[..., 0]])
    image = pyvips.Image.new_from_array(np.ascontiguousarray(samples)) / top
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        image = image.linear([-1] + [1] * (image.bands - 1), [1] + [0] * (image.bands - 1))
    elif page.photometric in _LAB:
        image = _lab_to_srgb(image, top, signed=page.photometric == PHOTOMETRIC.CIELAB)
    if tuple(page.extrasamples)[:1] == (_ASSOCIATED_ALPHA,):
        image = image.unpremultiply(max_alpha=1)
    deep = page.bitspersample > 8
    return (image * (65535 if deep else 255) + 0.5).cast("ushort" if deep else "uchar")


def _lab_to_srgb(image: pyvips.Image, top: int, *, signed: bool) -> pyvips.Image:
    """Takes and gives samples from 0 to 1."""
    chroma = image[1:3] * (256 * top / (top + 1))
    chroma = (chroma >= 127.999).ifthenelse(chroma - 256, chroma) if signed else chroma - 128
    lab = (image[0] * 100).bandjoin(chroma).copy(interpretation="lab")
    rgb = lab.colourspace("rgb16" if top > 255 else "srgb") / (65535 if top > 255 else 255)
    return rgb.bandjoin(image[3:]) if image.bands > 3 else rgb
