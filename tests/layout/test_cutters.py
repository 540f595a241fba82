"""Cutters' marks on the print and in the cut file, turned cut files, and a laser's own cut."""

import re
import xml.etree.ElementTree as ET

import ezdxf
import numpy as np
import pytest
import shapely
from scipy import ndimage

from rip_workers import Ticket, TicketError
from rip_workers.calibrate.targets.write import write_targets
from tests.layout.helpers import Made, block, cut_lines, write
from tests.raster.artwork import document, spot, with_resources
from tests.support.languages import replay

SHEET = {"cut": "outline", "sheet": "A4", "copies": 9}


@pytest.fixture
def sticker(tmp_path):
    return write(tmp_path / "a.png", block(400, 250))


def inked_boxes(plate):
    """Returns the left, top, right and bottom of each blob, in millimetres at 254 dpi."""
    found = ndimage.find_objects(ndimage.label(plate)[0])
    return np.array([(xs.start, ys.start, xs.stop, ys.stop) for ys, xs in found]) / 10


def is_among(box, boxes):
    return (np.abs(boxes - box).max(axis=1) < 0.11).any()


@pytest.mark.parametrize("keys", [{}, {"mirror": True, "unprintable": "4mm"}])
def test_silhouette_marks_have_their_shapes_and_places(tmp_path, sticker, keys):
    made = Made(sticker, tmp_path, marks="silhouette", **SHEET | keys)
    boxes = inked_boxes(made.plate())
    assert len(boxes) == 9 + 3 and made.plate()[100:150, 100:150].all()
    assert all(is_among(box, boxes) for box in [(10, 10, 15, 15), (180, 9.85, 200.15, 30), (9.85, 267, 30, 287.15)])
    assert (made.plate()[50:250, 1900] > 0).sum() == 3
    assert made.pages[0]["cutter_marks"] == {"left_mm": 10, "top_mm": 10, "width_mm": 190, "height_mm": 277}
    layer = ET.parse(tmp_path / "a_p0001_cut.svg").find("{*}g")
    assert [mark.get("id") for mark in layer] == ["regmark-tl", "regmark-tr", "regmark-bl"]
    assert "Regmarks" in layer.attrib.values()


@pytest.mark.parametrize("cut_format", ["svg", "dxf"])
@pytest.mark.parametrize(
    ("cutter", "count", "clear"), [("silhouette", 3, 1.8), ("graphtec", 4, 5.8), ("summa", 4, 11.9)]
)
def test_the_cut_file_has_the_printed_marks_and_they_stand_clear(tmp_path, sticker, cutter, count, clear, cut_format):
    made = Made(sticker, tmp_path, marks=cutter, inks="CMYK", cut_format=cut_format, **SHEET)
    lines, boxes = cut_lines(made), inked_boxes(made.plate())
    cuts, marks = lines[:9], [np.r_[line.min(0), line.max(0)] for line in lines[9:]]
    assert len(marks) == count
    for mark in marks:
        assert (np.abs(boxes - mark).max(axis=1) < 0.45).any()  # a corner's line is that much wider than its path
        assert shapely.box(*mark).distance(shapely.MultiLineString(cuts)) > clear
        left, top, right, bottom = np.rint(10 * mark).astype(int)
        assert not made.plate("C")[top:bottom, left:right].any()


def test_other_marks_stay_out_of_the_clear_zone(tmp_path, sticker):
    made = Made(sticker, tmp_path, marks="crop,registration,label,graphtec", **SHEET | {"copies": 4})
    frame = made.pages[0]["cutter_marks"]
    left, top, width, height = (round(10 * frame[f"{key}_mm"]) for key in ("left", "top", "width", "height"))
    for x in (left, left + width - 255):
        for y in (top, top + height - 255):
            assert not made.plate()[y + 10 : y + 245, x + 10 : x + 245].any()


def hpgl_points(text):
    return np.array([pair.split(",") for pair in re.findall(r"\d+,\d+", text[text.index("IN;") :])], int) / 40


@pytest.mark.parametrize("cutter", ["summa", "graphtec"])
def test_hpgl_starts_at_the_first_mark_and_runs_along_the_feed(tmp_path, sticker, cutter):
    keys = {"cut": "outline", "roll": "300mm", "copies": 150, "marks": cutter, "dpi": 127}
    made, flat = Made(sticker, tmp_path, cut_format="hpgl", **keys), Made(sticker, tmp_path / "svg", **keys)
    text, frame = (tmp_path / "a_p0001_cut.plt").read_text(), made.pages[0]["cutter_marks"]
    x, y = np.concatenate(cut_lines(flat)[:150]).T
    along, across = frame["top_mm"] + frame["height_mm"] - y, frame["left_mm"] + frame["width_mm"] - x
    points = hpgl_points(text)
    assert np.r_[points.min(0), points.max(0)] == pytest.approx(
        [along.min(), across.min(), along.max(), across.max()], abs=0.03
    )
    if cutter == "summa":
        told = {name: int(value) for name, value in re.findall(r"SET MARKER_(\w+)=(\d+)", text)}
        squares = np.array([box for box in inked_boxes(made.plate()) * 2 if box[2] - box[0] < 4])
        assert len(squares) == 2 * told["X_N"] > 4 and told["X_SIZE"] == told["Y_SIZE"] == 120
        assert np.diff(np.unique(squares[:, 1])) == pytest.approx(told["X_DIS"] / 40, abs=0.21)
        assert np.ptp(squares[:, 0]) == pytest.approx(told["Y_DIS"] / 40, abs=0.21)
        assert text.startswith("\x1b;@:\n") and "LOAD_MARKERS\nEND\nIN;" in text


