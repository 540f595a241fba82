import numpy as np
import pytest
from pikepdf import Name
from PIL import Image

from tests.labels.artwork import BOTH, TRACKING, at, code, label, modules, pdf, picture, printed, read, runs, text
from tests.raster.artwork import document, encoded, pdf_image, piped, saved, shading, with_resources
from tests.raster.running import rip

NAVY = "0.08 0.16 0.35 rg "


def scanned(artwork):
    grey = np.array(picture(artwork, 300).convert("L")) * 0.92
    return encoded(np.random.default_rng(1).normal(grey, 4).clip(0, 255).astype(np.uint8), "JPEG", dpi=(300, 300))


KINDS = {
    "pdf": lambda artwork: artwork,
    "ps": lambda artwork: piped(artwork, "pdftops", "-", "-"),
    "svg": lambda artwork: piped(artwork, "pdftocairo", "-svg", "-", "-"),
    "png": lambda artwork: encoded(picture(artwork, 200), "PNG", dpi=(200, 200)),
    "gif": lambda artwork: encoded(picture(artwork, 203), "GIF"),
    "jpeg": lambda artwork: encoded(picture(artwork, 300), "JPEG", dpi=(300, 300), quality=60),
    "scan": scanned,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_navy_bars_are_solid_straight_and_as_wide_as_drawn(kind):
    result = printed(KINDS[kind](pdf(NAVY + label(mil=10))))
    bars = result.plate[820:1010]
    assert set(read(result.plate)) == BOTH and "in doubt" not in result.warnings
    assert (bars == bars[0])[:, 60:450].all()
    errors = np.diff(runs(bars[0, :450])) - 2.03 * np.diff(runs(modules("Code128", TRACKING)[0]))
    assert abs(errors.mean()) < 0.15 and abs(errors).max() < 1.1
    assert result.plate[45:140, 650:658].all()  # the stem of the large letter


@pytest.mark.parametrize("turn", [0, 90])
def test_codes_of_under_two_dots_a_module_read(turn):
    texts = [f"1Z{number}" for number in np.random.default_rng(0).integers(10**15, 10**16, 10)]
    codes = "".join(code("Code128", each, 20 + 0.13 * row, 10 + 28 * row, 8.3, 20) for row, each in enumerate(texts))
    result = printed(pdf(codes, size=(144, 300)), rotate=turn)
    assert len(set(read(result.plate)) & set(texts)) >= 9  # rounding each edge alone gives 2 or 3
    assert "in doubt" not in result.warnings


@pytest.mark.parametrize("turn", [0, 90])
@pytest.mark.parametrize("line", ["{x} 5 0 40 re f", "{x} 5 0.05 40 re f", "0 w {x} 5 m {x} 45 l S"])
def test_each_hairline_is_one_unbroken_dot_wide(line, turn):
    lines = " ".join(line.format(x=x) for x in (*(5 + 3.137 * index for index in range(23)), 81))
    plate = np.rot90(printed(pdf(lines, size=(90, 50)), rotate=turn).plate, turn // 90)
    assert (plate[20:120].sum(axis=1) == 24).all()


def test_hairlines_in_a_finer_image_print():
    pixels = np.full((100, 1200), 255, np.uint8)
    pixels[:, 20::49] = 0
    assert (printed(encoded(pixels, "PNG", dpi=(1200, 1200))).plate.sum(axis=1) == 25).all()


def mixed():
    """From the bottom: a ramp, a dark photograph, and a tint with a navy rule on it."""
    hills = np.array(Image.fromarray(np.random.default_rng(1).integers(10, 120, (4, 16), np.uint8)).resize((400, 100)))
    content = "q 0 0 144 30 re W n 3.6 0 0 1 0 0 cm /S sh Q q 144 0 0 36 0 40 cm /I Do Q 0.7 g 0 90 144 54 re f "
    both = document(content + NAVY + "0 130 144 2 re f", size=(144, 144))
    ramp, image = shading(Name.DeviceGray, [1], [0]), pdf_image(both, hills, Name.DeviceGray)
    return saved(with_resources(both, Shading={"S": ramp}, XObject={"I": image}))


def test_photographs_ramps_and_tints_keep_their_tones_beside_a_solid_rule():
    solid, plain = (rip(mixed(), dpi=203, solid_lines=on).black.astype(int) for on in (True, False))
    for rows in (slice(45, 145), slice(200, 285), slice(330, 400)):
        assert abs(solid - plain)[rows].mean() < 2.5
    assert (solid[35:39] == 255).all() and plain[35:39].max() < 230
    assert set(solid[20:55, 200]) == {solid[20, 200], 255}


def test_a_barcode_on_a_tint_gets_clear_spaces():
    plate = printed(pdf("0.7 g 0 0 288 99 re f 0 g " + code("Code128", TRACKING, 30, 10, 13, 40), size=(288, 99))).plate
    assert set(read(plate)) == {TRACKING} and not plate[150:240, 65:84].any()
    assert 0.15 < plate[:100].mean() < 0.3


@pytest.mark.parametrize("dpi", [203, 200])
def test_one_bit_artwork_on_the_printers_grid_passes_dot_for_dot(dpi):
    bits = np.random.default_rng(1).random((90, 70)) < 0.5
    assert np.array_equal(printed(encoded(~bits, "PNG", dpi=(dpi, dpi)), dpi=dpi).plate, bits)


def test_sixteen_bits_and_colour_inks_keep_their_amounts():
    deep = np.full((60, 60), 30_001, np.uint16)
    assert (rip(encoded(deep, "PNG"), solid_lines=True).black == 65535 - 30_001).all()
    ink = rip(pdf("0.9 0.4 0 0.85 k 10 10 3 20 re f", size=(40, 40)), dpi=203, inks="CMYK", solid_lines=True).ink
    assert np.allclose(ink[60, 32], (230, 102, 0, 255), atol=1)


def test_the_seams_between_windows_and_bands_do_not_show():
    """The page is so wide that it is worked in three windows, and each row of artwork is 203 dots high."""
    row = NAVY + text(5, 50, 9, "Seams") + code("Code128", TRACKING, 60, 10, 10, 50) + "0.6 g 200 5 40 60 re f "
    artwork = pdf("".join(at(0, 72 * index, row) for index in range(5)), size=(1728, 360))
    first, second = (rip(artwork, dpi=203, solid_lines=True, rows=rows).black for rows in (37, 5000))
    assert np.array_equal(first, second) and first.any()
    assert all(np.array_equal(part, first[:203]) for part in np.split(first, 5))
