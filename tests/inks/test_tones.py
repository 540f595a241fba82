"""Photographs, separated into mixes of any inks."""

import numpy as np
import pytest
from pikepdf import Name
from PIL import Image

from rip_workers.kernels.ink_tables import ink_grid, inks_of_drawing, inks_of_picture, rgba_of_drawing
from tests.calibrate.test_commands import rip
from tests.inks import artwork, presses
from tests.inks.artwork import SIX
from tests.layout.helpers import PT, Made, write
from tests.raster.artwork import document, patchy, pdf_image, with_resources

TONES = {"separate_as": "tones", "bits": 8, "screen": "threshold"}
DUOTONE = "Pink=#ff48b0,Blue=#0078bf"


def amounts(made):
    return np.dstack([made.plate(plate["ink"]) for plate in made.report["pages"][0]["inks"]]).astype(int)


def ramps():
    """Rows from white through a colour to black."""
    middles = [(128, 128, 128), (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 0, 255), (0, 200, 200), (200, 120, 60)]
    places = np.linspace(0, 2, 512)
    return (
        np.array([[np.interp(places, (0, 1, 2), (255, part, 0)) for part in middle] for middle in middles])
        .swapaxes(1, 2)
        .round()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["FOGRA39L", "TR002"])
def test_colours_come_back_through_the_press_s_own_profile(tmp_path, name):
    profile, (patches, lab) = presses.press_profile(name, tmp_path), presses.measured(name)
    wanted = presses.colours_of_three_inks(profile, tmp_path / "a.png", 300)
    solids = presses.printed(profile, 100 * np.eye(4)[:3])
    chosen = presses.split(patches, 200)[0]
    (tmp_path / "chart.txt").write_text(
        presses.cgats("4CLR_1 4CLR_2 4CLR_3 4CLR_4 LAB_L LAB_A LAB_B", patches[chosen], lab[chosen])
    )
    assert "a model of Ink 1, Ink 2, Ink 3, Ink 4 from 200" in rip("colour", tmp_path / "chart.txt", "-o", tmp_path)
    inks = ",".join(
        "{}=lab({:.1f} {:.1f} {:.1f})".format(ink, *solid) for ink, solid in zip("ABC", solids, strict=True)
    )
    for keys, origin, most in (({}, "solids", 6), ({"calibration": str(tmp_path / "profile.json")}, "measurements", 2)):
        made = Made(tmp_path / "a.png", tmp_path / origin, separate=inks, **TONES, **keys)
        back = presses.printed(profile, np.c_[amounts(made)[0] / 2.55, np.zeros(len(wanted))])
        assert made.report["separation"]["model_from"] == origin and presses.differences(back, wanted).mean() <= most


@pytest.mark.parametrize(
    "keys",
    [
        {"separate": "Teal=#00838a"},
        {"separate": DUOTONE},
        {"separate": SIX},
        {"separate": SIX, "total_ink_limit": 180, "intent": "perceptual"},
        {"separate": "Red=#e02020,Sky=#50b0f0,Yellow=#ffe800,Cream=#f0e0b0", "garment": "#111111"},
    ],
)
def test_ramps_stay_smooth_and_keep_their_lightness_order(tmp_path, keys):
    made = Made(write(tmp_path / "a.png", ramps().repeat(8, axis=0)), tmp_path, preview=True, **TONES, **keys)
    seen = np.asarray(
        Image.open(tmp_path / "a_p0001_preview.png").convert("RGB").resize((128, 7), Image.Resampling.NEAREST)
    )
    lab = presses.lab_of(seen.reshape(-1, 3)).reshape(7, 128, 3)
    lightness = lab[..., 0]
    assert (lightness - np.minimum.accumulate(lightness, axis=1)).max() < 1.5
    assert (lightness[:, :-24:8] - lightness[:, 24::8]).min() > 0.3  # and no stretch is flattened
    assert np.abs(np.diff(lab, axis=1)).max() < 8 and np.abs(np.diff(amounts(made), axis=1)).max() <= 24
    assert "out_of_reach" in [notice["code"] for notice in made.report["notices"]]


def test_an_ink_s_own_colour_prints_solid_and_paper_stays_bare(tmp_path):
    pixels = np.array([[(255, 72, 176), (0, 120, 191), (35, 31, 32), (255, 255, 255)]])
    found = amounts(Made(write(tmp_path / "a.png", pixels), tmp_path, separate=SIX, **TONES))[0]
    assert found.tolist() == (255 * np.eye(7, 6)[[2, 4, 5, 6]]).tolist()


def test_limits_hold_and_other_inks_make_up_for_them(tmp_path):
    source, limits = write(tmp_path / "a.png", ramps()), {"ink_limit": "Black=60,Pink=80", "total_ink_limit": 190}
    free, limited = (
        amounts(Made(source, tmp_path / str(len(keys)), separate=SIX, **TONES, **keys)) for keys in ({}, limits)
    )
    assert free.sum(axis=2).max() > 2.55 * 240 and free[..., [2, 5]].max(axis=(0, 1)).tolist() == [255, 255]
    assert limited.sum(axis=2).max() <= 2.55 * 190 + 3  # each plate is rounded
    assert limited[..., 5].max() <= 153 and limited[..., 2].max() <= 204
    assert limited[0, -1, :5].sum() > 250 > free[0, -1, :5].sum()


