"""Swap reliefs and lithophanes, and photographs as stacks."""

import itertools
import zipfile
from xml.etree import ElementTree

import manifold3d
import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage

import rip_workers
from rip_workers import Ticket
from rip_workers.base.errors import InputError, TicketError
from rip_workers.relief.colour.filaments import read_filaments
from rip_workers.relief.colour.spaces import to_lab, to_linear
from rip_workers.relief.colour.translucence import colours_by_height
from rip_workers.relief.heights.search import SwapSearch
from tests.relief.jobs import CLEAR, EXAMPLE, as_manifold, assert_admesh_repairs_nothing, assert_manifold, run

SWAPS = {"relief_kind": "swaps", "filaments": str(EXAMPLE), "width": "20mm"}
LITHOPHANE = {"relief_kind": "lithophane", "width": "20mm"}
DRAWING = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 10"><rect width="20" height="10" fill="#16161a"/>
<circle cx="5" cy="5" r="3" fill="#f8dc00"/><path d="M12 2h6v6z" fill="#fff"/></svg>"""


def photograph(seed=0, shape=(60, 80)):
    """Warm and shaded, with grain and two dark eyes."""
    random, (y, x) = np.random.default_rng(seed), np.indices(shape)
    shade = ndimage.gaussian_filter(random.normal(size=shape), 4)
    picture = (150 + 30 * shade / shade.std())[..., None] * (1.15, 0.85, 0.6) + random.normal(0, 6, (*shape, 3))
    picture[np.hypot(y - 20, abs(x - 40) - 15) < 5] = 15
    return picture.clip(0, 255)


def tops(solid, xs, y):
    """The solid's height at points in mm, by slicing it."""
    body = as_manifold(solid)
    probes = (manifold3d.Manifold.cube((0.01, 0.01, 99)).translate((x, y, 0)) for x in xs)
    return np.array([(body ^ probe).volume() / 1e-4 for probe in probes])


def the_solid(result):
    (path,) = set(result.stls.values())
    solid = trimesh.load_mesh(path)
    assert_manifold(solid)
    volume = sum(part["volume_mm3"] for part in result.report["filaments"])
    assert solid.volume == pytest.approx(volume, rel=1e-3) == assert_admesh_repairs_nothing(path)
    assert len(solid.faces) == result.report["triangles"]
    return solid


@pytest.mark.parametrize("kind", [SWAPS, LITHOPHANE], ids=["swaps", "lithophane"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"mesh_outlines": "traced", "stack_match": "photo"}, {"stack_layers": 48, "base_height": 0, "mirror": True}],
    ids=["plain", "traced", "tall"],
)
def test_each_kind_is_one_closed_solid(tmp_path, kind, keys):
    picture = np.dstack([photograph(), np.full((60, 80), 255)])
    picture[:12, :12] = picture[30:40, 30:40] = CLEAR
    solid = the_solid(run(tmp_path, picture, **kind, **keys))
    assert solid.body_count == 1 and solid.extents[:2] == pytest.approx((20, 15), abs=1e-3)


def test_following_the_list_prints_the_preview(tmp_path):
    result = run(tmp_path, photograph(), **SWAPS, max_swaps=3)
    swaps, filaments = result.report["swaps"], {each.name: each for each in read_filaments(EXAMPLE)}
    names = [result.report["filaments"][0]["name"], *(swap["filament"] for swap in swaps)]
    assert 1 <= len(swaps) == result.report["filament_changes"] <= 3
    layers = np.arange(1, 40) * 0.08
    column = np.searchsorted([swap["height_mm"] for swap in swaps], layers + 1e-6)
    colours = colours_by_height([filaments[name] for name in names], column[None], layers)[0]
    xs = np.arange(0.1, 20, 0.75)
    printed = colours[np.rint(tops(the_solid(result), xs, 9.9) / 0.08).astype(int) - 1]
    assert len(np.unique(printed, axis=0)) > 1
    assert np.abs(result.preview[round((15 - 9.9) * 60), (xs * 60).astype(int), :3] - printed).max() < 1
    text = result.files[1].read_text()
    assert f"Start with {names[0]}" in text
    assert all(f"After {swap['after_mm']:g} mm, change to {swap['filament']}" in text for swap in swaps)


