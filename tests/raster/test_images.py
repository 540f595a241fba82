import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from rip_workers.base.errors import InputError
from rip_workers.raster import bands, page
from tests.raster.artwork import encoded, noise, piped
from tests.raster.running import rip

GREY, DEEP, RGB = noise(33, 47), noise(33, 47, dtype=np.uint16), noise(33, 47, 3)
DOTS = GREY > 127


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(page, "_CHUNK_PIXELS", 200)
    monkeypatch.setattr(bands, "_TURN_BYTES", 1000)
    monkeypatch.setattr(bands, "_IN_MEMORY_BYTES", 100)


def tiff(*pages, bigtiff=False, byteorder=None, **options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file, bigtiff=bigtiff, byteorder=byteorder) as writer:
        for pixels in pages:
            writer.write(pixels, metadata=None, **options)
    return file.getvalue()


def pgm(pixels, top):
    return b"P5\n# a comment\n47 33\n%d\n" % top + pixels.astype(">u2" if top > 255 else "u1").tobytes()


def three(pixels):
    return np.stack([pixels] * 3, axis=2)


def planar(pixels, **options):
    return tiff(np.stack([pixels] * 3), photometric="rgb", planarconfig="separate", **options)


GREYS = {
    **{kind: lambda kind=kind: encoded(GREY, kind) for kind in ("PNG", "TIFF", "BMP", "GIF", "PPM")},
    **{f"RGB {kind}": lambda kind=kind: encoded(three(GREY), kind) for kind in ("PNG", "TIFF", "BMP", "PPM")},
    "WebP": lambda: encoded(GREY, "WEBP", lossless=True),
    "interlaced PNG": lambda: piped(pgm(GREY, 255), "pnmtopng", "-interlace"),
    "palette PNG": lambda: encoded(Image.fromarray(GREY).convert("P"), "PNG"),
    "palette TIFF": lambda: tiff(~GREY, photometric="palette", colormap=[np.arange(65535, -1, -257, dtype="u2")] * 3),
    "plain PGM": lambda: piped(pgm(GREY, 255), "pnmtoplainpnm"),
    "PAM": lambda: piped(pgm(GREY, 255), "pamtopam"),
    "tiled": lambda: tiff(GREY, tile=(16, 16), compression="lzw"),
    "planar": lambda: planar(GREY, rowsperstrip=5),
    "tiled planar": lambda: planar(GREY, tile=(16, 16)),
    "BigTIFF": lambda: tiff(GREY, bigtiff=True, compression="zlib", predictor=True),
    "zstd TIFF": lambda: tiff(GREY, compression="zstd"),
    "LZMA TIFF": lambda: tiff(GREY, compression="lzma"),
    "white is zero": lambda: tiff(~GREY, photometric="miniswhite"),
}


@pytest.mark.parametrize("name", GREYS)
def test_untagged_grey_keeps_its_values(name, small_chunks):
    assert np.array_equal(rip(GREYS[name](), width="47pt").black, ~GREY)


DEEPS = {
    "PNG": lambda: imagecodecs.png_encode(DEEP),
    "RGB PNG": lambda: imagecodecs.png_encode(three(DEEP)),
    "TIFF": lambda: tiff(DEEP),
    "big-endian": lambda: tiff(DEEP, byteorder=">"),
    "white is zero": lambda: tiff(~DEEP, photometric="miniswhite"),
    "tiled planar": lambda: planar(DEEP, tile=(16, 16)),
    "float": lambda: tiff((DEEP / 65535).astype(np.float32)),
    "half-way float RGB": lambda: tiff(three(DEEP / 65535).astype(np.float32), photometric="rgb"),
    "32 bits": lambda: tiff(DEEP.astype(np.uint32) * 65537),
    "PGM": lambda: pgm(DEEP, 65535),
}


@pytest.mark.parametrize("name", DEEPS)
def test_sixteen_bits_are_kept(name):
    black = rip(DEEPS[name]()).black
    assert black.dtype == np.uint16 and np.array_equal(black, ~DEEP)