@pytest.mark.parametrize("keys", [{"separate": f"{DUOTONE},White=#fff"}, {"separate": DUOTONE, "white": "alpha"}])
def test_white_never_follows_the_lightness(tmp_path, keys):
    pixels = np.dstack([ramps(), np.full((7, 512), 255)])
    pixels[-1, :, 3] = 0
    made = Made(write(tmp_path / "a.png", pixels), tmp_path, garment="black", total_ink_limit=120, **TONES, **keys)
    assert (made.plate("White")[:-1] == 255).all() and not amounts(made)[-1].any()
    assert made.plate("Blue")[0, 0] == 0 and 100 < made.plate("Blue")[0, -1] < 255


@pytest.mark.parametrize("kind", ["png", "pdf"])
@pytest.mark.parametrize("keys", [{"separate_as": "tones"}, {"separate_as": "flat", "screen": "am"}])
def test_band_height_moves_no_dot(tmp_path, kind, keys):
    pixels = artwork.photograph(60, 40).astype(np.uint8)
    pdf = document("40 0 0 20 0 0 cm /Photo Do")
    with_resources(pdf, XObject={"Photo": pdf_image(pdf, pixels, Name.DeviceRGB)})
    source = write(tmp_path / f"a.{kind}", pixels if kind == "png" else pdf)
    keys = keys | {"separate": SIX, "dpi": "600x300", "trap": "0.2mm", "white": "alpha", "garment": "black"}
    first, *others = (amounts(Made(source, tmp_path / str(rows), band_rows=rows, **keys)) for rows in (1000, 1, 37))
    assert first[..., :6].any() and all(np.array_equal(first, other) for other in others)


def test_a_drawing_and_a_picture_of_the_same_colours_get_the_same_inks(tmp_path):
    pixels = artwork.photograph(40, 20).astype(np.uint8)
    pdf = document(f"{4 * PT} 0 0 {2 * PT} 0 0 cm /Photo Do", size=(4 * PT, 2 * PT))
    with_resources(pdf, XObject={"Photo": pdf_image(pdf, pixels, Name.DeviceRGB)})
    picture, drawing = (
        amounts(Made(write(tmp_path / name, content), tmp_path, separate=SIX, **TONES))
        for name, content in (("a.png", pixels), ("b.pdf", pdf))
    )
    assert np.abs(picture - drawing).max() <= 1


def test_the_best_few_of_a_library_are_proposed(tmp_path):
    (library := tmp_path / "inks.csv").write_text("Name,Hex\n" + SIX.replace(",", "\n").replace("=", ","))
    pink, blue = np.mgrid[0:1:40j, 0:1:40j][..., None]
    source = write(tmp_path / "a.png", 255 * (1 - pink * (0, 0.72, 0.31)) * (1 - blue * (1, 0.53, 0.25)))
    made = Made(source, tmp_path, separate=2, spot_colours=str(library))
    assert [plate["ink"] for plate in made.report["pages"][0]["inks"]] == ["Pink", "Blue"]
    assert "--separate 'Pink,Blue'" in made.warnings and "separated as tones" in made.warnings


@pytest.mark.parametrize("has_garment", [False, True])
def test_the_preview_and_the_proof_show_the_picture_that_was_asked_for(tmp_path, has_garment):
    pixels = np.array([[(190, 120, 90), (90, 130, 150), (150, 150, 110)]]).repeat(200, axis=0).repeat(200, axis=1)
    keys = (
        {"separate": SIX.replace("Black=#231f20", "Cream=#f0e8c8"), "garment": "#151515"}
        if has_garment
        else {"separate": SIX}
    )
    Made(
        write(tmp_path / "a.png", pixels),
        tmp_path,
        separate_as="tones",
        preview=True,
        simulate=True,
        proof_size=60,
        dpi=2540,
        **keys,
    )
    for name in ("preview", "proof"):
        seen = np.asarray(Image.open(tmp_path / f"a_p0001_{name}.png").resize((9, 3), Image.Resampling.BOX))[1, 1::3]
        assert presses.differences(presses.lab_of(seen), presses.lab_of(pixels[0, ::200])).max() < 1.5


@pytest.mark.parametrize(("inks", "depth"), [(1, 1), (3, 5), (8, 11)])
def test_the_kernel_interpolates_as_a_plain_tetrahedron_does(inks, depth):
    nodes, band = np.random.default_rng(inks).random((5, 5, 5, inks)), patchy(inks, 20, 90, 5)
    band[7], cover = band[6], np.ascontiguousarray(patchy(9, 20, 90, 1)[..., 0])
    rgba, grid = rgba_of_drawing(band, cover), ink_grid(nodes)
    on_white = 255 - (255 - rgba[..., :3].astype(float)) * rgba[..., 3:] / 255
    assert on_white == pytest.approx((255 - band[..., :3]) * (1 - band[..., 3:4] / 255), abs=1.1)
    cell, beyond = np.divmod(rgba[..., :3].reshape(-1, 3) * (4 / 255), 1)
    wanted, levels = 0, np.c_[np.ones(len(cell)), -np.sort(-beyond, axis=1), np.zeros(len(cell))]
    for step in range(4):
        corner = (cell + (beyond.argsort(axis=1).argsort(axis=1) >= 3 - step)).clip(max=4).astype(int)
        wanted += (levels[:, step] - levels[:, step + 1])[:, None] * nodes[tuple(corner.T)]
    found = inks_of_picture(rgba, grid, depth=depth)
    assert found[..., :inks] == pytest.approx(wanted.reshape(20, 90, inks) * rgba[..., 3:], abs=1.1)
    assert not found[..., inks:].any() and np.array_equal(inks_of_drawing(band, cover, grid, depth=depth), found)
