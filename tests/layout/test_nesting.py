"""Nesting, captions and the list of orders."""

import csv
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from shapely import affinity

from rip_workers.layout.nesting import pages
from tests.layout.helpers import Made, cut_lines
from tests.support.artwork import checksums

TONES = {"bits": 8, "screen": "threshold", "gang": True, "dpi": 127}
ELL = [(0, 0), (8, 0), (8, 22), (30, 22), (30, 30), (0, 30)]
WEDGE = [(0, 0), (30, 20), (0, 20)]


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(pages, "_FOR_EACH_PIECE", 1500)


def write_shape(path, corners, copies, fill="#000"):
    path.parent.mkdir(parents=True, exist_ok=True)
    (width, height), points = np.max(corners, axis=0), " ".join(f"{x},{y}" for x, y in corners)
    size = f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"'
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {size}><polygon points="{points}" fill="{fill}"/></svg>')
    path.with_suffix(".toml").write_text(f"copies = {copies}")


def outline(corners, piece, *, mirror=False):
    """Where the report says that a shape lies, in millimetres."""
    shape = affinity.rotate(shapely.Polygon(corners), piece["rotation"])
    shape = affinity.scale(shape, -1 if mirror else 1, 1)
    return affinity.translate(shape, piece["left_mm"] - shape.bounds[0], piece["top_mm"] - shape.bounds[1])


def inside(shape, made, plate):
    down, across = np.indices(plate.shape) + 0.5
    return shapely.contains_xy(shape, across * 25.4 / made.ticket.dpi.x, down * 25.4 / made.ticket.dpi.y)


