"""Logos, separated into solid inks."""

import itertools
import zipfile

import numpy as np
import pytest
from pikepdf import Name
from PIL import Image
from scipy import ndimage

from rip_workers.inks.artwork import colours_of
from tests.inks import artwork
from tests.inks.artwork import COLOURS, INKS
from tests.layout.helpers import PT, Made, write
from tests.raster.artwork import document, pdf_image, spot, with_resources

WHITE = (255, 255, 255, 255)


def plates(made, inks=COLOURS):
    return {ink: made.plate(ink) > 0 for ink in inks}


def furthest(found, wanted):
    """Returns how many dots any wrong dot lies from one that should be as it is."""
    distances = (
        ndimage.distance_transform_cdt(wanted[ink] != value)[found[ink] == value].max()
        for ink, value in itertools.product(wanted, (True, False))
    )
    return max(distances)


def saved(tmp_path, name):
    path = tmp_path / name
    if name.endswith(".pdf"):
        return write(path, artwork.pdf())
    if name.endswith((".svg", ".ps")):
        path.write_text(artwork.svg() if name.endswith(".svg") else artwork.postscript())
    elif name.endswith(".jpg"):
        artwork.picture(10, ground=WHITE).convert("RGB").save(path, quality=70, dpi=(254, 254))
    else:
        artwork.picture(10, samples=1 if "jagged" in name else 4).save(path, dpi=(254, 254))
    return path


@pytest.mark.parametrize(
    ("name", "times", "dots"),
    [
        *(("a.png", times, 1) for times in (1, 2, 5)),
        *((name, 2, 1) for name in ("a.pdf", "a.ps", "a.svg", "a.jpg", "jagged.png")),
        ("jagged.png", 5, 2),
    ],
)
def test_the_plates_are_within_a_dot_of_the_shapes(tmp_path, name, times, dots):
    made = Made(saved(tmp_path, name), tmp_path, separate=INKS, dpi=254 * times)
    found = plates(made)
    assert [plate["ink"] for plate in made.report["pages"][0]["inks"]] == [*COLOURS]
    assert made.report["separation"]["as"] == "flat" and "separated as flat" in made.warnings
    assert "cannot make" not in made.warnings
    assert furthest(found, artwork.areas(10 * times)) <= dots
    assert np.sum([*found.values()], axis=0).max() == 1
    assert [ndimage.label(plate)[1] for plate in found.values()] == [1, 2, 1]  # no fringe, and no speck
    assert ndimage.label(~np.any([*found.values()], axis=0))[1] == 1  # and no gap between two inks


def test_a_jpeg_within_a_pdf_gets_solid_inks_too(tmp_path):
    pixels = np.asarray(Image.open(saved(tmp_path, "a.jpg")))
    pdf = document(f"{30 * PT} 0 0 {24 * PT} 0 0 cm /Logo Do", size=(30 * PT, 24 * PT))
    with_resources(pdf, XObject={"Logo": pdf_image(pdf, pixels, Name.DeviceRGB)})
    found = plates(Made(write(tmp_path / "a.pdf", pdf), tmp_path, separate=INKS, dpi=762))
    assert furthest(found, artwork.areas(30)) <= 3
    assert [ndimage.label(plate)[1] for plate in found.values()] == [1, 2, 1]


def test_a_jagged_slope_is_enlarged_to_a_straight_line(tmp_path):
    ys, xs = np.indices((40, 200))
    source = write(tmp_path / "a.png", np.where((ys + 0.5 > 10 + (xs + 0.5) / 12)[..., None], COLOURS["Navy"], 255))
    heights = (Made(source, tmp_path, separate=INKS, dpi=2540).plate("Navy") == 0).sum(axis=0)[200:-200]
    assert np.abs(heights - (100 + (np.arange(200, 1800) + 0.5) / 12)).max() <= 1.5  # the steps were 10 dots high


def test_thin_lines_and_corners_survive(tmp_path):
    pixels = np.full((60, 60, 3), COLOURS["Sun"])
    pixels[10, 5:55], pixels[20:50, 20:50], pixels[35, 20:50] = COLOURS["Red"], COLOURS["Navy"], COLOURS["Red"]
    wanted = {ink: (pixels == colour).all(axis=2).repeat(3, 0).repeat(3, 1) for ink, colour in COLOURS.items()}
    assert furthest(plates(Made(write(tmp_path / "a.png", pixels), tmp_path, separate=INKS, dpi=762)), wanted) <= 1


def test_a_number_proposes_the_artwork_s_own_colours_or_a_library_s(tmp_path):
    source = saved(tmp_path, "a.jpg")
    made = Made(source, tmp_path / "own", separate=5)
    inks = made.report["separation"]["inks"]
    assert [ink["name"] for ink in inks] == ["Gold", "Red", "Navy"] and "more than 3 would add nothing" in made.warnings
    assert np.array([[*bytes.fromhex(ink["colour"][1:])] for ink in inks]) == pytest.approx(
        np.array([*COLOURS.values()]), abs=5
    )
    (library := tmp_path / "inks.csv").write_text("Name,Hex\nLemon,#ffd030\nMint,#00c080\nFire,#d02030\nDeep,#103070\n")
    made = Made(source, tmp_path / "library", separate=3, spot_colours=str(library))
    assert (
        furthest(dict(zip(COLOURS, plates(made, ["Lemon", "Fire", "Deep"]).values(), strict=True)), artwork.areas(10))
        <= 1
    )