@pytest.mark.parametrize(
    ("top", "converter"),
    [
        (3, "cat"),
        (15, "cat"),
        (100, "cat"),
        (1023, "cat"),
        (15, "pnmtoplainpnm"),
        (3, "pnmtopng"),
        (15, "pnmtopng"),
        (15, "ppmtobmp"),
    ],
)
def test_other_depths_are_scaled(top, converter):
    levels = DEEP % (top + 1)
    black = rip(piped(pgm(levels, top), converter), width="47pt").black
    assert np.abs(black / np.iinfo(black.dtype).max - (1 - levels / top)).max() < 0.003


@pytest.mark.parametrize("bits", [2, 4, 6, 12])
@pytest.mark.parametrize("photometric", [0, 1])
def test_packed_tiff_depths(bits, photometric):
    levels = DEEP % 2**bits
    rows = np.packbits((levels[..., None] >> np.arange(bits)[::-1] & 1).reshape(33, -1).astype(np.uint8), axis=1)
    tags = {256: 47, 257: 33, 258: bits, 259: 1, 262: photometric, 273: 110, 278: 33, 279: rows.size}
    directory = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    black = rip(b"II*\0\x08\0\0\0\x08\0" + directory + bytes(4) + rows.tobytes()).black
    assert np.abs(black / np.iinfo(black.dtype).max - abs(photometric - levels / (2**bits - 1))).max() < 0.003


def test_lab():
    lab = np.array([[[255, 0, 0], [0, 0, 0], [138, 81, 70], [75, 68, 256 - 112]]], np.uint8)
    rgb = np.array([[[255, 255, 255], [0, 0, 0], [255, 0, 0], [0, 0, 255]]], np.uint8)
    found = rip(tiff(lab, photometric="cielab")).black
    assert list(found[0, :2]) == [0, 255]
    assert np.allclose(found, rip(encoded(rgb, "PNG")).black, atol=4)


def test_a_jpeg_with_a_sloppy_header_prints_and_one_with_a_hole_does_not():
    data = encoded(noise(99, 99), "JPEG")
    sloppy = data.replace(b"\xff\xdb", b"\0\1\2\xff\xdb", 1)
    result = rip(sloppy)
    assert np.array_equal(result.ink, rip(data).ink) and "repaired" in result.warnings
    for broken in (data[:2000] + data[3000:], sloppy[:3000]):
        with pytest.raises(InputError, match="damaged"):
            rip(broken)


def test_jpeg_in_grey_and_adobe_cmyk():
    assert rip(encoded(np.full((9, 9), 60, np.uint8), "JPEG", progressive=True)).black[4, 4] == 195
    ink = rip(encoded(Image.new("CMYK", (9, 9), (10, 80, 160, 240)), "JPEG", quality=100), inks="CMYK").ink
    assert list(ink[4, 4]) == [10, 80, 160, 240]


@pytest.mark.parametrize("inks", ["K", "CMYK"])
def test_transparency_is_paper(inks):
    veil = np.dstack([np.zeros_like(RGB), GREY])
    for artwork in (
        encoded(veil, "PNG"),
        encoded(veil[..., 2:], "PNG"),
        encoded(veil, "WEBP", lossless=True),
        tiff(veil, photometric="rgb", extrasamples=["unassalpha"]),
        tiff(veil, photometric="rgb", extrasamples=["assocalpha"]),
        tiff(
            np.dstack([veil[..., :3], ~veil[..., 0], GREY]),
            photometric="separated",
            planarconfig="contig",
            extrasamples=["unassalpha"],
        ),
    ):
        assert np.array_equal(rip(artwork, inks=inks).black, GREY)
    for kind in ("PNG", "GIF"):
        assert not rip(encoded(np.zeros((5, 5), np.uint8), kind, transparency=0), inks=inks).ink.any()