def star(radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    corners = np.c_[np.cos(angles), np.sin(angles)] * np.c_[radii]
    return (corners - corners.min(axis=0)).round(1).tolist()


@settings(max_examples=14)
@given(
    st.lists(
        st.tuples(st.lists(st.integers(4, 16), min_size=3, max_size=9).map(star), st.integers(1, 7)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([{"roll": "70mm"}, {"sheet": "60x75mm"}, {"roll": "50mm", "roll_length": "60mm"}]),
    st.sampled_from([0, 1, 4]),
    st.sampled_from([{}, {"mirror": True}, {"dpi": "200x100", "margin": "3mm"}, {"turn_pieces": False}]),
)
def test_no_piece_overlaps_another_or_goes_missing(shapes, medium, gap, keys):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for index, (corners, copies) in enumerate(shapes):
            write_shape(folder / f"in/{index}.svg", corners, copies)
        keys = TONES | medium | keys | {"gap": f"{gap}mm"}
        made, plain = (Made(folder / "in", folder / f"{nest}", nest=nest, **keys) for nest in (True, False))
        assert Counter(piece["source"] for page in made.pages for piece in page["pieces"]) == {
            f"{index}.svg": copies for index, (_, copies) in enumerate(shapes)
        }
        assert (len(made.pages), made.pages[-1]["length_mm"]) <= (len(plain.pages), plain.pages[-1]["length_mm"])
        dot, margin = 25.4 / min(made.ticket.dpi), made.ticket.margins[0]
        for number, page in enumerate(made.pages):
            placed = [
                outline(shapes[int(each["source"][0])][0], each, mirror=made.ticket.mirror) for each in page["pieces"]
            ]
            cores, plate = shapely.buffer(placed, gap / 2 - dot), made.plate(page=number)
            one, other = shapely.STRtree(cores).query(cores, "intersects")
            assert (one == other).all() and (
                keys.get("turn_pieces", True) or not any(each["rotation"] for each in page["pieces"])
            )
            size, whole = made.report["pages"][number], shapely.union_all(placed)
            assert (
                shapely.box(margin, margin, size["width_mm"] - margin, size["height_mm"] - margin)
                .buffer(1.5 * dot)
                .contains(whole)
            )
            assert (plate[inside(whole.buffer(-2 * dot), made, plate)] == 255).all()
            assert not plate[~inside(whole.buffer(2 * dot), made, plate)].any()


@pytest.mark.parametrize(
    "keys",
    [
        {"inks": "CMYK", "white": "alpha", "varnish": "alpha"},
        {"inks": "CMYK", "white": "flood"},
        {"negative": True},
    ],
)
def test_overlapping_boxes_erase_nothing_in_any_ink_and_the_sheet_is_always_the_same(tmp_path, keys):
    write_shape(tmp_path / "in/ell.svg", ELL, 6, "#c03060")
    write_shape(tmp_path / "in/wedge.svg", WEDGE, 6, "#2080a0")
    keys = TONES | keys | {"roll": "100mm", "gap": "2mm"}
    made, again, plain = (Made(tmp_path / "in", tmp_path / f"{index}", nest=index < 2, **keys) for index in range(3))
    assert checksums(made.folder) == checksums(again.folder)
    fills_its_box = keys.get("white") == "flood" or "negative" in keys
    assert (made.pages[0]["length_mm"] < 0.8 * plain.pages[0]["length_mm"]) != fills_its_box
    for ink in (each["ink"] for each in made.report["pages"][0]["inks"]):
        tones = []
        for job in (made, plain):
            plate, found = job.plate(ink), set()
            for piece in job.pages[0]["pieces"]:
                shape = outline(ELL if piece["source"] == "ell.svg" else WEDGE, piece).buffer(-0.8)
                found |= {(piece["source"], tone) for tone in np.unique(plate[inside(shape, job, plate)]).tolist()}
            tones.append(found)
        assert tones[0] == tones[1] and len(tones[0]) == 2


def test_thousands_of_copies_take_a_few_searches(tmp_path, monkeypatch):
    searches, call = [], pages.confined.call
    monkeypatch.setattr(
        pages.confined, "call", lambda *given, **more: (searches.append(given[1]), call(*given, **more))[1]
    )
    write_shape(tmp_path / "in/wedge.svg", np.divide(WEDGE, 3).round(1).tolist(), 2500)
    made = Made(
        tmp_path / "in", tmp_path / "out", **TONES | {"roll": "200mm", "gap": "1.5mm", "dpi": 100, "nest": True}
    )
    assert ndimage.label(made.plate() > 0, np.ones((3, 3)))[1] == len(made.pages[0]["pieces"]) == 2500
    assert 0 < searches.count("nesting") <= 4 and made.pages[0]["length_mm"] < 1000


def likeness(dots, text):
    """How well dots match this text."""
    picture = Image.new("L", (400, 100))
    ImageDraw.Draw(picture).text((5, 5), text, 255, ImageFont.truetype(findfont("DejaVu Sans"), 60))
    wanted = np.asarray(picture.crop(picture.getbbox()).resize(dots.shape[::-1]), float)
    return np.corrcoef(*(ndimage.gaussian_filter(each.astype(float), 1.5).ravel() for each in (dots, wanted)))[0, 1]


@pytest.mark.parametrize("nest", [False, True])
@pytest.mark.parametrize("mirror", [False, True])
def test_captions_name_each_order_clear_of_the_artwork_and_the_cut(tmp_path, nest, mirror):
    orders = {"LF7": ELL, "=4J": WEDGE}
    for order, corners in orders.items():
        write_shape(tmp_path / f"in/{order}/a.svg", corners, 3, "#f0f")
    keys = {
        "inks": "CMYK",
        "roll": "100mm",
        "gap": "2mm",
        "cut": "outline",
        "cut_offset": "2mm",
        "marks": "caption",
        "dpi": 254,
    }
    made = Made(tmp_path / "in", tmp_path / "out", nest=nest, mirror=mirror, **TONES | keys)
    black, cuts = made.plate("K") == 255, [shapely.Polygon(line) for line in cut_lines(made)]
    assert len(cuts) == 6 and not black[inside(shapely.union_all(cuts).buffer(0.7), made, black)].any()
    assert min(one.distance(other) for one in cuts for other in cuts if one is not other) > 1.7
    pieces = made.pages[0]["pieces"]
    shapes, named = [outline(orders[piece["order"]], piece, mirror=mirror) for piece in pieces], set()
    for rows, columns in ndimage.find_objects(ndimage.label(ndimage.maximum_filter(black, 15))[0]):
        box = shapely.box(columns.start / 10, rows.start / 10, columns.stop / 10, rows.stop / 10)
        named.add(nearest := int(np.argmin(shapely.distance(box.centroid, shapes))))
        dots = black[rows, columns][:, :: -1 if mirror else 1]
        dots = np.rot90(dots[ndimage.find_objects(dots.astype(int))[0]], pieces[nearest]["rotation"] // 90)
        wrong = [
            likeness(each, text) for text in orders for each in (dots, dots[::-1], dots[:, ::-1], dots[::-1, ::-1])
        ]
        assert likeness(dots, pieces[nearest]["order"]) == max(wrong) > 0.8
    assert len(named) == 6
    with (made.folder / "in_orders.csv").open(encoding="utf-8-sig") as file:
        listed = [(row["order"], float(row["left_mm"]), float(row["top_mm"])) for row in csv.DictReader(file)]
    assert sorted(listed) == sorted(
        (each["order"].replace("=", "'="), each["left_mm"], each["top_mm"]) for each in pieces
    )
