"""Cuts that are drawn as filled shapes, the outlines of halftone dots, and the layers of a DXF."""

from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import shapely
from scipy import ndimage

from rip_workers import InputError, Ticket
from rip_workers.base.limits import Limits
from rip_workers.base.notices import ignore
from rip_workers.layout.cut_files import dxf_layers
from rip_workers.layout.planes import Plane
from rip_workers.layout.tracing import Mask, Tracer
from rip_workers.raster.source import Source
from tests.layout.helpers import PT, Made, cut_lines, write
from tests.layout.test_cutting import distances
from tests.layout.test_svg_cuts import BOX, svg_file
from tests.raster.artwork import document, spot, with_resources

CIRCLE = shapely.Point(20, 12).buffer(10, quad_segs=64).exterior
CORNERS = shapely.LinearRing([(4, 4), (36, 4), (36, 12), (20, 12), (20, 21), (4, 21)])
GRID = shapely.union_all([shapely.box(4, 4, 20, 20).exterior, shapely.box(20, 4, 36, 20).exterior])
SLIT = shapely.LineString([(4, 4), (20, 20), (36, 15)])


def filled(folder, kind, area, paint="f*"):
    """A job whose cut is this area, filled."""
    rings = [ring.coords[:-1] for ring in shapely.get_rings(shapely.get_parts(area))]
    if kind == "svg":
        data = "".join("M" + "L".join(f"{x} {y}" for x, y in ring) + "Z" for ring in rings)
        style = 'fill="none" stroke="red"' if paint == "S" else 'fill-rule="evenodd"'
        return Made(svg_file(folder, f'{BOX}<path id="Cut" {style} d="{data}"/>'), folder, cut="Cut")
    path = "".join(
        "".join(f"{x:.4f} {y:.4f} {'l' if place else 'm'} " for place, (x, y) in enumerate(ring)) + "h "
        for ring in rings
    )
    content = f"{PT} 0 0 {-PT} 0 {25 * PT} cm 1 1 5 5 re f /C cs 1 scn /C CS 1 SCN "
    pdf = document(content + " ".join(path + operator for operator in paint.split()), size=(40 * PT, 25 * PT))
    pdf = with_resources(pdf, ColorSpace={"C": spot("Cut", [0, 1, 0, 0])})
    return Made(write(folder / "a.pdf", pdf), folder, cut="Cut")


def codes(made):
    return [notice["code"] for notice in made.report["notices"]]


@pytest.mark.parametrize("kind", ["pdf", "svg"])
@pytest.mark.parametrize(
    ("line", "width", "join", "tolerance"),
    [
        (CIRCLE, 0.09, "round", 0.01),
        (CORNERS, 0.7, "mitre", 0.01),
        (CORNERS, 0.35, "round", 0.02),
        (GRID, 0.35, "mitre", 0.1),
        (SLIT, 0.18, "round", 0.1),
    ],
)
def test_an_outlined_stroke_is_cut_once_along_its_middle(tmp_path, kind, line, width, join, tolerance):
    made = filled(tmp_path, kind, line.buffer(width / 2, join_style=join))
    found = shapely.MultiLineString(cut_lines(made))
    assert shapely.hausdorff_distance(found, line, densify=0.1) < tolerance
    assert found.length == pytest.approx(line.length, rel=0.01) and codes(made) == ["cut_changed"]
    assert not line.is_ring or (len(found.geoms) == 1 and found.is_closed)


def test_a_ring_that_is_filled_and_then_stroked_is_cut_once(tmp_path):
    assert len(cut_lines(filled(tmp_path, "pdf", CIRCLE.buffer(0.1), "f* S"))) == 1


@pytest.mark.parametrize("kind", ["pdf", "svg"])
@pytest.mark.parametrize(
    ("area", "paint", "count"),
    [
        (CIRCLE.buffer(1), "f*", 2),
        (shapely.Point(9, 9).buffer(2.5) - shapely.Point(9, 9).buffer(1.5), "f*", 2),
        (CIRCLE.buffer(0.1), "S", 2),
        (shapely.box(4, 4, 36, 4.8), "f*", 1),
        (CIRCLE.buffer(0.1) | shapely.box(29, 10, 33, 14), "f*", 2),
    ],
    ids=["washer", "small washer", "two strokes", "slot", "ring with a tab"],
)
def test_other_shapes_keep_every_edge(tmp_path, kind, area, paint, count):
    made = filled(tmp_path, kind, area, paint)
    found = shapely.MultiLineString(cut_lines(made))
    assert len(found.geoms) == count and found.length == pytest.approx(area.length, rel=0.001) and not codes(made)


