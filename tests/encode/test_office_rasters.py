"""Apple Raster, black_8 and the backs of sheets, as libcups reads them."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from rip_workers import Ticket, TicketError, run
from tests.support.artwork import write_pdf
from tests.support.cups_raster import read_raster

LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"


def made(source, **keys):
    ticket = Ticket(**{"format": "urf", "bits": 8, "dpi": 100, "preview": False} | keys)
    run(source, source.parent, ticket)
    return source.with_suffix(f".{ticket.format}").read_bytes()


def test_grey_apple_raster_holds_the_plates_and_counts_its_pages(tmp_path):
    source = write_pdf(tmp_path / "a.pdf", [(144, 100), (90, 300)])
    run(source, tmp_path, Ticket(bits=8, dpi=100, compression="none"))
    plates = [tifffile.imread(tmp_path / f"a_p000{number}_K.tif") for number in (1, 2)]
    data = made(source, copies=3)
    assert data[:12] == b"UNIRAST\0\0\0\0\6"
    for page, plate in zip(read_raster(data), plates * 3, strict=True):
        assert page[:4] == (100, 18, 8, (0, 0)) and np.array_equal(page.pixels, 255 - plate)


def test_colour_apple_raster_holds_a_picture_s_pixels(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (40, 300, 3), np.uint8)
    Image.fromarray(pixels).save(tmp_path / "a.png", dpi=(254, 254))
    (page,) = read_raster(made(tmp_path / "a.png", inks="CMYK", dpi=254))
    assert page[:3] == (254, 19, 24) and np.array_equal(page.pixels, pixels)


def test_black_8_holds_ink_where_sgray_8_holds_lightness(tmp_path):
    source = write_pdf(tmp_path / "a.pdf")
    (light,), (ink,) = (read_raster(made(source, format="pwg", grey_type=kind)) for kind in ("sgray", "black"))
    assert (light.space, ink.space) == (18, 3) and np.array_equal(ink.pixels, 255 - light.pixels)


@pytest.mark.parametrize(
    ("keys", "message"), [({"bits": 1}, "bits: must be 8"), ({"bits": 8, "dpi": "600x300"}, "dpi: .* one number")]
)
def test_what_apple_raster_cannot_hold_is_refused(keys, message):
    with pytest.raises(TicketError, match=message):
        Ticket(format="urf", **keys)


@pytest.fixture(scope="module")
def two_pages(tmp_path_factory):
    """Each is of several blocks of rows, and not of whole bytes across."""
    path = tmp_path_factory.mktemp("sides") / "a.tif"
    tifffile.imwrite(path, np.random.default_rng(0).integers(0, 256, (2, 600, 45), np.uint8), photometric="minisblack")
    return path


@pytest.mark.parametrize("keys", [{}, {"format": "pwg", "bits": 1}], ids=["urf", "pwg"])
@pytest.mark.parametrize(
    ("back", "sides", "across", "down"),
    [
        ("normal", LONG, 1, 1),
        ("normal", SHORT, 1, 1),
        ("flipped", LONG, 1, -1),
        ("flipped", SHORT, -1, 1),
        ("rotated", LONG, -1, -1),
        ("rotated", SHORT, 1, 1),
        ("manual-tumble", LONG, 1, 1),
        ("manual-tumble", SHORT, -1, -1),
    ],
)
def test_a_back_is_turned_as_pwg_5102_4_says(two_pages, keys, back, sides, across, down):
    upright = read_raster(made(two_pages, **keys))
    first, second = read_raster(made(two_pages, sides=sides, sheet_back=back, **keys))
    assert first.duplex == second.duplex == (1, sides == SHORT)
    assert np.array_equal(first.pixels, upright[0].pixels)
    assert np.array_equal(second.pixels, upright[1].pixels[::down, ::across])
    assert not keys or (first.transforms, second.transforms) == ((1, 1), (across, down))


@pytest.mark.parametrize("keys", [{}, {"unprintable": "1mm"}])
def test_backs_are_counted_among_the_printed_pages(tmp_path, keys):
    (source := tmp_path / "a.ps").write_text(
        "%!PS\n<</PageSize[72 72]>> setpagedevice\n" + "9 50 9 9 rectfill showpage\n" * 5
    )
    pages = read_raster(made(source, pages="2,4-5", sides=LONG, sheet_back="rotated", **keys))
    assert [np.nonzero(page.inked)[0].mean() > 50 for page in pages] == [False, True, False]
