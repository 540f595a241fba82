import numpy as np
import pytest
from PIL import Image

from rip_workers import Ticket
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.limits import Limits
from tests.labels.artwork import (
    A4,
    BOTH,
    LETTER,
    at,
    code,
    fold,
    instructions,
    label,
    pdf,
    picture,
    printed,
    read,
    runs,
    text,
)
from tests.raster.artwork import encoded, piped
from tests.raster.running import rip

ON_LABEL = {"crop": "label", "media": "4x6in"}
BELOW = fold(360) + instructions(40, 320)
SHEETS = {
    "unframed": (at(40, 380, label()) + BELOW, A4),
    "framed, turned right": (at(80, 790, label("[]"), 90) + BELOW, A4),
    "dashed, turned left": (at(520, 50, label("[5 4]"), 270) + fold(396, "[]") + instructions(40, 700), LETTER),
    "upside down": (at(400, 800, label(), 180) + instructions(40, 250), A4),
    "frame on the fold": (at(80, 790, label("[]"), 90) + fold(502) + instructions(40, 380), A4),
    "advice below": (at(150, 380, label()) + text(150, 340, 10, *["Short lines of advice"] * 14), A4),
    "words on the fold": (at(40, 380, label()) + fold(386) + text(250, 383, 7, "fold") + instructions(40, 370), A4),
}
# An L, 40 wide and 20 high, far from the middle of a page of 200 x 100 points.
SHAPE = pdf("20 60 40 10 re f 20 60 10 20 re f", size=(200, 100))
ELL = np.kron([[1, 0, 0, 0], [1, 1, 1, 1]], np.ones((10, 10))) > 0


def ink_box(plate):
    rows, columns = np.flatnonzero(plate.any(axis=1)), np.flatnonzero(plate.any(axis=0))
    return plate[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def assert_whole_label(plate):
    assert plate.shape == (1218, 812) and read(plate).keys() == BOTH
    assert all(abs(angle) < 3 for angle in read(plate).values())
    bars = runs(plate[930, 20:-20])
    assert abs(bars[-1, 1] - bars[0, 0] - 412) < 3  # not scaled
    assert plate[20:100, 20:200].any() and plate[1165:1200, 20:200].any()  # the first line and the last


@pytest.mark.slow
@pytest.mark.parametrize("name", SHEETS)
def test_the_label_is_found_upright_and_at_its_size(name):
    content, size = SHEETS[name]
    result = printed(pdf(content, size=size), **ON_LABEL, check_barcodes=False)
    assert_whole_label(result.plate)
    assert not result.warnings or name == "advice below"


@pytest.mark.slow
def test_the_label_is_found_on_a_grey_and_crooked_scan():
    scan = picture(pdf(at(80, 790, label(), 90) + BELOW, size=A4), 200).convert("L")
    grey = np.random.default_rng(1).normal(np.array(scan.rotate(0.5, Image.BICUBIC, fillcolor=255)) * 0.92, 4)
    result = printed(encoded(grey.clip(0, 255).astype(np.uint8), "PDF", resolution=200), **ON_LABEL)
    assert_whole_label(result.plate)
    assert not result.warnings and result.plate[120:220].mean() < 0.03


@pytest.mark.slow
def test_each_page_has_its_own_crop_and_one_without_a_label_is_named():
    pages = [SHEETS["unframed"][0], "", instructions(40, 700), SHEETS["framed, turned right"][0]]
    result = printed(pdf(*pages, size=A4), **ON_LABEL, pages="1,3-")
    assert_whole_label(result.plates[0])
    assert_whole_label(result.plates[2])
    (warning,) = result.report["warnings"]
    assert warning.startswith("page 3 is in doubt") and "no label was found" in warning and result.plates[1].any()


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (at(40, 380, label("[]")) + code("QRCode", "receipt", 400, 100, 25), "a barcode lies outside"),
        (
            at(40, 380, label())
            + text(
                40,
                375,
                10,
                *["Advice that runs on for much longer than the label is wide, and so is no part of it"] * 9,
            ),
            "close to it",
        ),
        ("q 1.25 0 0 1.25 0 0 cm " + at(20, 650, label(), 90) + "Q " + BELOW, "unusual size"),
    ],
    ids=["second code", "crowded", "large"],
)
def test_an_unsure_crop_says_why(content, doubt):
    result = printed(pdf(content, size=A4), **ON_LABEL, check_barcodes=False)
    assert doubt in result.warnings and read(result.plate).keys() == BOTH


