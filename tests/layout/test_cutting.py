"""Cut files, read by other programs and laid over the plates."""

import numpy as np
import pytest
import shapely
from pikepdf import Array, Dictionary, Name
from PIL import Image, ImageDraw
from scipy import ndimage

from rip_workers import InputError
from tests.layout.helpers import PT, Made, cut_lines, write
from tests.raster.artwork import document, form, spot, with_resources

SHAPE = "20 15 m 80 10 l 95 30 70 60 40 50 c 25 45 l h"  # no turn or flip maps it onto itself


def distances(made, lines, ink="K"):
    """How far outside the printed shapes the lines run, all along them."""
    plate, dot = np.pad(made.plate(ink) > 127, 1), 25.4 / np.array(made.ticket.dpi[::-1])
    half = dot.min() / 2
    field = np.where(
        plate, half - ndimage.distance_transform_edt(plate, dot), ndimage.distance_transform_edt(~plate, dot) - half
    )
    points = shapely.get_coordinates([shapely.LineString(line).segmentize(0.2) for line in lines])
    return ndimage.map_coordinates(field, (points[:, ::-1] / dot + 0.5).T, order=1)


def sticker(content=f"{SHAPE} f /C CS 1 SCN 3 w {SHAPE} S", name="CutContour", **page):
    return with_resources(document(content, size=(110, 70), **page), ColorSpace={"C": spot(name, [0, 1, 0, 0])})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file_format", "page", "keys"),
    [
        ("svg", {}, {"mirror": True}),
        ("hpgl", {"Rotate": 90}, {"dpi": "1200x600", "rotate": 270, "gang": True, "width": "30mm", "sheet": "55x67mm"}),
        ("dxf", {"UserUnit": 0.9, "CropBox": [5, 2, 110, 66]}, {"mirror": True, "rotate": 180, "bleed": "1mm"}),
    ],
)
def test_paths_follow_every_copy_turn_and_mirror(tmp_path, file_format, page, keys):
    keys = {"dpi": 600, "sheet": "72x86mm", "margin": "1mm", "copies": 5} | keys
    made = Made(write(tmp_path / "a.pdf", sticker(**page)), tmp_path, cut="cutcontour", cut_format=file_format, **keys)
    lines = cut_lines(made)
    assert {piece["turned"] for piece in made.pages[0]["pieces"]} == {False, True} and not made.warnings
    assert len(lines) == 5 and all((line[0] == line[-1]).all() for line in lines)
    assert np.abs(distances(made, lines)).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"inks": "CMYK,all", "white": "alpha"}])
@pytest.mark.parametrize("state", ["", "/H gs"])
def test_the_line_leaves_no_hole_and_no_ink(tmp_path, keys, state):
    ground, made = f"0.2 0.4 0 0.5 k 0 0 60 70 re f {state} 0 0 0 1 k", []
    for name, content in (
        ("cut", f"{ground} /C CS 1 SCN 4 w {SHAPE} B 5 5 99 9 re S"),
        ("plain", f"{ground} {SHAPE} f"),
    ):
        pdf = sticker(content, name="CutContour" if name == "cut" else "None")
        pdf.pages[0].Resources.ExtGState = Dictionary(H=Dictionary(ca=0.5))
        cut = {"cut": "CutContour"} if name == "cut" else {}
        made.append(Made(write(tmp_path / f"{name}.pdf", pdf), tmp_path, bits=8, **cut, **keys))
    inks = [[ink["ink"] for ink in each.report["pages"][0]["inks"]] for each in made]
    assert inks[0] == inks[1] and len(cut_lines(made[0])) == 2 and not made[0].warnings
    for ink in inks[0]:
        assert (np.abs(made[0].plate(ink).astype(int) - made[1].plate(ink)) > 1).sum() == 0


