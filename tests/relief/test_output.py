import itertools
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import lib3mf
import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from rip_workers.relief.colour.choose import choose_palette
from rip_workers.relief.figures import filament_changes
from rip_workers.ticket import Ticket
from tests.relief.jobs import CLEAR, CYAN, WHITE, assert_admesh_repairs_nothing, assert_manifold, run

NOISE = np.random.default_rng(1).integers(100, 256, (9, 12, 4))
NAMES = ["../../up", "Red", "red!", "a<b>&\"c'", "endsolid\nfacet\x01 vertex", "色" * 200, "///", "É", "é?"]


def strictly(path):
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    assert reader.GetWarningCount() == 0
    found, parts = model.GetMeshObjects(), []
    while found.MoveNext():
        parts.append(found.GetCurrentMeshObject())
    return model, parts


def odd_names(folder, **keys):
    colours = [(25 * index, 0, 0) for index in range(len(NAMES))]
    listed = [{"name": name, "colour": colour} for name, colour in zip(NAMES, colours, strict=True)]
    (folder / "f.json").write_text(json.dumps({"filaments": listed}))
    return run(folder, [colours], width="9mm", filaments=str(folder / "f.json"), stack_layers=1, **keys)


def test_only_filaments_in_use_get_a_file_and_the_report_describes_them(tmp_path):
    result = run(tmp_path, [[CYAN, WHITE, WHITE, CLEAR]], width="400mm")
    assert [path.name for path in result.files] == ["art_Cyan.stl", "art_White.stl", "art_p0001_preview.png"]
    assert json.loads(json.dumps(result.report))["filaments"][1] == {
        "name": "White",
        "colour": "#ffffff",
        "extruder": 4,
        "file": "art_White.stl",
        "triangles": 12,
        "volume_mm3": 1600,
        "grams": 1.984,
    }
    assert [result.report[key] for key in ("triangles", "grams", "filament_changes")] == [24, 2.976, 1]
    assert result.preview[0, ::300, 3].tolist() == [255, 255, 255, 0]


def test_colour_error_is_the_lab_distance_of_cells_with_material(tmp_path):
    result = run(tmp_path, [[(0, 0, 0, 255), WHITE, CLEAR]], use_filaments="White", preview=False)
    assert result.report["colour_error"] == {"mean": 50, "p95": 100}
    assert len(result.files) == 1


@given(st.lists(st.integers(1, 340), min_size=1, max_size=4))
def test_filament_changes_are_the_fewest_possible(stacks):
    palette = choose_palette(Ticket(), print)
    palette = replace(palette, stacks=palette.stacks[[0, *stacks]])
    costs = {None: -1}  # by the filament that is loaded
    for layer in palette.stacks.T:
        before, costs = costs, {}
        for order, (loaded, cost) in itertools.product(itertools.permutations(set(layer) - {-1}), before.items()):
            steps = [loaded, *order]
            total = cost + sum(first != second for first, second in itertools.pairwise(steps))
            costs[steps[-1]] = min(total, costs.get(steps[-1], total))
    assert filament_changes(palette) == min(costs.values())


@pytest.mark.parametrize("outlines", ["exact", "traced"])
def test_ascii_stl_holds_the_same_numbers_as_binary(tmp_path, outlines):
    binary, text = (run(tmp_path, NOISE, width="250mm", mesh_outlines=outlines, ascii_stl=flag) for flag in (0, 1))
    for name, solid in text.solids.items():
        assert text.stls[name].read_bytes().startswith(b"solid ") != binary.stls[name].read_bytes().startswith(b"solid")
        assert (solid.triangles.astype(np.float32) == binary.solids[name].triangles).all()
        assert_admesh_repairs_nothing(text.stls[name])


@pytest.mark.parametrize("outlines", ["exact", "traced"])
def test_the_3mf_has_a_named_coloured_solid_for_each_filament(tmp_path, outlines):
    keys = {"width": "250mm", "mesh_outlines": outlines, "slicer": "other"}
    result, stls = (run(tmp_path, NOISE, format=way, **keys) for way in ("3mf", "stl"))
    model, parts = strictly(result.files[0])
    assert model.GetBuildItems().Count() == 1
    for part, entry in zip(parts, result.report["filaments"], strict=True):
        assert (part.GetName(), entry["file"]) == (entry["name"], "art.3mf") and part.IsManifoldAndOriented()
        group, index, _ = part.GetObjectLevelProperty()
        colour = model.GetBaseMaterialGroupByID(group).GetDisplayColor(index)
        assert f"#{colour.Red:02x}{colour.Green:02x}{colour.Blue:02x}" == entry["colour"]
        vertices = [list(vertex.Coordinates) for vertex in part.GetVertices()]
        solid = trimesh.Trimesh(vertices, [list(triangle.Indices) for triangle in part.GetTriangleIndices()])
        assert_manifold(solid)
        assert (solid.triangles == stls.solids[entry["name"]].triangles).all()


def test_the_3mf_for_prusaslicer_has_a_range_of_triangles_for_each_extruder(tmp_path):
    result = run(tmp_path, [[CYAN, WHITE]], format="3mf")
    _, [whole] = strictly(result.files[0])
    assert whole.IsManifoldAndOriented()
    assert [whole.GetTriangleProperties(index).PropertyIDs[0] for index in (11, 12)] == [1, 4]
    settings = ElementTree.fromstring(zipfile.ZipFile(result.files[0]).read("Metadata/Slic3r_PE_model.config"))
    volumes = [[*part.attrib.values(), *(item.get("value") for item in part)] for part in settings.iter("volume")]
    assert volumes == [["0", "11", "Cyan", "1"], ["12", "23", "White", "4"]]


@pytest.mark.parametrize("as_text", [False, True])
def test_any_filament_name_makes_a_safe_distinct_stl(tmp_path, as_text):
    result = odd_names(tmp_path, ascii_stl=as_text, preview=False)
    assert len({path.name.casefold() for path in result.files}) == len(NAMES)
    assert set(result.files) == set(result.files[0].parent.glob("*.stl"))
    for path in result.files:
        assert len(trimesh.load_mesh(path).faces) == 12
        assert_admesh_repairs_nothing(path)


def test_any_filament_name_stays_text_in_the_3mf(tmp_path):
    path = odd_names(tmp_path, format="3mf", slicer="other").files[0]
    assert [part.GetName() for part in strictly(path)[1]] == [*NAMES[:4], "endsolid facet vertex", *NAMES[5:]]
    with zipfile.ZipFile(path) as archive:
        assert all(len(ElementTree.fromstring(archive.read(name))) for name in archive.namelist())


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"format": "stl", "mesh_outlines": "traced"}, {"format": "3mf", "stack_dither": 1}])
def test_another_process_writes_the_same_bytes(tmp_path, keys):
    Image.fromarray(NOISE.astype(np.uint8)).save(tmp_path / "art.png")
    (tmp_path / "ticket.json").write_text(json.dumps(keys))
    command = [sys.executable, "-c", "from rip_api.cli.main import main; main()", "run", tmp_path / "art.png"]
    subprocess.run([*command, "--ticket", tmp_path / "ticket.json", "-o", tmp_path / "out"], check=True)
    for path in run(tmp_path, NOISE, **keys).files:
        assert path.read_bytes() == (tmp_path / "out" / path.name).read_bytes()
        if path.suffix == ".3mf":
            assert {member.date_time for member in zipfile.ZipFile(path).infolist()} == {(1980, 1, 1, 0, 0, 0)}