@pytest.mark.parametrize("turn", [90, 180, 270])
def test_a_cut_file_is_turned_clockwise(tmp_path, turn):
    source = write(tmp_path / "a.png", np.pad(block(100, 50), ((10, 300), (20, 90), (0, 0))))
    made = Made(source, tmp_path, cut="outline", cut_rotate=turn)
    (line,) = cut_lines(made)
    (box,) = inked_boxes(np.rot90(made.plate(), -turn // 90))
    assert np.r_[line.min(0), line.max(0)] == pytest.approx(box, abs=0.15)


def test_a_roll_cutter_gets_no_more_y_than_its_roll(tmp_path, sticker):
    Made(sticker, tmp_path, cut="outline", roll="300mm", copies=300, cut_format="hpgl", cut_rotate=90, dpi=50)
    along, across = hpgl_points((tmp_path / "a_p0001_cut.plt").read_text()).max(0)
    assert across <= 300 + 25.4 / 50 < 1000 < along


def test_each_cut_has_a_colour_of_its_own_for_inkcut_and_lightburn(tmp_path):
    names = [*"ABCDEF"]
    content = "".join(f"/{name} CS 1 SCN {2 + 6 * index} 2 4 4 re S " for index, name in enumerate(names))
    pdf = with_resources(document(content), ColorSpace={name: spot(name, [0, 1, 0, 0]) for name in names})
    for cut_format in ("svg", "dxf"):
        Made(write(tmp_path / "a.pdf", pdf), tmp_path / cut_format, cut=names, cut_format=cut_format)
    styles = [path.get("style") for path in ET.parse(tmp_path / "svg/a_p0001_cut.svg").getroot()]
    assert len({re.search(r"stroke:(#\w+)", style)[1] for style in styles}) == 6
    assert len({line.dxf.color for line in ezdxf.readfile(tmp_path / "dxf/a_p0001_cut.dxf").modelspace()}) == 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"marks": "summa,graphtec"}, "only one cutter"),
        ({"marks": "silhouette", "cut_format": "hpgl"}, "use svg or dxf"),
        ({"marks": "summa", "cut_format": "hpgl", "cut_rotate": 0}, "must be 90 or 270"),
        ({"marks": "summa", "negative": True}, "white ground"),
        ({"marks": "graphtec"}, "too narrow"),
    ],
)
def test_marks_that_no_cutter_could_use_are_refused(tmp_path, sticker, keys, message):
    with pytest.raises(TicketError, match=message):
        Made(sticker, tmp_path, cut="outline", **keys)


def with_a_hole(tmp_path, engraving="0 g 4 4 6 6 re f "):
    content = f"{engraving}/S CS 1 SCN 0.1 w 1 1 38 18 re S 20 5 8 8 re S 31 5 m 31 15 l S"
    pdf = with_resources(document(content), ColorSpace={"S": spot("CutContour", [0, 1, 0, 0])})
    return write(tmp_path / "a.pdf", pdf)


LASER = {"format": "gcode", "cut": "CutContour", "power": 30, "cut_power": 80, "cut_feed": 200}


@pytest.mark.parametrize("keys", [{}, {"mirror": True, "overscan": "6mm", "margin": "2mm"}])
def test_a_laser_cuts_after_it_engraves_and_inner_paths_first(tmp_path, keys):
    made = Made(with_a_hole(tmp_path), tmp_path, cut_passes=2, **LASER | keys)
    burns = [move for move in replay((tmp_path / "a_p0001.gcode").read_text()) if move.power]
    first = next(index for index, move in enumerate(burns) if move.power == 800)
    assert {(move.power, move.feed) for move in burns[:first]} == {(300, 3000)}
    assert {(move.power, move.feed, move.rapid) for move in burns[first:]} == {(800, 200, False)}
    lines = [line * (1, -1) + (0, made.report["pages"][0]["height_mm"]) for line in cut_lines(made)]
    there, hole, outline = lines
    ends = np.concatenate([there[1:], there[-2::-1], hole[1:], hole[1:], outline[1:], outline[1:]])
    assert np.array([move.end for move in burns[first:]]) == pytest.approx(ends, abs=0.01)
    engraved = Made(tmp_path / "a.pdf", tmp_path / "plain", **LASER | keys | {"cut_power": None, "cut_feed": 300})
    more = made.report["pages"][0]["machine_seconds"] - engraved.report["pages"][0]["machine_seconds"]
    assert more == pytest.approx(2 * shapely.MultiLineString(lines).length / 200 * 60, abs=1.5)


def test_a_page_that_is_only_cut_is_not_blank(tmp_path):
    made = Made(with_a_hole(tmp_path, engraving=""), tmp_path, skip_blank=True, **LASER)
    assert not made.warnings and any(move.power for move in replay((tmp_path / "a_p0001.gcode").read_text()))


def test_a_cut_that_would_leave_the_bed_is_refused(tmp_path):
    source = write(tmp_path / "a.png", block(490, 290))
    with pytest.raises(TicketError, match="edge of the bed"):
        Made(source, tmp_path, media="50x30mm", cut_offset="2mm", **LASER | {"cut": "outline"})


@pytest.mark.slow
def test_the_grids_hold_each_power_at_each_speed(tmp_path):
    write_targets(Ticket(format="gcode", dpi=100, power=50, feed=2000, cut_power=90, cut_feed=200), tmp_path)
    for name, top, feed in (("grid", 500, 2000), ("cut_grid", 900, 200)):
        moves = [move for move in replay((tmp_path / f"{name}.gcode").read_text()) if move.power]
        sides = {(move.power, move.feed) for move in moves if 6.9 < np.hypot(*np.subtract(move.end, move.start)) < 8.3}
        assert sides == {(top * fifth / 5, feed * times) for fifth in range(1, 6) for times in (0.5, 0.75, 1, 1.5, 2)}