def test_premultiplied_colour_and_extra_channels():
    half = np.full((4, 4, 4), 128, np.uint8)
    assert not rip(tiff(half, photometric="rgb", extrasamples=["assocalpha"])).black.any()
    assert not rip(
        tiff(half[..., :2], photometric="minisblack", planarconfig="contig", extrasamples=["assocalpha"])
    ).black.any()
    result = rip(tiff(half, photometric="rgb", extrasamples=["unspecified"]))
    assert result.black.min() == 127 and "extra channels" in result.warnings


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
def test_orientation_then_rotation_then_mirror(orientation, rotate, small_chunks):
    exif = Image.Exif()
    exif[274] = orientation
    artwork = encoded(GREY, "PNG", exif=exif)
    upright = ~np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(artwork))))
    assert np.array_equal(rip(artwork, rotate=rotate, mirror=True).black, np.rot90(upright, -rotate // 90)[:, ::-1])
    if not rotate:
        assert np.array_equal(rip(tiff(GREY, extratags=[(274, "H", 1, orientation)])).black, upright)
        assert np.allclose(rip(encoded(GREY, "JPEG", exif=exif, quality=100)).black, upright, atol=2)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "JPEG"])
def test_size_comes_from_the_resolution(kind):
    long = noise(2, 9000)
    result = rip(encoded(long, kind, dpi=(600, 300)), dpi="600x300")
    assert result.black.shape == (2, 9000) and result.warnings == ""
    assert kind == "JPEG" or np.array_equal(result.black, ~long)
    assert rip(encoded(GREY, kind, dpi=(100, 50)), dpi=200).black.shape == (132, 94)
    assert rip(encoded(GREY, kind, dpi=(100, 50)), dpi="200x100", rotate=90).black.shape == (47, 132)


def test_size_without_a_resolution():
    result = rip(encoded(noise(30, 40), "PNG"), dpi="1200x600")
    assert result.black.shape == (15, 40) and "no resolution" in result.warnings
    assert rip(encoded(noise(30, 40), "PNG"), dpi="1200x600", rotate=90).black.shape == (20, 30)
    result = rip(encoded(noise(30, 40), "TIFF"), dpi="200x100", height="3in")
    assert (
        result.black.shape == (300, 800) and "no resolution" not in result.warnings and "only 10 ppi" in result.warnings
    )
    assert rip(tiff(noise(30, 40), resolution=(2, 1), resolutionunit=1)).black.shape == (60, 40)


