"""The pages of a TIFF. libvips streams the usual ones; tifffile unpacks the others into a scratch file."""

import logging
from typing import Any

import numpy as np
import pyvips
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.raster.images.colour import lab_to_srgb
from rip_workers.raster.images.header import Header, stated_density, unit_per_inch
from rip_workers.raster.images.photoshop import resources_in, spots_in
from rip_workers.raster.images.picture import COLOUR_BANDS, Picture, as_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.sizing import limit_memory
from rip_workers.raster.source import Source

_THUMBNAIL_OR_MASK = 0b101
_ASSOCIATED_ALPHA, _STRAIGHT_ALPHA = 1, 2
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_VIPS_CODECS = {
    COMPRESSION[name]
    for name in ("NONE", "CCITTRLE", "CCITTFAX3", "CCITTFAX4", "LZW", "JPEG", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS")
}
_FORMATS = {"uint8": "uchar", "uint16": "ushort", "uint32": "uint", "float32": "float"}
_SPACES = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK), "grey"),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.PALETTE, *_LAB), "rgb"),
    PHOTOMETRIC.SEPARATED: "cmyk",
}

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def _headers(source: Source) -> list[Header]:
    with tifffile.TiffFile(source.path) as file:
        pages: list[Any] = list(file.pages)
        if not pages:
            raise ValueError("no image directory")
        file.filehandle.seek(file.pages.next_page_offset or 0)
        if any(file.filehandle.read(file.tiff.offsetsize)):
            source.damaged(f"the pages after page {len(pages)} are lost")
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
        directory=page.index,
        **density,
    )


def _vips_reads(page: Any) -> bool:
    """Whether libvips is to decode this page. It could read most tiled ones, but leaves a broken tile black."""
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.compression == COMPRESSION.OJPEG:
        return True
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression != COMPRESSION.JPEG:
        return True
    packed = page.bitspersample in (1, 2, 4) and page.samplesperpixel == 1
    return (
        (packed or page.bitspersample in (8, 16))
        and page.compression in _VIPS_CODECS
        and page.sampleformat == 1
        and not (page.is_tiled or page.photometric in _LAB or (page.planarconfig == 2 and page.samplesperpixel > 1))
    )


def _picture(source: Source, header: Header, lenient: bool) -> Picture:
    with tifffile.TiffFile(source.path) as file:
        page: Any = file.pages[header.directory]
        space, extras = _SPACES[page.photometric], tuple(page.extrasamples)
        ends = (offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True))
        if not lenient and page.compression != COMPRESSION.NONE and max(ends) > file.filehandle.size:
            raise ValueError("the pixel data is truncated")
        alpha = extras[0] in (_ASSOCIATED_ALPHA, _STRAIGHT_ALPHA) if extras else True
        resources = resources_in(bytes(page.tags.valueof("ImageResources", b"")) if len(extras) > alpha else b"")
        # libvips would divide Photoshop's further channels by an associated alpha, as if they were colour.
        if _vips_reads(page) and not (resources and extras[0] == _ASSOCIATED_ALPHA):
            options = {"access": "sequential", "fail_on": "none" if lenient else "error", "unlimited": True}
            image = pyvips.Image.tiffload(str(source.path), page=header.directory, **options)
        else:
            image = _as_shown(_unpacked(page, source), page)
        profile = None if page.photometric in _LAB else page.iccprofile
    if page.photometric == PHOTOMETRIC.PALETTE and image.bands < 3:
        space = "grey"
    if image.bands < COLOUR_BANDS[space]:
        raise ValueError(f"{image.bands} samples for {space}")
    further = [image[band] for band in range(COLOUR_BANDS[space] + alpha, image.bands)]
    spots = spots_in(further, resources, source, after_alpha=alpha)
    if len(further) > len(spots):
        text = "the TIFF has extra channels that are neither colour nor transparency, and they are not printed"
        source.warn(Notice("not_printed", text))
    return as_picture(image, space, alpha=alpha, profile=profile)._replace(spots=spots)


def _unpacked(page: Any, source: Source) -> pyvips.Image:
    """Returns the stored samples, after writing them to a scratch file one strip or tile at a time."""
    planes, _, height, width, bands = page.shaped
    dtype = np.dtype("f4" if page.sampleformat == 3 else "u1" if page.bitspersample <= 8 else page.dtype)
    pixel = bands * dtype.itemsize
    limit_memory(2 * int(np.prod(page.chunks)) * dtype.itemsize, "a TIFF in one piece", source.limits)
    path = source.scratch / "samples"
    path.unlink(missing_ok=True)
    with open(path, "wb") as file:
        file.truncate(planes * height * width * pixel)
        for segment, (plane, _, top, left, _), _ in page.segments(maxworkers=1, buffersize=1 << 22):
            source.check()
            if segment is None:
                raise ValueError("a strip or tile is missing")
            for row, samples in enumerate(segment[0, : height - top, : width - left], plane * height + top):
                file.seek((row * width + left) * pixel)
                file.write(np.ascontiguousarray(samples, dtype).data)
    first, *others = (
        pyvips.Image.rawload(str(path), width, height, bands, offset=offset, format=_FORMATS[dtype.name])
        for offset in range(0, planes * height * width * pixel, height * width * pixel)
    )
    return first.bandjoin(others) if others else first


def _as_shown(stored: pyvips.Image, page: Any) -> pyvips.Image:
    """Converts stored samples to grey, RGB or CMYK with straight alpha, filling 8 or 16 bits."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return stored[0].maplut(pyvips.Image.new_from_array(np.ascontiguousarray(page.colormap.T[None])))
    top = 1 if page.sampleformat == 3 else 2**page.bitspersample - 1
    image = stored / top
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        image = image.linear([-1] + [1] * (image.bands - 1), [1] + [0] * (image.bands - 1))
    elif page.photometric in _LAB:
        image = lab_to_srgb(image, top, signed=page.photometric == PHOTOMETRIC.CIELAB)
    if tuple(page.extrasamples)[:1] == (_ASSOCIATED_ALPHA,):
        end = image.bands - len(page.extrasamples) + 1
        straight = image[:end].unpremultiply(max_alpha=1)
        image = straight.bandjoin(image[end:]) if end < image.bands else straight
    deep = page.bitspersample > 8
    return (image * (65535 if deep else 255) + 0.5).cast("ushort" if deep else "uchar")


TIFF = ImageReader(_headers, _picture)
