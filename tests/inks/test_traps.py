"""Traps, against SciPy's distance transform."""

import numpy as np
import pytest
from scipy import ndimage

from tests.inks import artwork
from tests.inks.artwork import COLOURS, INKS
from tests.layout.helpers import Made, write
from tests.raster.artwork import document, spot, with_resources


def assert_trapped(plain, trapped, light_to_dark, width):
    across, down = (25.4 / dpi for dpi in plain.ticket.dpi)
    before = [plain.plate(ink) > 0 for ink in light_to_dark]
    for at, ink in enumerate(light_to_dark):
        darker, after = np.any([np.zeros_like(before[0]), *before[at + 1 :]], axis=0), trapped.plate(ink) > 0
        distances = ndimage.distance_transform_edt(~before[at], sampling=(down, across))
        least, most = (before[at] | (darker & (distances <= width + dots * max(across, down))) for dots in (-0.01, 1))
        assert (least <= after).all() and (after <= most).all(), ink
    assert (trapped.plate(light_to_dark[0]) > 0).sum() > before[0].sum()


@pytest.mark.parametrize(("dpi", "width"), [("600", 0.2), ("1200x300", 0.5), ("150x508", 1.3)])
def test_the_lighter_ink_spreads_under_the_darker_and_never_onto_paper(tmp_path, dpi, width):
    artwork.picture(10).save(source := tmp_path / "a.png", dpi=(254, 254))
    keys = {"separate": ",".join(INKS.split(",")[::-1]), "dpi": dpi, "band_rows": 50}
    plain, trapped = Made(source, tmp_path / "plain", **keys), Made(source, tmp_path, trap=f"{width}mm", **keys)
    assert_trapped(plain, trapped, [*COLOURS], width)


def test_a_pdf_s_spots_are_trapped_with_each_other_and_with_black(tmp_path):
    pdf = document("/Dark cs 1 scn 2 2 20 16 re f /Pale cs 1 scn 10 6 m 38 3 l 30 17 l f 0 0 0 1 k 26 6 4 4 re f")
    with_resources(pdf, ColorSpace={"Dark": spot("Navy", [1, 0.7, 0, 0.3]), "Pale": spot("Sun", [0, 0.2, 1, 0])})
    source, keys = write(tmp_path / "a.pdf", pdf), {"inks": "K,all", "dpi": "600x300", "white": "alpha"}
    plain, trapped = Made(source, tmp_path / "plain", **keys), Made(source, tmp_path, trap="0.3mm", **keys)
    assert_trapped(plain, trapped, ["Sun", "Navy", "K"], 0.3)
    assert np.array_equal(plain.plate("White"), trapped.plate("White"))


def test_a_tint_spreads_as_a_tint_and_smooth_shades_are_left_alone(tmp_path):
    pdf, keys = document("0 0 0.4 0 k 0 0 20 20 re f 1 0 0 0 k 20 0 20 20 re f"), {"inks": "CMYK", "bits": 8}
    row = Made(write(tmp_path / "a.pdf", pdf), tmp_path, trap="0.3mm", dpi=360, **keys).plate("Y")[9]
    assert row.tolist() == [102] * 104 + [0] * 96
    source = write(tmp_path / "b.png", artwork.photograph(400, 300))
    plain, trapped = Made(source, tmp_path / "plain", **keys), Made(source, tmp_path / "b", trap="0.3mm", **keys)
    assert all(np.array_equal(plain.plate(ink), trapped.plate(ink)) for ink in "CMYK")
