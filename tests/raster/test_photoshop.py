"""PSD and PSB as psd-tools writes them, and the spot channels of PSD and TIFF."""

import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image
from psd_tools.constants import ColorMode, Compression
from psd_tools.psd import PSD
from psd_tools.psd.color_mode_data import ColorModeData
from psd_tools.psd.header import FileHeader
from psd_tools.psd.image_data import ImageData
from psd_tools.psd.image_resources import ImageResource, ImageResources
from psd_tools.psd.layer_and_mask import (
    ChannelDataList,
    ChannelImageData,
    ChannelInfo,
    LayerAndMaskInformation,
    LayerInfo,
    LayerRecord,
    LayerRecords,
)

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from tests.raster.artwork import encoded, noise, swapped_profile
from tests.raster.running import rgba, rip

GREY, DEEP, INK = noise(12, 19), noise(12, 19, dtype=np.uint16), noise(19, 12).T
PAPER = np.full_like(GREY, 255)
CYAN, RED = (2, 0, 65535, 65535, 65535), (0, 65535, 0, 0, 0)


def blocks(resources):
    return ImageResources([(key, ImageResource(key=key, name="ab", data=data)) for key, data in resources.items()])


def psd(mode, planes, resources=None, *, packing="RLE", version=1, layers=0, palette=b"", bits=None, lowest=None):
    height, width = planes[0].shape
    header = FileHeader(b"8BPS", version, len(planes), height, width, bits or 8 * planes[0].itemsize, ColorMode[mode])
    rows = [np.packbits(plane, axis=1) if bits else plane.astype(plane.dtype.newbyteorder(">")) for plane in planes]
    data = ImageData(Compression[packing])
    data.set_data([plane.tobytes() for plane in rows], header)
    records = LayerRecords([lowest or LayerRecord()])
    info = LayerInfo(layers, records, ChannelImageData([ChannelDataList()])) if layers else None
    return PSD(header, ColorModeData(palette), blocks(resources or {}), LayerAndMaskInformation(info), data).tobytes()


def channels(*described):
    """Returns the resources for channels given as name, colour and kind."""
    names = b"".join(struct.pack(">I", len(name) + 1) + f"{name}\0".encode("utf-16-be") for name, _, _ in described)
    displays = b"".join(struct.pack(">6HB", *colour, 100, kind) for _, colour, kind in described)
    return {1045: names, 1077: b"\0\0\0\1" + displays}


