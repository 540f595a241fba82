import gzip
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.raster.svg.paths import flatten
from rip_workers.relief.svg.outlines import stroke_area
from tests.relief.jobs import assert_printable, besides_advice, filaments_at, run


def drawing(body, root='width="40mm" height="30mm" viewBox="0 0 40 30"'):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f'<svg {spaces} {root} fill="cyan">{body}</svg>'


def areas(result):
    return {name: solid.volume / 0.08 for name, solid in result.solids.items()}


SQUARE = '<rect width="10" height="10"/>'
PEN = 'fill="none" stroke="cyan" stroke-width="2"'
JOINS = ("round", "miter", "bevel")
RINGS = "M0 0h20v20H0zM5 5h10v10H5z"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<circle cx="15" cy="15" r="10"/>', 100 * math.pi),
        ('<ellipse cx="15" cy="15" rx="10" ry="5"/>', 50 * math.pi),
        ('<rect x="1" width="50%" height="10" rx="2"/>', 200 - 16 + 4 * math.pi),
        ('<polygon points="0,0 20,20 20,0 0,20"/>', 200),
        ('<path d="M0 0Q10 30 20 0"/>', 200),
        ('<path d="M0 0c0 20 20 20 20 0z"/>', 240),
        ('<path d="M5 15a10 10 0 0120 0z"/>', 50 * math.pi),
        (f'<path d="{RINGS}"/>', 400),
        (f'<path d="{RINGS}" fill-rule="evenodd"/>', 300),
        ('<path d="M0 0h20v20H0zM5 5v10h10V5z"/>', 300),
        ('<rect x="-5" y="25" width="10" height="10"/>', 25),
        (f'<g transform="translate(20 5) rotate(30) scale(2 1)">{SQUARE}</g>', 200),
        (f'<line x1="5" y1="5" x2="25" y2="5" {PEN}/>', 40),
        (f'<path d="M5 5h20" {PEN} stroke-linecap="square"/>', 44),
        (f'<path d="M5 5h20" {PEN} stroke-linecap="round"/>', 40 + math.pi),
        (f'<path d="M5 5z" {PEN} stroke-linecap="square"/>', 4),
        (f'<path d="M5 5h20" {PEN} stroke-dasharray="3 5" stroke-dashoffset="1"/>', 16),
        (f'<path d="M5 5h20" {PEN} transform="scale(1 3)"/>', 120),
        (f'<path d="M5 5h10v10H5z" {PEN}/>', 80),
        (f'<path d="M5 5h10v10H5z" {PEN} stroke-miterlimit="1.2"/>', 78),
        (f'<path d="M5 5h10v10H5z" {PEN} stroke-linejoin="round"/>', 76 + math.pi),
        (f'<path d="M5 15a3 3 0 0 1 6 0" {PEN}/>', 6 * math.pi),
        (f'<circle cx="15" cy="15" r="10" {PEN}/>', 40 * math.pi),
        (f'<defs><g id="a">{SQUARE}</g></defs><use href="#a"/><use xlink:href="#a" x="10" y="10"/>', 200),
        (f'<symbol id="a" viewBox="0 0 5 5">{SQUARE}</symbol><use href="#a" width="20" height="30"/>', 500),
        (f'<clipPath id="a">{SQUARE}</clipPath><circle r="10" cx="10" cy="10" clip-path="url(#a)"/>', 25 * math.pi),
        (f'{SQUARE}<g display="none"><circle r="30"/></g><circle r="30" visibility="hidden"/>', 100),
        ('<style>g > .a {fill: #0ff !important}</style><g><path class="a" style="fill:red" d="M0 0h9v9z"/></g>', 40.5),
        ('<path color="rgb(0%,100%,100%)" fill="currentColor" d="M0 0h10v10z"/>', 50),
    ],
)
def test_flat_shapes_stay_vectors_with_their_exact_area(tmp_path, body, area):
    result = run(tmp_path, drawing(body), preview=False)
    assert (besides_advice(result.warnings), result.report["outlines"]) == ([], "vector")
    assert areas(result) == pytest.approx({"Cyan": area}, rel=2e-3)
    assert_printable(result)


def test_a_tight_turn_within_a_curve_is_round_whatever_the_join():
    lines = flatten("M5 5Q25 5 5 5.5", 0.001, stroked=True)
    round_pen, *others = (stroke_area(lines, {"stroke-linejoin": join}, (9, 9), 0.001) for join in JOINS)
    assert all(area.symmetric_difference(round_pen).area < 0.01 for area in others)