def test_a_colour_without_an_ink_is_named_and_gets_the_nearest(tmp_path):
    made = Made(saved(tmp_path, "a.png"), tmp_path, separate="Sun=#ffc72c,Plum=#501040", separate_as="flat")
    assert [notice["code"] for notice in made.report["notices"]] == ["out_of_reach"]
    assert set(made.report["separation"]["out_of_reach"]) == {"#c8102e", "#002f6c"}
    wanted = artwork.areas(10)
    assert furthest(plates(made, ["Plum"]), {"Plum": wanted["Red"] | wanted["Navy"]}) <= 1


@pytest.mark.parametrize("name", ["jagged.png", "a.pdf", "a.svg"])
def test_an_underbase_ends_where_the_inks_do_and_the_garment_s_colour_is_knocked_out(tmp_path, name):
    keys = {"white": "alpha", "garment": "#002f6c", "knockout": True, "bits": 8, "thinnest": 0}
    made, wanted = Made(saved(tmp_path, name), tmp_path, separate=INKS, dpi=508, **keys), artwork.areas(20)
    white = made.plate("White")
    assert {*np.unique(white)} == {0, 255} and not made.plate("Navy").any()
    assert furthest({"White": white > 0}, {"White": wanted["Sun"] | wanted["Red"]}) <= 1
    assert (white >= np.maximum(made.plate("Sun"), made.plate("Red"))).all()


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_on_a_dark_garment_white_paint_gets_the_white_ink_and_no_paint_gets_none(tmp_path, kind):
    pixels = np.zeros((40, 80, 4))
    pixels[10:30, 10:30], pixels[10:30, 50:70] = WHITE, (*COLOURS["Red"], 255)
    pdf = document(f"{PT} 0 0 {PT} 0 0 cm 1 g 1 1 2 2 re f 0.784 0.063 0.18 rg 5 1 2 2 re f", size=(8 * PT, 4 * PT))
    source = write(tmp_path / f"a.{kind}", pixels if kind == "png" else pdf)
    made = Made(source, tmp_path, separate="White=#fff,Red=#c8102e", garment="black", preview=True)
    assert made.plate("White")[20, [20, 40, 60]].tolist() == [255, 0, 0]
    assert made.plate("Red")[20, [20, 40, 60]].tolist() == [0, 0, 255]
    seen = np.asarray(Image.open(tmp_path / "a_p0001_preview.png"))
    assert seen[len(seen) // 2, [seen.shape[1] * at // 4 for at in (1, 2, 3)]] == pytest.approx(
        np.array([WHITE[:3], (0, 0, 0), COLOURS["Red"]]), abs=3
    )


def test_a_spot_of_an_ink_s_name_keeps_its_tint_and_another_is_separated_by_its_colour(tmp_path):
    pdf = document("/A cs 0.4 scn 0 0 10 20 re f /B cs 1 scn 20 0 10 20 re f")
    with_resources(pdf, ColorSpace={"A": spot("SUN", [1, 0, 0, 0]), "B": spot("Other", [0.1, 1, 0.9, 0.1])})
    made = Made(write(tmp_path / "a.pdf", pdf), tmp_path, separate=INKS, separate_as="flat", bits=8)
    assert [made.plate(ink)[30, [10, 90]].tolist() for ink in COLOURS] == [[102, 0], [0, 255], [0, 0]]
    assert not made.warnings


def test_the_files_of_a_gang_share_their_inks_and_each_is_separated_as_suits_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "gang.zip", "w") as archive:
        archive.write(saved(tmp_path, "a.png"), "a.png")
        archive.write(write(tmp_path / "b.png", artwork.photograph()), "b.png")
    made = Made(tmp_path / "gang.zip", tmp_path, separate=4, gang=True, roll="80mm", marks="registration", bits=8)
    inks = [ink["name"] for ink in made.report["separation"]["inks"]]
    assert made.report["separation"]["as"] == "both" and len(inks) == 4
    assert "a.png: the artwork has plain colours" in made.warnings and "b.png: the artwork has shades" in made.warnings
    pieces = {
        piece["source"]: np.array([made.plate(ink)[made.place(piece)] for ink in inks])
        for piece in made.pages[0]["pieces"]
    }
    assert {*np.unique(pieces["a.png"])} == {0, 255} and len(np.unique(pieces["b.png"])) > 100


def test_a_small_photograph_or_a_gradient_in_a_logo_makes_it_tones():
    logo = np.asarray(artwork.picture(20, samples=2, ground=WHITE))
    with_photograph, with_ramp, with_glow = logo.copy(), logo.copy(), np.array(artwork.picture(20, samples=2))
    with_photograph[:120, :160, :3] = artwork.photograph()
    with_ramp[:100, :256, :3] = np.arange(256)[:, None]
    with_glow[..., 3] = ndimage.gaussian_filter(with_glow[..., 3], 25)
    verdicts = [colours_of([each]).is_flat for each in (logo, with_photograph, with_ramp, with_glow)]
    assert verdicts == [True, False, False, False]


def test_a_ramp_goes_from_one_ink_to_the_next_with_no_line_or_fringe(tmp_path):
    ramp = np.linspace((68, 84, 133), (255, 190, 150), 300)[:, None].repeat(60, axis=1)
    picture = np.pad(ramp, ((0, 0), (20, 20), (0, 0)), constant_values=255)
    keys = {"separate": "Blue=#445485,Grey=#8d8a99,Peach=#ffbe96", "separate_as": "flat"}
    made = Made(write(tmp_path / "a.png", picture), tmp_path, **keys)
    inks = sum((made.plate(ink) > 0) * number for number, ink in enumerate(("Blue", "Grey", "Peach"), 1))[:, 20:-20]
    assert set(inks.ravel()) == {1, 2, 3} and (np.diff(inks, axis=0) >= 0).all()
    assert (inks != inks[:, 30:31]).sum() <= 12