def test_no_layer_has_a_part_narrower_than_a_nozzle(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (40, 80, 3))
    for keys in (SWAPS, LITHOPHANE):
        result = run(tmp_path, noise, **keys)
        body = as_manifold(the_solid(result))
        for top in result.relief.palette.levels[1:]:
            layer, corners = body.slice(top - 0.04), manifold3d.JoinType.Miter
            assert (layer - layer.offset(-0.2, corners).offset(0.201, corners)).area() <= 1e-3 * layer.area()


@pytest.mark.parametrize("seed", range(3))
def test_the_search_comes_near_the_best_of_all_columns(seed):
    filaments, levels = read_filaments(EXAMPLE), 0.48 + 0.08 * np.arange(1, 9)
    colours = np.roll(photograph(seed)[::5, ::5].reshape(-1, 3), seed, axis=1).astype(np.uint8)
    search = SwapSearch(filaments, levels, colours, "lab")
    orders, cuts = itertools.product(range(5), repeat=3), itertools.combinations(range(1, 8), 2)
    every = [np.repeat(order, np.diff([0, *cut, 8])) for order, cut in itertools.product(orders, cuts)]
    best = search.best(2)
    assert np.count_nonzero(np.diff(best)) <= 2
    assert search.errors(best[None])[0] <= 1.03 * search.errors(np.array(every, np.int16)).min()


def test_a_drawing_keeps_its_shapes_and_takes_no_more_swaps_than_it_needs(tmp_path):
    result = run(tmp_path, DRAWING, **SWAPS, max_swaps=8, base_filament="black")
    assert result.report["outlines"] == "vector" and result.report["colour_error"]["mean"] < 3
    assert result.report["filaments"][0]["name"] == "Black" and len(result.report["swaps"]) <= 3
    the_solid(result)


@pytest.mark.parametrize("keys", [SWAPS, LITHOPHANE], ids=["swaps", "lithophane"])
def test_on_a_rectangle_what_is_clear_prints_as_white(tmp_path, keys):
    result = run(tmp_path, DRAWING.replace('<rect width="20"', '<rect width="10"'), **keys, base_shape="rectangle")
    assert the_solid(result).body_count == 1 and result.preview[..., 3].min() == 255
    assert result.preview[500, 700, :3].min() > 220 and result.preview[520, 560, :3].max() < 140


def test_the_3mf_holds_the_changes_for_prusaslicer_and_parts_for_others(tmp_path):
    result = run(tmp_path, photograph(), **SWAPS, format="3mf")
    with zipfile.ZipFile(result.files[0]) as archive:
        codes = ElementTree.fromstring(archive.read("Metadata/Prusa_Slicer_custom_gcode_per_print_z.xml"))
        settings = ElementTree.fromstring(archive.read("Metadata/Slic3r_PE_model.config"))
    found = [(float(code.get("print_z")), code.get("color")) for code in codes.iter("code")]
    assert found and found == [(swap["height_mm"], swap["colour"]) for swap in result.report["swaps"]]
    assert len(settings.findall("*/volume")) == 1
    assert settings.find("*/metadata[@key='layer_height']").get("value") == "0.08"
    other = run(tmp_path, photograph(), **SWAPS, format="3mf", slicer="other")
    with zipfile.ZipFile(other.files[0]) as archive:
        parts = ElementTree.fromstring(archive.read("3D/3dmodel.model")).findall(".//{*}mesh")
    assert len(parts) == len(other.report["filaments"]) > 1
    assert other.report["swaps"] == result.report["swaps"]


def test_bambu_studio_is_told_to_read_the_parts_as_prusaslicer_does(tmp_path):
    for slicer in ("prusa", "other"):
        with zipfile.ZipFile(run(tmp_path, photograph(), format="3mf", slicer=slicer).files[0]) as archive:
            named = ElementTree.fromstring(archive.read("3D/3dmodel.model")).findtext(
                "{*}metadata[@name='Application']"
            )
        assert ("PrusaSlicer" in (named or "")) == (slicer == "prusa")