def tiff(mode, planes, resources, alpha=(), **options):
    photometric, count = {"GRAYSCALE": ("minisblack", 1), "RGB": ("rgb", 3), "CMYK": ("separated", 4)}[mode]
    planes = [~plane if mode == "CMYK" and index < 4 else plane for index, plane in enumerate(planes)]
    tags = [(34377, 7, None, blocks(resources).tobytes()[4:], True)]
    extras = [*alpha, *[0] * (len(planes) - count - len(alpha))]
    file, options = io.BytesIO(), {"planarconfig": "contig"} | options
    pixels = np.stack(planes, axis=2 if options["planarconfig"] == "contig" else 0)
    tifffile.imwrite(file, pixels, photometric=photometric, extrasamples=extras, extratags=tags, **options)
    return file.getvalue()


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("packing", ["RAW", "RLE", "ZIP", "ZIP_WITH_PREDICTION"])
@pytest.mark.parametrize("grey", [GREY, DEEP], ids=["8", "16"])
def test_every_packing_keeps_its_samples_and_is_refused_if_cut(grey, packing, version):
    file = psd("CMYK", [grey, grey // 2, ~grey, grey // 3], packing=packing, version=version)
    assert np.array_equal(rip(file, inks="CMYK").ink, ~np.dstack([grey, grey // 2, ~grey, grey // 3]))
    for length in (20, 36, len(file) - 30):
        with pytest.raises(InputError, match="damaged"):
            rip(file[:length])
    rest = rip(file[:-30], inks="CMYK", allow_damaged=True)
    assert np.array_equal(rest.ink[..., 0], ~grey) and not rest.black[-1].any() and "damaged" in rest.warnings


def test_the_other_modes():
    assert np.array_equal(rip(psd("GRAYSCALE", [GREY])).black, ~GREY)
    dots = rip(psd("BITMAP", [GREY > 99], bits=1))
    assert dots.pages[0].prescreened and np.array_equal(dots.black > 0, GREY > 99)
    duotone = rip(psd("DUOTONE", [GREY], palette=b"inks"))
    assert np.array_equal(duotone.black, ~GREY) and "duotone" in duotone.warnings
    indexed = psd("INDEXED", [GREY], {1047: bytes([0, GREY[0, 0]])}, palette=bytes(range(255, -1, -1)) * 3)
    assert np.array_equal(rip(indexed).black, np.where(GREY[0, 0] == GREY, 0, GREY))
    lab = rgba(psd("LAB", [PAPER // 255 * value for value in (138, 209, 198)]), lambda *sizes: sizes[2])
    assert np.abs(lab[0, 0].astype(int) - (255, 0, 0, 255)).max() <= 3
    light = psd("RGB", [np.array([[0, 0.214, 1, 9]], np.float32)] * 3, packing="ZIP_WITH_PREDICTION")
    assert (rip(light).black[0] / 65535).round(2).tolist() == [1, 0.5, 0, 0]


def test_resolution_profile_and_limits():
    resources = {1005: struct.pack(">I2HI2H", 36 << 16, 2, 2, 24 << 16, 2, 2), 1039: swapped_profile()}
    file = psd("RGB", [GREY, INK, PAPER], resources)
    twin = encoded(np.dstack([GREY, INK, PAPER]), "TIFF", dpi=(36, 24), icc_profile=swapped_profile())
    assert np.array_equal(rip(file, inks="CMYK").ink, rip(twin, inks="CMYK").ink) and rip(file).black.shape == (36, 38)
    with pytest.raises(InputError, match="RIP_MAX_PIXELS"):
        rip(file[:-50], limits=Limits(max_pixels=200))


def test_transparency_is_applied_once_and_a_selection_never():
    on_white = np.asarray(Image.composite(*map(Image.fromarray, (GREY, PAPER, INK))))
    clear = psd("GRAYSCALE", [on_white, INK], layers=-1)
    assert np.abs(rip(clear).black.astype(int) - ~on_white).max() <= 1
    shown = rgba(clear, lambda *sizes: sizes[2])
    assert np.array_equal(shown[..., 3], INK) and np.abs(shown[..., 0].astype(int) - GREY)[INK > 128].max() <= 1
    assert np.array_equal(rip(psd("GRAYSCALE", [0 * GREY, INK])).black, INK)  # flat, and not blended with white
    for write in (psd, tiff):
        result = rip(write("GRAYSCALE", [GREY, INK], channels(("Alpha 1", RED, 0))), inks="K,all")
        assert np.array_equal(result.ink[..., 3:], ~GREY[..., None]) and "not printed" in result.warnings


def test_layers_without_a_composite_are_not_printed_in_silence():
    without = {1057: b"\0\0\0\1\0" + bytes(12)}
    with pytest.raises(InputError, match="Maximize compatibility"):
        rip(psd("RGB", [PAPER] * 3, without, layers=1))
    assert "Maximize compatibility" in rip(psd("RGB", [PAPER] * 3, layers=1)).warnings
    assert "Maximize" not in rip(psd("RGB", [GREY] * 3, layers=1)).warnings + rip(psd("RGB", [PAPER] * 3)).warnings


WRITERS = {
    "PSD": psd,
    "TIFF": tiff,
    "LZW": lambda *parts: tiff(*parts, compression="lzw", predictor=True),
    "planar": lambda *parts: tiff(*parts, planarconfig="separate"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("mode", ["GRAYSCALE", "RGB", "CMYK"])
@pytest.mark.parametrize("grey", [GREY, DEEP], ids=["8", "16"])
def test_spot_channels_become_plates(writer, mode, grey):
    colour = [grey] * {"GRAYSCALE": 1, "RGB": 3, "CMYK": 4}[mode]
    described = channels(("Weiß", RED, 2), ("Alpha 1", RED, 1), ("Varnish", CYAN, 2))
    result = rip(WRITERS[writer](mode, [*colour, ~grey[::-1], grey, ~(grey // 2)], described), inks="CMYK,VARNISH,all")
    assert result.pages[0].channels[4:] == ("VARNISH", "Weiß") and result.pages[0].spot_colours["Weiß"] == (255, 0, 0)
    assert np.array_equal(result.ink[..., 4:], np.dstack([grey // 2, grey[::-1]]))
    assert np.array_equal(result.ink[..., :4], rip(psd(mode, colour), inks="CMYK").ink)


@pytest.mark.parametrize("write", [psd, tiff])
def test_a_spot_is_placed_with_the_picture(write):
    file = write("GRAYSCALE", [GREY, GREY], channels(("White", RED, 2)))
    ink = rip(file, inks="K,White,Gold", rotate=90, mirror=True, width="30pt").ink[..., 3:]
    assert np.array_equal(ink[..., 1], rip(encoded(GREY, "PNG"), rotate=90, mirror=True, width="30pt").black)
    assert np.array_equal(ink[..., 0], ink[..., 1]) and not ink[..., 2].any()


@pytest.mark.parametrize("write", [psd, tiff])
def test_a_spot_that_is_not_asked_for_is_process_colour(write):
    file = write("GRAYSCALE", [PAPER, ~INK], channels(("Sky", CYAN, 2)))
    result = rip(file, inks="CMYK")
    assert np.array_equal(result.ink[..., 0], INK) and not result.ink[..., 1:].any() and "'Sky'" in result.warnings
    assert np.abs(rip(file).black - INK * 0.3).max() < 1.5
    red, _, blue, _ = rgba(file, lambda *sizes: sizes[2])[INK > 230][0]
    assert red < 60 and blue > 200


@pytest.mark.parametrize("alpha", [None, 1, 2], ids=["PSD", "associated", "straight"])
@pytest.mark.parametrize("listed", [[], [("Transparency", RED, 1)]], ids=["", "listed"])
def test_transparency_leaves_a_spot_alone(alpha, listed):
    planes = [*[0 * GREY if alpha else ~GREY] * 3, GREY, ~INK]
    described = channels(*listed, ("White", RED, 2))
    file = tiff("RGB", planes, described, [alpha]) if alpha else psd("RGB", planes, described, layers=-1)
    assert np.array_equal(rip(file, inks="K,White").ink[..., 3:], np.dstack([GREY, INK]))


def test_other_ways_to_describe_a_spot():
    def looks(resources, inks="K,all"):
        return rip(tiff("GRAYSCALE", [PAPER, INK], {1006: b"\2W1"} | resources), inks=inks).pages[0].spot_colours

    assert looks({}) == {} and looks({}, "K,w1") == {"w1": (0, 0, 0)}
    assert looks({1007: struct.pack(">6HBx", 1, 21845, 65535, 65535, 0, 100, 2)}) == {"W1": (0, 255, 0)}
    book = channels(("Pantone", (3000, 1, 2, 3, 4), 2))
    alternate = {1053: struct.pack(">I", 7), 1067: struct.pack(">2HI5h", 1, 1, 7, 7, 2957, 6830, -11203, 0)}
    assert np.abs(np.subtract(looks(book | alternate)["Pantone"], (0, 0, 255))).max() <= 2


def test_every_channel_of_a_multichannel_document_is_an_ink():
    result = rip(psd("MULTICHANNEL", [~GREY, ~INK], channels(("Magenta", RED, 2), ("Gold", RED, 1))), inks="CMYK,all")
    assert np.array_equal(result.ink, np.dstack([0 * GREY, GREY, 0 * GREY, 0 * GREY, INK]))


COVER = np.where(INK < 60, 0, INK)


def shown(file):
    return rgba(file, lambda *sizes: sizes[2]).astype(int)


@pytest.mark.parametrize("blend", ["none", "black", "white"])
@pytest.mark.parametrize("described", [{}, {1006: b""}, {1006: b"\x0cTransparency"}], ids=["bare", "empty", "named"])
def test_transparency_that_the_layer_count_does_not_mark(blend, described):
    cover = np.where(INK < 60, INK // 30 * 20, INK)
    tone = {"none": 200.0 * (cover > 0), "black": cover / 255 * 200, "white": 255 - cover / 255 * 55}[blend]
    file = psd("RGB", [tone.round().astype(np.uint8)] * 3 + [cover], described, layers=1)
    assert np.array_equal(shown(file)[..., 3], cover) and np.abs(shown(file)[cover > 99, :3] - 200).max() <= 2
    assert not rip(file).black[cover == 0].any() and "selection" not in rip(file).warnings


def test_a_selection_in_a_file_with_layers_is_not_transparency():
    dark = np.where(COVER > 0, GREY, 0)
    background = LayerRecord(bottom=12, right=19, channel_info=[ChannelInfo(0, 2)])
    for tone, file in (
        (dark, psd("GRAYSCALE", [dark, COVER], channels(("Alpha 1", RED, 0)), layers=1)),
        (dark, psd("GRAYSCALE", [dark, COVER], layers=1, lowest=background)),
        (GREY, psd("GRAYSCALE", [GREY, COVER], layers=1)),
    ):
        result = rip(file)
        assert np.array_equal(result.black, ~tone) and "selections" in result.warnings
    assert "selection" not in rip(psd("GRAYSCALE", [GREY, PAPER], layers=1, lowest=background)).warnings
    background.flags.visible = False
    assert np.array_equal(shown(psd("GRAYSCALE", [dark, COVER], layers=1, lowest=background))[..., 3], COVER)


def test_a_logo_of_one_tone_on_a_clear_ground_is_no_missing_composite():
    assert "flat tone" not in rip(psd("RGB", [PAPER] * 3 + [COVER], layers=-1)).warnings
    assert "flat tone" not in rip(psd("RGB", [~PAPER] * 3 + [COVER], layers=1)).warnings
    assert "flat tone" not in rip(psd("RGB", [PAPER] * 3, {1057: b"\0\0\0\1\1" + bytes(12)}, layers=1)).warnings
    assert "flat tone" in rip(psd("RGB", [PAPER] * 3 + [~PAPER], layers=-1)).warnings


@pytest.mark.parametrize("write", [psd, tiff])
@pytest.mark.parametrize(("name", "plate", "process"), [("yellow", "yellow", 2), ("Black", "Black spot", 3)])
def test_a_spot_with_the_name_of_a_process_ink(write, name, plate, process):
    file = write("CMYK", [PAPER] * 4 + [~INK], channels((name, RED, 2)))
    for inks, expected in (("CMYK,all", plate), (f"CMYK,{name} spot", f"{name} spot")):
        result = rip(file, inks=inks)
        assert result.pages[0].channels[4:] == (expected,) and "spot colour" not in result.warnings
        assert np.array_equal(result.ink[..., 4], INK) and not result.ink[..., :4].any()
    joined = rip(file, inks="CMYK")
    assert np.array_equal(joined.ink[..., process], INK) and f"name it as '{name} spot'" in joined.warnings


def test_a_multichannel_document_has_spots_named_as_colours():
    result = rip(psd("MULTICHANNEL", [~GREY, ~INK], channels(("yellow", RED, 2), ("blue", RED, 2))), inks="CMYK,all")
    assert result.pages[0].channels[4:] == ("yellow", "blue") and not result.ink[..., :4].any()