def dots(side, pitch, radius):
    """A disc of halftone dots with a gap in its middle, as a mask of `side` pixels."""
    y, x = np.mgrid[:side, :side]
    on_dot = np.hypot(x % pitch - pitch // 2, y % pitch - pitch // 2) <= radius
    from_middle = np.hypot(x // pitch * pitch - side / 2, y // pitch * pitch - side / 2)
    return on_dot & (from_middle < 0.4 * side) & (from_middle > 0.15 * side)


def tracer_of(folder, pixels, offset, **changes):
    (pixels * 255).astype(np.uint8).tofile(folder / "plane")
    source = replace(Source.of(folder, Ticket(), Limits(), folder, ignore), **changes)
    return Tracer(source, np.array([0.05, 0.05]), offset), Mask(Plane(folder / "plane", *pixels.shape[::-1]), 127.5)


@pytest.mark.parametrize(("radius", "offset"), [(4.5, 2), (4.5, 0.5), (4.5, 9), (2.5, 2)])
def test_halftone_dots_get_one_outline_at_the_offset(tmp_path, radius, offset):
    """The smaller dots would each be a speck, and a speck that stands alone is left out."""
    pixels = dots(1100, 12, radius)
    dusty = pixels.copy()
    dusty[20:23, 20:23] = True
    tracer, mask = tracer_of(tmp_path, dusty, offset)
    (outline,) = tracer.outlines(mask)
    field = ndimage.distance_transform_edt(~np.pad(pixels, 200), 0.05) - 0.02
    points = shapely.get_coordinates(outline.exterior.segmentize(0.2)) / 0.05 + 549.5 + 200
    assert np.abs(ndimage.map_coordinates(field, points.T[::-1], order=1) - offset).max() < 0.08


@pytest.mark.parametrize("offset", [0, -1])
def test_dots_that_almost_touch_are_cut_as_one_area(tmp_path, offset):
    pixels = np.pad(np.tile(np.pad(np.ones((8, 8), bool), 2), (70, 80)), 30)
    tracer, mask = tracer_of(tmp_path, pixels, offset)
    (outline,) = tracer.outlines(mask)
    assert outline.bounds[2:] == pytest.approx((23.9 + offset, 20.9 + offset), abs=0.05)


@pytest.mark.slow
def test_the_outline_of_dots_lies_on_the_print(tmp_path):
    source = write(tmp_path / "a.png", np.dstack([np.zeros((400, 430, 3)), 255 * dots(430, 8, 2.5)[30:]]))
    made = Made(source, tmp_path, cut="outline", cut_offset="2mm", dpi="508x254", rotate=90, screen="threshold")
    assert len(cut_lines(made)) == 1 and np.abs(distances(made, cut_lines(made)) - 2).max() < 0.15


@pytest.mark.parametrize(
    ("limits", "remedy"), [(Limits(max_memory=500_000), "RIP_MAX_MEMORY"), (Limits(max_seconds=-1), "RIP_MAX_SECONDS")]
)
def test_tracing_heeds_the_limits(tmp_path, limits, remedy):
    tracer, mask = tracer_of(tmp_path, dots(1100, 30, 5), 0.1, limits=limits)
    with pytest.raises(InputError, match=remedy):
        tracer.outlines(mask)


def test_tracing_can_be_cancelled_midway(tmp_path):
    allowed = iter(range(8))
    tracer, mask = tracer_of(tmp_path, dots(1100, 12, 4.5), 2, check=lambda: 1 / (7 - next(allowed)))
    with pytest.raises(ZeroDivisionError):
        tracer.outlines(mask)


def test_each_name_has_a_dxf_layer_of_its_own(tmp_path):
    long = "Through cut for the outer edge of "
    names = ["切割", "折痕", "Резка", "Découpe", "Decoupe", "Cut 1", "cut_1", "Cut/1", long + "lid", long + "base"]
    body = "".join(f'<rect data-name="{name}" x="{3 * x}" width="2" height="2"/>' for x, name in enumerate(names))
    made = Made(svg_file(tmp_path, body), tmp_path, cut=names, cut_format="dxf")
    drawing = ezdxf.readfile(tmp_path / made.pages[0]["cut"]["file"])
    layers = [line.dxf.layer for line in sorted(drawing.modelspace(), key=lambda line: line[0].dxf.location.x)]
    assert len({layer.upper() for layer in layers}) == len(names) and not drawing.audit().has_errors
    assert all(len(layer) <= 31 and layer.isascii() and drawing.layers.add(layer) for layer in layers)
    assert layers[0] == "U5207U5272" and layers[3:7] == ["Decoupe-2", "Decoupe", "Cut_1-2", "cut_1"]


def test_a_name_in_two_spellings_has_one_dxf_layer():
    assert dxf_layers(["Thru cut", "thru  CUT"]) == {"thru cut": "Thru_cut"}
