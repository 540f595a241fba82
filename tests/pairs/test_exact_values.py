"""The exact results of keys that act on each other."""

import re

import numpy as np
import pytest

from rip_workers import TicketError
from tests.layout.helpers import PT, Made, block, cut_lines, write
from tests.raster.artwork import document, noise, spot, with_resources
from tests.support.languages import replay

TONES = {"bits": 8, "screen": "threshold"}


@pytest.mark.parametrize(
    ("keys", "inks"),
    [
        ({"inks": "K,Gold"}, ["K"]),
        ({"white": "alpha"}, ["K"]),
        ({"varnish": "flood"}, ["K"]),
        ({"inks": "CMY"}, "CMY"),
    ],
)
def test_a_negative_is_blank_where_the_artwork_is_black(tmp_path, keys, inks):
    source = write(tmp_path / "a.pdf", document("0 0 0 1 k 0 0 20 20 re f"))
    made = Made(source, tmp_path, negative=True, **TONES, **keys)
    for ink in inks:
        assert made.plate(ink)[35, [10, 130]].tolist() == [0, 255]


@pytest.mark.parametrize("keys", [{"check_barcodes": True}, {"solid_lines": True}, {"preset": "thermal-label"}])
def test_label_keys_leave_a_pdf_its_trim_and_its_own_bleed(tmp_path, keys):
    """The trim is blank and the bleed is black, so an edge that was carried on would be blank too."""
    left, width, height = 3 * PT, 30 * PT, 20 * PT
    content = f"0 0 999 999 re {left} {left} {width} {height} re f*"
    pdf = document(content, size=(36 * PT, 26 * PT), TrimBox=[left, left, left + width, left + height])
    made = Made(write(tmp_path / "a.pdf", pdf), tmp_path, bleed="2mm", **keys)
    (piece,), plate = made.pages[0]["pieces"], made.plate()
    assert [piece[key] for key in ("left_mm", "top_mm", "width_mm", "height_mm")] == [2, 2, 30, 20]
    assert plate.shape == (240, 340) and plate[:18].all() and plate[:, -18:].all() and not plate[22:-22, 22:-22].any()


@pytest.mark.parametrize("dpi", ["203", "254", "600x300"])
@pytest.mark.parametrize(
    ("keys", "margin"), [({"margin": "2mm"}, 2), ({"marks": "crop"}, 8), ({"margin": "1.3mm", "bleed": "1mm"}, 1.3)]
)
def test_the_plate_is_the_medium_and_the_margin_lies_within_it(tmp_path, dpi, keys, margin):
    made = Made(write(tmp_path / "a.png", block(1000, 600)), tmp_path, dpi=dpi, media="50x30mm", **keys)
    (piece,), (across, down) = made.pages[0]["pieces"], made.ticket.dpi
    assert made.plate().shape == (round(30 * down / 25.4), round(50 * across / 25.4))
    assert (piece["top_mm"], piece["height_mm"]) == pytest.approx((margin, 30 - 2 * margin), abs=0.15)
    assert piece["left_mm"] == pytest.approx((50 - piece["width_mm"]) / 2, abs=0.15)
    if "marks" not in keys:
        assert not made.plate()[: int(margin * down / 25.4)].any()
    assert [notice["code"] for notice in made.report["notices"]] == ["short_bleed"] * ("bleed" in keys)


def test_a_margin_that_fills_the_medium_is_refused(tmp_path):
    with pytest.raises(TicketError, match="leaves no room") as caught:
        Made(tmp_path / "a.png", tmp_path, media="50x30mm", margin="15mm")
    assert set(caught.value.fields) == {"margin"}


def test_a_cut_beyond_the_medium_is_warned_of_and_the_plate_keeps_its_size(tmp_path):
    source = write(tmp_path / "a.png", block(490, 290))
    made = Made(source, tmp_path, media="50x30mm", cut="outline", cut_offset="2mm")
    assert made.plate().shape == (300, 500)
    assert [(notice["code"], notice["page"]) for notice in made.report["notices"]] == [("cut_off_medium", 1)]


@pytest.mark.parametrize("cut_format", ["svg", "hpgl", "dxf"])
@pytest.mark.parametrize("keys", [{}, {"overscan": "7mm", "mirror": True}, {"overscan": "0mm", "margin": "2mm"}])
def test_a_laser_cuts_where_it_burns(tmp_path, cut_format, keys):
    source = write(tmp_path / "a.png", block(120, 60, border=20))
    made = Made(source, tmp_path, format="gcode", cut="outline", cut_format=cut_format, **keys)
    moves = replay((tmp_path / "a_p0001.gcode").read_text())
    burnt = np.array([place for move in moves if move.power for place in (move.start, move.end)])
    (line,) = cut_lines(made)
    cut = line * (1, -1) + (0, made.report["pages"][0]["height_mm"])
    assert np.r_[cut.min(0), cut.max(0)] == pytest.approx(np.r_[burnt.min(0), burnt.max(0)], abs=0.15)


@pytest.mark.parametrize(("cut_format", "tool"), [("hpgl", r"SP([1-9]);"), ("svg", r'stroke="(#\w+)"')])
def test_a_cut_keeps_its_pen_and_its_colour_on_every_page_and_in_every_job(tmp_path, cut_format, tool):
    first, second = "/A CS 1 SCN 2 2 10 10 re S ", "/B CS 1 SCN 20 2 10 10 re S "
    pdf = document(first + second, second, first)
    with_resources(pdf, ColorSpace={"A": spot("Kiss", [1, 0, 0, 0]), "B": spot("Through", [0, 1, 0, 0])})
    pdf.pages[1].Resources = pdf.pages[2].Resources = pdf.pages[0].Resources
    source = write(tmp_path / "a.pdf", pdf)

    def tools(pages):
        made = Made(source, tmp_path / pages, pages=pages, cut="Through,Kiss", cut_format=cut_format)
        return [re.findall(tool, (made.folder / page["cut"]["file"]).read_text()) for page in made.pages]

    both, through, kiss = tools("1-3")
    assert sorted(both) == sorted(through + kiss) and through != kiss
    assert tools("2") == [through] and tools("3") == [kiss]


@pytest.mark.parametrize(
    "keys", [{"dpi": 300, "sheet": "210x40mm", "gap": "0mm"}, {"dpi": "150x100", "sheet": "40x150mm"}]
)
def test_a_mirrored_sheet_is_exact_where_a_piece_is_a_dot_off_its_place(tmp_path, keys):
    source = write(tmp_path / "a.png", noise(273, 700))
    plain, mirrored = (Made(source, tmp_path / str(way), copies=3, mirror=way, **TONES, **keys) for way in (0, 1))
    assert np.array_equal(plain.plate()[:, ::-1], mirrored.plate())