@settings(max_examples=25)
@given(st.integers(1, 150), st.integers(1, 150))
def test_resampling_in_chunks_equals_resampling_whole(width, height):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_CHUNK_PIXELS", 200)
        found = rip(encoded(GREY // 2 + 64, "PNG"), width=f"{width}pt", height=f"{height}pt").black
    expected = np.asarray(Image.fromarray(~(GREY // 2 + 64)).resize((width, height), Image.Resampling.BICUBIC))
    assert np.abs(found.astype(int) - expected).max() <= 2


@pytest.mark.parametrize("value", [0, 1234, 65535])
def test_resampling_keeps_a_flat_deep_tone(value):
    assert np.unique(rip(tiff(np.full((9, 9), value, np.uint16)), width="31pt").black).tolist() == [65535 - value]


def two_colour_palette():
    image = Image.fromarray((~DOTS).astype(np.uint8)).convert("P")
    image.putpalette([255, 255, 255, 0, 0, 0])
    return image


BILEVEL = {
    **{kind: lambda kind=kind: encoded(DOTS, kind, dpi=(72, 72)) for kind in ("PNG", "TIFF", "BMP", "PPM")},
    "G4": lambda: encoded(DOTS, "TIFF", compression="group4"),
    "white is zero": lambda: tiff(~DOTS, photometric="miniswhite"),
    "tiled": lambda: tiff(DOTS, photometric="minisblack", tile=(16, 16)),
    "plain PBM": lambda: piped(encoded(DOTS, "PPM"), "pnmtoplainpnm"),
    "palette PNG": lambda: encoded(two_colour_palette(), "PNG"),
    "palette BMP": lambda: encoded(two_colour_palette(), "BMP", dpi=(72, 72)),
}


@pytest.mark.parametrize("name", BILEVEL)
def test_one_bit_input_passes_bit_for_bit(name):
    result = rip(BILEVEL[name](), inks="CMYK")
    assert result.pages[0].prescreened and np.array_equal(result.black, ~DOTS * 255) and not result.ink[..., :3].any()


@pytest.mark.parametrize(
    "options", ["-c g4 -t", "-c g3:2d -f lsb2msb", "-c packbits -t -f lsb2msb", "-c lzw -t", "-c g4 -8 -r 5"]
)
def test_one_bit_tiff_as_libtiff_writes_it(tmp_path, options):
    (tmp_path / "plain.tif").write_bytes(tiff(~DOTS, photometric="miniswhite"))
    piped(b"", "tiffcp", *options.split(), tmp_path / "plain.tif", tmp_path / "packed.tif")
    assert np.array_equal(rip((tmp_path / "packed.tif").read_bytes()).black, ~DOTS * 255)


def test_a_two_bit_bmp():
    palette = b"".join(bytes([85 * level] * 3 + [0]) for level in range(4))
    header = struct.pack("<2sI4xI3I2H2I2i2I", b"BM", 74, 70, 40, 4, 1, 1, 2, 0, 4, 2835, 2835, 4, 0)
    assert rip(header + palette + b"\x1b\0\0\0").black.tolist() == [[255, 170, 85, 0]]


def test_one_bit_input_at_another_resolution():
    doubled = rip(BILEVEL["PNG"](), dpi="144x216")
    assert doubled.pages[0].prescreened and np.array_equal(doubled.black, np.kron(~DOTS * 255, np.ones((3, 2))))
    other = rip(BILEVEL["PNG"](), dpi=50)
    assert not other.pages[0].prescreened and "screened again" in other.warnings


def test_tiff_pages_without_thumbnails():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(GREY[:4, :4], subfiletype=1)
        for pixels in (GREY, DOTS, DEEP.T):
            writer.write(pixels, photometric="minisblack")
    result = rip(file.getvalue(), pages="1,3")
    assert [page.number for page in result.pages] == [1, 3]
    assert np.array_equal(result.black, ~GREY) and np.array_equal(result.inks[1][..., 0], ~DEEP.T)
    with pytest.raises(InputError, match="pages after"):
        rip(tiff(GREY, GREY)[: len(tiff(GREY))])


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP"])
def test_an_animation_gives_its_first_frame(kind):
    result = rip(encoded(GREY, kind, save_all=True, append_images=[Image.fromarray(~GREY)], lossless=True))
    assert len(result.pages) == 1 and np.array_equal(result.black, ~GREY) and "first frame" in result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GREYS, "JPEG"])
def test_a_truncated_image_is_refused_or_whole(name):
    data = GREYS[name]() if name in GREYS else encoded(GREY, name)
    whole = rip(data).black
    for length in (*range(3, 200, 13), *range(200, len(data), len(data) // 12)):
        try:
            found = rip(data[:length]).black
        except InputError as error:
            assert "input" not in str(error).replace(" input", "")
        else:
            assert np.array_equal(found, whole), length


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_what_is_left_of_an_image_prints_on_request(kind):
    data = encoded(noise(300, 300), kind)
    result = rip(data[: len(data) // 2], allow_damaged=True)
    assert np.array_equal(result.black[:50], rip(data).black[:50]) and "may be missing" in result.warnings


def test_stretch_is_on_request_and_by_the_whole_page(small_chunks):
    ramp = np.repeat(np.arange(100, 152, dtype=np.uint8)[:, None], 47, axis=1)
    assert np.array_equal(rip(encoded(ramp, "PNG")).black, ~ramp)
    assert np.array_equal(rip(encoded(ramp, "PNG"), stretch=True, rows=5).black, 255 - (ramp - 100) * 5)
    assert np.array_equal(rip(encoded(ramp, "PNG"), stretch=True, inks="CMYK").black, 255 - (ramp - 100) * 5)
    assert np.unique(rip(encoded(ramp[:1], "PNG"), stretch=True).black).tolist() == [155]