def test_later_shapes_cover_earlier_ones_and_translucent_ones_mix(tmp_path):
    body = '<rect width="20" height="20"/><rect x="10" width="20" height="10" fill="yellow"/>'
    result = run(tmp_path, drawing(body + '<rect y="15" width="5" height="5" fill="#f0f" opacity=".5"/>'))
    assert areas(result) == pytest.approx({"Cyan": 300, "Magenta": 25, "Yellow": 200}, rel=1e-4)
    assert (filaments_at(result, 15, 25), filaments_at(result, 2, 12)) == (["Yellow"], ["Cyan", "Magenta"])
    assert not besides_advice(result.warnings)


@pytest.mark.parametrize(
    ("keys", "bounds"),
    [
        ({}, [0, 25, 10, 30]),
        ({"width": "80mm"}, [0, 50, 20, 60]),
        ({"width": "80mm", "height": "30mm"}, [0, 25, 20, 30]),
        ({"mirror": True}, [30, 25, 40, 30]),
        ({"rotate": 90}, [25, 30, 30, 40]),
        ({"rotate": 90, "mirror": True, "height": "80mm"}, [0, 60, 10, 80]),
        ({"rotate": 180}, [30, 0, 40, 5]),
        ({"rotate": 270}, [0, 0, 5, 10]),
    ],
)
def test_vectors_are_placed_as_the_ticket_says(tmp_path, keys, bounds):
    result = run(tmp_path, drawing('<rect width="10" height="5"/>'), **keys)
    assert "rasterized" not in str(result.warnings)
    assert result.solids["Cyan"].bounds[:, :2].ravel() == pytest.approx(bounds, abs=1e-3)


def test_negative_a_fitted_view_box_and_gzip(tmp_path):
    text = drawing('<path fill="red" d="M5 5h10v10z"/>', 'width="4cm" height="2cm" viewBox="5 5 10 10"')
    (tmp_path / "a.svgz").write_bytes(gzip.compress(text.encode()))
    result = run(tmp_path, tmp_path / "a.svgz", negative=True)
    assert (result.warnings, result.report["triangles"]) == ([], 8)
    assert result.solids["Cyan"].bounds[:, :2].ravel() == pytest.approx([10, 0, 30, 20], abs=1e-3)


@pytest.mark.parametrize("outlines", ["exact", "traced"])
def test_a_gradient_is_rasterized_inside_its_vector_outline(tmp_path, outlines):
    body = '<linearGradient id="a"><stop offset=".4" stop-color="#f0f"/><stop offset=".6" stop-color="#ff0"/>'
    body += '</linearGradient><circle cx="15" cy="15" r="10" fill="url(#a)"/><path d="M30 0h9.1v9.1z"/>'
    result = run(tmp_path, drawing(body), stack_layers=1, use_filaments="Cyan,Magenta,Yellow", mesh_outlines=outlines)
    assert besides_advice(result.warnings) == [
        "Parts of the SVG were rasterized, since they are not flat shapes: gradients or patterns"
    ]
    found = areas(result)
    assert found["Magenta"] + found["Yellow"] == pytest.approx(100 * math.pi, rel=1e-3)
    assert (filaments_at(result, 7, 15), filaments_at(result, 23, 15)) == (["Magenta"], ["Yellow"])
    assert len(result.solids["Cyan"].faces) == 8
    assert_printable(result, overlap=1e-4)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<text x="2" y="20" font-size="20">H</text>', "text"),
        ('<mask id="a"><circle r="15" fill="#fff"/></mask><rect width="20" height="20" mask="url(#a)"/>', "masks"),
        (f'<filter id="a" x="0" width="3"><feOffset dx="9"/></filter><g filter="url(#a)">{SQUARE}</g>', "filters"),
        (f'<g style="transform: translate(9px, 9px); mix-blend-mode: multiply">{SQUARE}</g>{SQUARE}', None),
    ],
)
def test_what_cannot_stay_a_vector_is_printed_as_rendered(tmp_path, body, cause):
    artwork = drawing(body + '<path d="M30 20h9.1v9.1z" fill="#f0f"/>')
    result, cells = run(tmp_path, artwork), run(tmp_path, artwork, mesh_outlines="boxes")
    assert cause is None or result.warnings[0].endswith(cause)
    assert areas(result)["Cyan"] == pytest.approx(areas(cells)["Cyan"], rel=0.01)
    assert len(result.solids["Magenta"].faces) == 8
    assert_printable(result, overlap=1e-4)