def stored_turned(orientation):
    """The shape as a PNG whose pixels lie otherwise than it is shown."""
    undo = {2: Image.FLIP_LEFT_RIGHT, 6: Image.ROTATE_90, 7: Image.TRANSVERSE}[orientation]
    (exif := Image.Exif())[274] = orientation
    return encoded(picture(SHAPE, 144).transpose(undo), "PNG", dpi=(144, 144), exif=exif)


KINDS = {
    "pdf": lambda: SHAPE,
    "turned pdf": lambda: pdf("30 20 10 40 re f 20 20 20 10 re f", size=(100, 200), Rotate=90),
    "ps": lambda: piped(SHAPE, "pdftops", "-", "-"),
    "eps": lambda: piped(SHAPE, "pdftops", "-eps", "-", "-"),
    "svg": lambda: piped(SHAPE, "pdftocairo", "-svg", "-", "-"),
    **{f"exif {number}": lambda number=number: stored_turned(number) for number in (2, 6, 7)},
}


@pytest.mark.parametrize("kind", KINDS)
def test_content_is_cut_out_of_every_kind_then_turned_scaled_and_mirrored(kind):
    plate = rip(KINDS[kind](), crop="content", solid_lines=True, rotate=90, mirror=True, width="40pt").black > 127
    assert plate.shape[1] == 40 and abs(len(plate) - 80) <= 2
    assert np.array_equal(plate[5::10, 5::10], np.kron(np.rot90(ELL, -1)[:, ::-1], np.ones((2, 2)))[::10, ::10])


def test_a_crop_is_drawn_alone_and_not_cut_from_the_enlarged_page():
    plate = rip(SHAPE, crop="content", width="1600pt", limits=Limits(max_pixels=1_500_000)).black
    assert plate.shape[1] == 1600 and set(np.unique(plate)) == {0, 255}


def test_a_blank_page_is_left_whole():
    result = rip(pdf("", size=(50, 30)), crop="content")
    assert result.black.shape == (30, 50) and "blank" in result.warnings


@pytest.mark.parametrize("kind", ["pdf", "png"])
@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"media": "60x90pt"}, ELL),
        ({"media": "30x50pt"}, np.rot90(ELL, -1)),
        ({"media": "30x50pt", "rotate": 180}, np.rot90(ELL, 1)),
        ({"media": "10x30pt"}, np.rot90(ELL, -1)[::2, ::2]),
        ({"media": "50x20pt", "rotate": 90}, np.rot90(ELL, -1)[::2, ::2]),
        ({"media": "50x90pt", "width": "80pt"}, np.kron(np.rot90(ELL, -1), np.ones((2, 2)))),
    ],
    ids=["fits", "turned", "turned and rotated", "shrunk", "rotated as asked", "width"],
)
def test_the_medium_is_the_plate_and_the_artwork_is_centred_on_it(kind, keys, wanted):
    artwork = pdf("0 0 40 10 re f 0 0 10 20 re f", size=(40, 20)) if kind == "pdf" else encoded(~ELL, "PNG")
    result = rip(artwork, solid_lines=True, **keys)
    plate = result.black > 127
    assert f"{plate.shape[1]}x{len(plate)}pt" == keys["media"] and not result.warnings
    assert np.array_equal(ink_box(plate), wanted)
    assert plate.any(axis=0).argmax() == (plate.shape[1] - wanted.shape[1]) // 2


def test_a_width_that_the_medium_cannot_hold_is_named():
    result = rip(SHAPE, media="100x50pt", width="300pt")
    assert result.black.shape == (50, 100) and "does not fit 100x50pt" in result.warnings


def test_a_wrong_or_vast_medium_is_refused():
    with pytest.raises(TicketError, match="4x6in"):
        Ticket(media="4x6")
    with pytest.raises(InputError, match="too large"):
        rip(SHAPE, media="900x900m")


@pytest.mark.slow
def test_every_label_gets_a_plate_in_reading_order():
    corners = {"first": (5, 425), "second": (300, 428), "third": (5, 0)}
    content = "".join(
        at(x, y, text(20, 380, 14, "A. PERSON", "1 SAMPLE ST") + code("Code128", f"{name:>6}", 40, 60, 20, 70))
        for name, (x, y) in corners.items()
    )
    result = printed(pdf(content, size=A4), crop="labels", media="4x6in")
    assert [[found.strip() for found in read(plate)] for plate in result.plates] == [[name] for name in corners]
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("left", [80, 81, 82])
def test_a_bitmap_that_is_cropped_at_its_frame_is_not_in_doubt(left):
    page = picture(pdf(at(left, 700 + left, label("[]", mil=15), 90), size=A4), 200).convert("1", dither=Image.NONE)
    result = printed(encoded(page, "PDF", resolution=200), **ON_LABEL)
    assert read(result.plate).keys() == BOTH and not result.warnings