def test_the_light_through_a_lithophane_follows_the_picture(tmp_path):
    ramp = np.repeat(np.tile(np.linspace(0, 255, 200), (40, 1))[..., None], 3, axis=2)
    result = run(tmp_path, ramp, relief_kind="lithophane", width="50mm", frame_width="1mm")
    xs, solid = np.arange(1.6, 49, 2), the_solid(result)
    thickness = tops(solid, xs, 5)
    assert (np.diff(thickness) < 1e-3).all() and thickness[0] > 2.9 and thickness[-1] < 0.81
    assert [*tops(solid, [0.1, 0.9, 49.1, 49.9], 5), *tops(solid, xs, 9.1)] == pytest.approx([3.2] * 28, abs=1e-3)
    lit = result.preview[120, (xs * 24).astype(int), :3]
    wanted, passed = to_lab(ramp[0, (xs * 4).astype(int)])[:, 0], to_lab(lit)[:, 0]
    assert np.abs(np.polyval(np.polyfit(wanted, passed, 1), wanted) - passed).max() < 2.5
    # Kubelka's own form of the transmittance, for the usual white's green channel.
    a, b, depth = 1.0034, 0.0825, 4.265 * thickness
    light = to_linear(lit)[:, 1] * (a * np.sinh(b * depth) + b * np.cosh(b * depth))
    assert np.ptp(light) < 0.03 * light.mean()


def test_a_frame_follows_a_cut_out_and_can_be_left_off(tmp_path):
    disc = np.where(np.hypot(*(np.indices((80, 80)) - 39.5))[..., None] < 38, (255, 255, 255, 255), CLEAR)
    framed, bare = (the_solid(run(tmp_path, disc, **LITHOPHANE, **keys)) for keys in ({}, {"frame_width": 0}))
    assert tops(framed, [0.2, 1.1, 10], 10.1) == pytest.approx([0, 3.2, 0.72], abs=1e-3)
    assert bare.extents[2] == pytest.approx(0.72)


def test_what_cannot_be_made_is_explained(tmp_path):
    picture = photograph()
    with pytest.raises(InputError, match="frame covers the whole picture"):
        run(tmp_path, picture, **LITHOPHANE, frame_width="8mm")
    with pytest.raises(TicketError, match="no light passes the filament 'Black'"):
        run(tmp_path, picture, **LITHOPHANE, use_filaments="Black")
    with pytest.raises(TicketError, match="at most 16 layers"):
        Ticket(format="stl", stack_layers=17)
    for keys in (SWAPS, LITHOPHANE):
        with pytest.raises(InputError, match="nothing to print"):
            run(tmp_path, [[CLEAR]], **keys, stack_match="photo")
    for match in ("lab", "photo"):
        assert "swaps or lithophane" in run(tmp_path, picture, extruders=1, stack_match=match).warnings[0]
    (tmp_path / "mine.csv").write_text("name,colour\nInk,#000\nSnow,#fff\n")
    guessed = run(tmp_path, picture, **SWAPS | {"filaments": str(tmp_path / "mine.csv")})
    assert "has no td" in guessed.warnings[0] and guessed.report["swaps"]


def test_as_a_photo_four_filaments_keep_the_lightness_and_the_eyes(tmp_path):
    picture, keys = photograph(), {"filaments": str(EXAMPLE), "width": "20mm", "extruders": 4, "base_height": "0.48mm"}
    blob = run(tmp_path, picture, **keys, use_filaments="Cyan,Magenta,Yellow,White")
    photo = run(tmp_path, picture, **keys, stack_match="photo", base_filament="White")
    names = [part["name"] for part in photo.report["filaments"]]
    assert len(names) <= 4 and {"Black", "White"} <= set(names)
    wanted = to_lab(picture)[..., 0].ravel()
    before, after = (to_lab(each.preview[7::15, 7::15, :3])[..., 0] for each in (blob, photo))
    assert np.corrcoef(wanted, after.ravel())[0, 1] > 0.9 and after.std() > 2 * before.std()
    assert after[20, 25] < 15 < 40 < before[20, 25]


@pytest.mark.parametrize("preset", ["photo-swaps", "lithophane", "photo-stacks"])
def test_the_presets_work_as_they_are(tmp_path, preset):
    Image.fromarray(photograph().astype(np.uint8)).save(tmp_path / "a.png")
    report = rip_workers.run(tmp_path / "a.png", tmp_path, Ticket(preset=preset))
    with zipfile.ZipFile(tmp_path / "a.3mf") as archive:
        assert archive.read("3D/3dmodel.model").count(b"<triangle ") == report["relief"]["triangles"]
    assert report["relief"]["size_mm"][0] == 120 and bool(report["relief"]["swaps"]) == (preset == "photo-swaps")