def test_min_detail_gives_narrow_shapes_to_a_neighbour_and_drops_narrow_islands(tmp_path):
    body = '<rect width="20" height="20"/><path d="M2 2h15v.9H2zM30 2h.9v20H30z" fill="#ff0"/>'
    result = run(tmp_path, drawing(body + '<rect x="5" y="5" width="1" height="9" fill="#f0f"/>'), min_detail="1mm")
    assert areas(result) == pytest.approx({"Cyan": 391, "Magenta": 9}, rel=1e-3)


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1), step=st.sampled_from([0.001, 5]))
def test_random_drawings_print_without_repair(tmp_path, seed, step):
    random, body = np.random.default_rng(seed), SQUARE
    for _ in range(4):
        points = " ".join(map(str, (random.random(12) * 40 / step).round() * step))
        fill, stroke = (f"#{value:06x}" for value in random.integers(2**24, size=2))
        body += f'<path d="M0 0{random.choice(list("LQC"))}{points}z" fill="{fill}" stroke="{stroke}" '
        body += f'stroke-width="{random.choice([0, 1.5])}" fill-rule="{random.choice(["evenodd", "nonzero"])}"/>'
    result = run(tmp_path, drawing(body), preview=False)
    assert not besides_advice(result.warnings)
    assert_printable(result, overlap=1e-4)


def test_an_svg_reads_no_other_file(tmp_path):
    Image.new("RGB", (4, 4), "yellow").save(tmp_path / "other.png")
    (tmp_path / "other.svg").write_text(drawing('<rect id="a" x="20" width="9" height="9" fill="#f0f"/>'))
    (tmp_path / "other.css").write_text("rect {fill: white}")
    body = f'<style>@import "other.css";</style><use href="other.svg#a"/><use href="{tmp_path.as_uri()}/other.svg#a"/>'
    (tmp_path / "a.svg").write_text(drawing(f'{body}<image href="other.png" width="40" height="30"/>{SQUARE}'))
    assert areas(run(tmp_path, tmp_path / "a.svg")) == pytest.approx({"Cyan": 100}, rel=1e-4)
    entity = f'<!DOCTYPE svg [<!ENTITY more SYSTEM "{tmp_path.as_uri()}/other.svg">]>'
    with pytest.raises(InputError):
        run(tmp_path, entity + drawing("&more;"))


@pytest.mark.parametrize(
    "body",
    [
        '<g id="a"><use href="#a"/></g>',
        '<path d="M1 1 L"/><path d="L5 5z"/><path d="z"/><path d="M0 0A0 0 0 0 0 0 0"/><polygon points="1"/><path/>',
        '<circle r="-1"/><rect width="5" height="5" transform="scale(0)"/><rect transform="rotate(x) matrix(1)"/>',
        '<path d="M0 0L1e30 0L1e30 1e-30z"/>',
        '<style>@media print { ? } :::{} rect {fill}</style><path d="M1 1h1" stroke="cyan" stroke-dasharray="1e-9"/>',
    ],
)
def test_faulty_elements_do_not_stop_the_rest(tmp_path, body):
    assert areas(run(tmp_path, drawing(SQUARE + body))) == pytest.approx({"Cyan": 100}, rel=1e-3)


def test_an_empty_svg_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing to print"):
        run(tmp_path, drawing(""))


@pytest.mark.parametrize(
    "body",
    [
        '<style>:root {--a: #f0f}</style><rect width="10" height="10" fill="var(--a)"/>',
        f'<g fill="device-cmyk(0 1 0 0)">{SQUARE}</g>',
        f'<switch><foreignObject>a</foreignObject><g fill="#f0f">{SQUARE}</g><circle r="30"/></switch>',
        '<g fill="#f0f">' * 400 + SQUARE + "</g>" * 400,
    ],
    ids=["variable", "inks", "switch", "deep"],
)
def test_the_vectors_come_from_the_mended_drawing(tmp_path, body):
    result = run(tmp_path, drawing(body), preview=False)
    assert (result.warnings, result.report["triangles"]) == ([], 12)
    assert areas(result) == pytest.approx({"Magenta": 100}, rel=1e-4)


def test_endless_nesting_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested"):
        run(tmp_path, drawing("<g>" * 5000 + SQUARE + "</g>" * 5000))
