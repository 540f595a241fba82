"""HEIC, AVIF and JPEG 2000."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import pyvips
from PIL import Image, ImageOps

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from tests.raster.artwork import encoded, noise, piped, swapped_profile
from tests.raster.running import rip

GREY = np.kron(np.array([[0, 60, 120], [180, 255, 30]], np.uint8), np.ones((32, 32), np.uint8))
RGB = np.dstack([GREY, GREY[::-1], ~GREY])


def heic(pixels, **options):
    file, mode = io.BytesIO(), {1: "L", 3: "RGB", 4: "RGBA"}[np.atleast_3d(pixels).shape[2]]
    image = pillow_heif.from_bytes(mode + ";16" * (pixels.itemsize - 1), pixels.shape[1::-1], pixels.tobytes())
    image.save(file, quality=-1, chroma=444, **options)
    return file.getvalue()


def avif(pixels, **options):
    return encoded(pixels, "AVIF", quality=100, subsampling="4:4:4", **options)


def box(kind, content):
    return struct.pack(">I4s", len(content) + 8, kind) + content


def jp2(pixels, *boxes, icc_profile=None):
    """Returns a JP2 file with further boxes in its header."""
    bands, stream = np.atleast_3d(pixels).shape[2], imagecodecs.jpeg2k_encode(pixels, codecformat="j2k")
    colour = b"\2\0\0" + icc_profile if icc_profile else struct.pack(">B2xI", 1, 17 if bands < 3 else 16)
    header = box(b"ihdr", struct.pack(">2IH4B", *pixels.shape[:2], bands, 7, 7, 0, 0)) + box(b"colr", colour)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return start + box(b"jp2h", header + b"".join(boxes)) + box(b"jp2c", stream)


def near(one, other, within=3):
    return one.shape == other.shape and np.abs(one.astype(int) - other).max() <= within


EACH = pytest.mark.parametrize("write", [heic, avif, jp2])


@EACH
@pytest.mark.parametrize("pixels", [GREY, RGB, np.dstack([RGB, GREY[:, ::-1]])], ids=["grey", "RGB", "RGBA"])
def test_it_prints_as_a_png_does(write, pixels):
    assert near(rip(write(pixels)).ink, rip(encoded(pixels, "PNG")).ink)


@EACH
def test_grey_is_black_ink_alone(write):
    ink = rip(write(GREY), inks="CMYK").ink
    assert near(ink[..., 3], ~GREY, 1) and not ink[..., :3].any()


@EACH
def test_a_profile_is_applied_once(write):
    expected = rip(encoded(RGB, "PNG", icc_profile=swapped_profile())).ink
    assert near(rip(write(RGB, icc_profile=swapped_profile())).ink, expected) and not near(
        rip(write(RGB)).ink, expected
    )


@EACH
def test_damage_and_limits(write):
    file = write(noise(64, 96, 3))
    for length in (40, len(file) // 2, len(file) - 9):
        with pytest.raises(InputError, match="damaged"):
            rip(file[:length])
    with pytest.raises(InputError, match="RIP_MAX_MEMORY"):
        rip(file, limits=Limits(max_memory=50_000))
    with pytest.raises(InputError, match="RIP_MAX_PIXELS"):
        rip(file, limits=Limits(max_pixels=5000))


@pytest.mark.parametrize("write", [heic, avif])
@pytest.mark.parametrize("orientation", [2, 3, 5, 6, 8])
def test_a_photograph_is_turned_once_and_has_its_resolution(write, orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 282: 36, 283: 24, 296: 2})
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(encoded(GREY, "PNG", exif=exif))))
    black = rip(write(GREY, exif=exif.tobytes())).black
    assert black.shape == (192, 192)
    down, across = (64, 96) if orientation > 4 else (96, 64)
    assert near(black[32::down, 32::across], ~np.asarray(upright)[16::32, 16::32])


def test_premultiplied_alpha_is_applied_once():
    pixels = np.dstack([RGB, GREY[:, ::-1]])
    assert near(rip(avif(pixels, alpha_premultiplied=True)).ink, rip(encoded(pixels, "PNG")).ink)


def test_colours_that_are_named_by_number():
    p3 = rip(encoded(RGB, "PNG", icc_profile=pyvips.Operation.call("profile_load", "p3"))).ink
    assert near(rip(heic(RGB, color_primaries=12, transfer_characteristics=13)).ink, p3)
    assert not near(rip(heic(RGB)).ink, p3)
    assert "HDR" in rip(heic(RGB, color_primaries=9, transfer_characteristics=16)).warnings


DEEP = {
    "HEIC": lambda: heic(np.dstack([GREY] * 3) * np.uint16(257)),
    "AVIF": lambda: imagecodecs.avif_encode((GREY * (1023 / 255)).round().astype("u2"), bitspersample=10),
    "JP2": lambda: imagecodecs.jpeg2k_encode(GREY * np.uint16(257)),
    "12 bits": lambda: piped(b"P5 96 64 4095\n" + (GREY * (4095 / 255)).round().astype(">u2").tobytes(), "pamtojpeg2k"),
    "signed": lambda: imagecodecs.jpeg2k_encode((GREY.astype(int) * 257 - 32768).astype("i2"), codecformat="j2k"),
}


@pytest.mark.parametrize("name", DEEP)
def test_deep_samples_reach_from_paper_to_solid(name):
    black = rip(DEEP[name]()).black
    assert near(black, ~GREY * np.uint16(257), 64) and (black.min(), black.max()) == (0, 65535)


def test_jpeg_2000_in_cmyk_with_a_palette_and_with_a_resolution():
    cmyk = noise(40, 40, 4)
    file = imagecodecs.jpeg2k_encode(cmyk, colorspace=imagecodecs.JPEG2K.CLRSPC.CMYK, mct=False)
    assert np.array_equal(rip(file, inks="CMYK").ink, cmyk)
    palette = box(b"pclr", b"\1\0\1\7" + bytes(range(255, -1, -1))) + box(b"cmap", b"\0\0\1\0")
    assert np.array_equal(rip(jp2(GREY, palette)).black, GREY)
    density = box(b"res ", box(b"resc", struct.pack(">4H2b", 36, 254, 24, 254, 4, 4)))
    assert rip(jp2(GREY, density)).black.shape == (128, 288)


def test_of_an_animation_the_first_picture_is_printed():
    result = rip(avif(GREY, save_all=True, append_images=[Image.fromarray(~GREY)]))
    assert near(result.black, ~GREY) and "animation" in result.warnings


@pytest.mark.parametrize("start", [b"", box(b"jP  ", b"\r\n\x87\n")])
def test_a_video_is_refused(start):
    with pytest.raises(InputError, match="is a video"):
        rip(start + box(b"ftyp", (b"mjp2" if start else b"isom") + b"\0\0\0\0iso2mp41") + box(b"mdat", bytes(99)))