def test_a_cutting_layer_within_a_form_is_cut_and_one_that_is_turned_off_is_not(tmp_path):
    pdf = document(f"{SHAPE} f q 2 0 0 2 0 0 cm /F Do Q /OC /Old BDC /C CS 0 0 9 9 re S EMC", size=(110, 70))
    step = Dictionary(GTS_ProcStepsGroup=Name.Structural, GTS_ProcStepsType=Name.Cutting)
    die, old = (
        pdf.make_indirect(Dictionary(Type=Name.OCG, **keys))
        for keys in ({"Name": "Die", "GTS_Metadata": step}, {"Name": "Old"})
    )
    pdf.Root.OCProperties = Dictionary(OCGs=[die, old], D=Dictionary(OFF=[old]))
    line = form(pdf, f"5 w {SHAPE} S", (0, 0, 110, 70), Matrix=Array([0.5, 0, 0, 0.5, 0, 0]), OC=die)
    with_resources(
        pdf, XObject={"F": line}, Properties={"Old": old}, ColorSpace={"C": spot("CutContour", [0, 1, 0, 0])}
    )
    made = Made(write(tmp_path / "a.pdf", pdf), tmp_path, dpi=600, cut="CutContour", cut_offset="1mm")
    assert len(lines := cut_lines(made)) == 1 and np.abs(distances(made, lines) - 1).max() < 0.1


def test_postscript_has_cut_spots_too(tmp_path):
    (source := tmp_path / "a.eps").write_text(
        "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 90 60\n40 30 20 0 360 arc gsave fill grestore\n"
        "[/Separation (CutContour) /DeviceCMYK {0 exch 0 0}] setcolorspace 1 setcolor 4 setlinewidth stroke"
    )
    made = Made(source, tmp_path, dpi=600, cut="CutContour", cut_format="hpgl")
    assert np.abs(distances(made, cut_lines(made))).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 2.5, -0.5])
@pytest.mark.parametrize("kind", ["png", "jpg", "pdf"])
def test_an_outline_runs_at_its_offset_round_the_artwork(tmp_path, kind, offset):
    picture = Image.new("RGBA", (1600, 1200), (255, 255, 255, 255 * (kind == "jpg")))
    ImageDraw.Draw(picture).ellipse((40, 40, 1200, 1100), "black")
    ImageDraw.Draw(picture).rectangle((800, 100, 1560, 500), "black")
    source = tmp_path / f"a.{kind}"
    if kind == "pdf":
        write(source, document(f"{SHAPE} f", size=(110, 70)))
    else:
        picture.reduce(4).convert("RGB" if kind == "jpg" else "RGBA").save(source, dpi=(400, 400), quality=98)
    keys = {"dpi": 600, "copies": 2, "roll": "45mm", "mirror": True, "gap": "1mm", "screen": "threshold"}
    made = Made(source, tmp_path, cut="outline", cut_offset=f"{offset}mm", **keys)
    first, second = lines = cut_lines(made)
    assert np.abs(distances(made, lines) - offset).max() < (0.13 if kind == "jpg" else 0.1)
    assert shapely.Polygon(first).distance(shapely.Polygon(second)) > 0.9 and np.vstack(lines).min() > -0.1


def test_white_paint_is_inside_the_outline_and_holes_are_not_cut(tmp_path):
    source = write(tmp_path / "a.pdf", document("1 g 10 10 80 50 re 30 20 20 20 re f*", size=(110, 70)))
    (line,) = cut_lines(Made(source, tmp_path, cut="CutContour,outline"))
    assert shapely.Polygon(line).bounds == pytest.approx(np.array([10, 10, 90, 60]) / PT, abs=0.1)


def test_tiles_share_out_the_path(tmp_path):
    source = write(tmp_path / "a.pdf", sticker())
    whole, tiles = (Made(source, tmp_path / str(tile), cut="CutContour", tile=tile) for tile in (None, "15x15mm"))
    parts = [line for page in range(6) for line in cut_lines(tiles, page)]
    lengths = [sum(shapely.LineString(line).length for line in lines) for lines in (cut_lines(whole), parts)]
    assert lengths[1] == pytest.approx(lengths[0], abs=1.5) and np.vstack(parts).max() < 15.1


@pytest.mark.parametrize("inks", ["K", "CMYK,all"])
def test_a_well_known_cut_spot_that_would_print_gets_a_warning(tmp_path, inks):
    made = Made(write(tmp_path / "a.pdf", sticker(name="Thru-cut")), tmp_path, inks=inks)
    assert "give --cut 'Thru-cut'" in made.warnings


def test_a_cut_that_the_file_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="its spot colours are Stanze"):
        Made(write(tmp_path / "a.pdf", sticker(name="Stanze")), tmp_path, cut="CutContour")
