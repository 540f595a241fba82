"""HEIC and AVIF. libvips reads the headers of both and the pixels of AVIF; its wheel has no decoder for HEIC."""

import re

import pyvips

from rip_workers.base.notices import Notice
from rip_workers.raster.images.header import Header, exif_fields
from rip_workers.raster.images.picture import Picture, vips_picture
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.images.unpacked import decoded_in_child, decoders
from rip_workers.raster.source import Source

_PLAIN_PRIMARIES, _DISPLAY_P3, _HDR_CURVES = (1, 2, 5, 6), 12, (16, 18)  # numbers of ITU-T H.273


def _opened(source: Source) -> pyvips.Image:
    """Opens the primary image. libheif's own limits are lifted, since they refuse the many tiles of a phone's photo."""
    return pyvips.Image.heifload(str(source.path), access="sequential", fail_on="error", unlimited=True)


def _property(source: Source, pattern: bytes) -> re.Match[bytes] | None:
    """Searches for a box that libvips does not expose. Boxes precede the pixels, the primary image's first."""
    with open(source.path, "rb") as file:
        return re.search(pattern, file.read(1 << 16).partition(b"mdat")[0], re.DOTALL)


def _headers(source: Source) -> list[Header]:
    image = _opened(source)
    if image.get("n-pages") > 1 or _property(source, rb"^.{8,60}(avis|msf1)"):
        text = "the file holds several pictures or an animation, and only its main picture is printed"
        source.warn(Notice("not_printed", text))
    fields = exif_fields(image.get("exif-data") if image.get_typeof("exif-data") else None)
    fields.pop("orientation", None)  # the decoder turns the pixels as the container says, which EXIF only repeats
    if "density" in fields and _property(source, rb"\x09irot[\1\3]"):
        fields["density"] = fields["density"][::-1]
    pixel_bytes = 12 if image.format == "uchar" else 24
    return [Header(image.width, image.height, streams=False, pixel_bytes=pixel_bytes, **fields)]


def _picture(source: Source, header: Header, _lenient: bool) -> Picture:
    image = _opened(source)
    profile = vips_picture(image).profile or _profile_by_number(source)
    if image.get("heif-compression") != "av1":
        image = decoded_in_child(source, header, decoders.heic)
    else:
        bits, depth = image.get("bits-per-sample"), image.format
        if depth == "ushort":  # libvips only shifts deep samples, so white would not reach the maximum
            image = (image * (65535 / ((2**bits - 1) << (16 - bits))) + 0.5).cast(depth)
        if image.hasalpha() and _property(source, rb"\0\0\0[\x0e\x12]prem"):
            image = (image.unpremultiply() + 0.5).cast(depth)
    picture = vips_picture(image)
    if picture.space == "rgb" and profile and profile[16:20] == b"GRAY":  # libvips gives grey as three bands
        picture = vips_picture(image[0].bandjoin(image[3]) if image.bands > 3 else image[0])
    return picture._replace(profile=profile)


def _profile_by_number(source: Source) -> bytes | None:
    """Returns the ICC profile for the file's numeric colour description (nclx), or None for sRGB."""
    found = _property(source, rb"colrnclx\0(.)\0(.)")
    if found and (ord(found[1]) not in (*_PLAIN_PRIMARIES, _DISPLAY_P3) or ord(found[2]) in _HDR_CURVES):
        text = "the image has HDR or wide colours but no ICC profile, and is printed as sRGB; export it as sRGB"
        source.warn(Notice("colour_changed", text))
    elif found and ord(found[1]) == _DISPLAY_P3:
        return pyvips.Operation.call("profile_load", "p3")
    return None


HEIF = ImageReader(_headers, _picture)
