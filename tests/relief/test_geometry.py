import itertools

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from rip_workers.raster.areas import faces_between
from rip_workers.relief.meshing.boxes import mesh_boxes
from rip_workers.relief.meshing.cell_mesh import mesh_cells
from rip_workers.relief.meshing.plan_mesh import mesh_plan
from rip_workers.relief.model import SNAP, step_for
from rip_workers.relief.outlines.faces import plan_of
from rip_workers.relief.outlines.trace import cell_faces
from tests.relief.jobs import (
    CLEAR,
    CYAN,
    MAGENTA,
    WHITE,
    YELLOW,
    assert_manifold,
    assert_printable,
    filaments_at,
    run,
)

seeds = st.integers(0, 2**32 - 1)
sides = st.integers(1, 12)


def merged(mesh):
    assert mesh.vertices.dtype == np.float32
    return trimesh.Trimesh(mesh.vertices, mesh.triangles)


def by_plan(bits, size, levels):
    plan = plan_of(*cell_faces(bits, size, 0, smooth=False))
    return mesh_plan(plan, np.arange(256), size, levels)


def assert_solid_of_cells(mesher, bits, cell):
    layers = int(bits.max()).bit_length()
    solid = merged(mesher(bits, (bits.shape[1] * cell, bits.shape[0] * cell), np.arange(layers + 1) * 0.08))
    assert_manifold(solid)
    assert solid.volume == pytest.approx(np.bitwise_count(bits).sum() * cell**2 * 0.08, rel=5e-4)


@pytest.mark.parametrize("mesher", [mesh_cells, by_plan])
def test_every_way_that_eight_cells_can_meet_is_manifold(mesher):
    for pattern in range(1, 256):
        assert_solid_of_cells(mesher, np.array([pattern >> shift & 3 for shift in (0, 2, 4, 6)]).reshape(2, 2), 0.5)


@pytest.mark.parametrize("mesher", [mesh_cells, by_plan])
@given(seed=seeds, rows=sides, columns=sides, share=st.floats(0.2, 0.9), cell=st.sampled_from([0.25, 0.5, 7, 400]))
def test_random_cells_give_a_closed_manifold_of_their_volume(mesher, seed, rows, columns, share, cell):
    bits = (np.random.default_rng(seed).random((rows, columns, 4)) < share) @ (1, 2, 4, 8)
    bits[0, 0] |= 1
    assert_solid_of_cells(mesher, bits.astype(np.uint8), cell)


@given(seed=seeds, lines=st.integers(1, 14), coarse=st.sampled_from([1, 4000]))
def test_any_map_of_slanted_borders_gives_a_closed_manifold(seed, lines, coarse):
    random = np.random.default_rng(seed)
    ends = random.integers(0, 20_000 // coarse + 1, (lines, 3, 2)) * coarse
    faces = faces_between([shapely.box(0, 0, 20_000, 20_000).boundary, *shapely.linearrings(ends)])
    bits = random.integers(0, 16, len(faces))
    bits[shapely.area(faces).argmax()] |= 1
    solid = merged(mesh_plan(plan_of(faces, bits), np.arange(16), (20, 20), np.arange(5.0)))
    assert_manifold(solid)
    volume = (shapely.area(faces) * np.bitwise_count(bits)).sum() * (step_for((20, 20)) * SNAP) ** 2
    assert solid.volume == pytest.approx(volume, rel=1e-4)


@settings(max_examples=8)
@given(seed=seeds, rows=sides, columns=sides, base=st.sampled_from(["0", "0.3mm"]), dither=st.booleans())
@pytest.mark.parametrize("outlines", ["exact", "traced"])
def test_random_pictures_print_without_repair(tmp_path, outlines, seed, rows, columns, base, dither):
    picture = np.random.default_rng(seed).integers(90, 256, (rows, columns, 4))
    picture[0, 0, 3] = 255
    keys = {"width": f"{columns * 0.7}mm", "base_height": base, "stack_dither": dither, "mesh_outlines": outlines}
    result = run(tmp_path, picture, preview=False, **keys)
    assert_printable(result, overlap=1e-4 if outlines == "traced" else 0)
    if outlines == "exact":
        palette = result.relief.palette
        for index, solid in zip(result.relief.filaments_used, result.solids.values(), strict=True):
            height = ((palette.columns[result.relief.stack_map] == index) * np.diff(palette.levels)).sum()
            assert solid.volume == pytest.approx(height * 0.7**2, rel=1e-4)


@pytest.mark.parametrize("outlines", ["exact", "traced"])
@pytest.mark.parametrize("pair", [(CYAN, CLEAR), (CYAN, MAGENTA), ((128, 128, 255, 255), (255, 128, 128, 255))])
def test_checkerboards_print_without_repair(tmp_path, outlines, pair):
    board = np.array(pair)[np.indices((7, 8)).sum(axis=0) % 2]
    result = run(tmp_path, board, width="4mm", mesh_outlines=outlines)
    assert_printable(result, overlap=1e-4)
    boxes = run(tmp_path, board, width="4mm", mesh_outlines="boxes")
    assert outlines == "traced" or result.report["triangles"] <= boxes.report["triangles"]


@pytest.mark.parametrize("outlines", ["exact", "traced", "boxes"])
def test_winding_and_normals_point_outward(tmp_path, outlines):
    result = run(tmp_path, [[CYAN]], width="10mm", mesh_outlines=outlines)
    numbers = np.frombuffer(result.stls["Cyan"].read_bytes()[84:], "(4,3)<f4,<u2")["f0"]
    normals, corners = numbers[:, 0], numbers[:, 1:]
    wound = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert len(normals) == 12
    assert np.allclose(normals, wound / np.linalg.norm(wound, axis=1, keepdims=True))
    assert ((normals * (corners.mean(axis=1) - (5, 5, 0.04))).sum(axis=1) > 0).all()


def test_touching_cells_and_layers_become_one_surface_without_inner_faces(tmp_path):
    solid = run(tmp_path, [[WHITE, WHITE], [WHITE, CLEAR]], width="2mm", base_height="0.92mm").solids["White"]
    assert (solid.body_count, len(solid.faces)) == (1, 20)
    assert solid.area == pytest.approx(2 * 3 + 8, rel=1e-4)


@pytest.mark.parametrize("outlines", ["exact", "traced", "boxes"])
def test_the_model_reads_correctly_from_above(tmp_path, outlines):
    picture = np.kron([[[0], [1], [3]], [[2], [3], [3]]], np.ones((8, 8, 1), int))[..., 0]
    result = run(tmp_path, np.array([CYAN, MAGENTA, YELLOW, WHITE])[picture], width="30mm", mesh_outlines=outlines)
    centres = {name: solid.bounds.mean(axis=0)[:2].round().tolist() for name, solid in result.solids.items()}
    assert centres == {"Cyan": [5, 15], "Magenta": [15, 15], "Yellow": [5, 5], "White": [20, 10]}
    assert tuple(result.preview[0, 0]) == CYAN and tuple(result.preview[-1, 0]) == YELLOW


def test_the_base_lies_under_material_only(tmp_path):
    result = run(tmp_path, [[CYAN, CLEAR]], width="20mm", base_height="0.4mm", base_filament="yellow")
    assert (filaments_at(result, 5, 5), filaments_at(result, 15, 5)) == (["Yellow", "Cyan"], [])
    assert result.solids["Cyan"].bounds[:, 2] == pytest.approx([0.4, 0.48])
    assert result.report["size_mm"] == [20, 10, 0.48]


@given(seed=seeds, rows=sides, columns=sides)
def test_boxes_cover_each_cell_once(seed, rows, columns):
    bits = np.random.default_rng(seed).integers(0, 4, (rows, columns), np.uint8)
    covered = np.zeros((2, rows, columns), int)
    for box in mesh_boxes(bits, (columns, rows), np.arange(3.0)).vertices.reshape(-1, 8, 3).astype(int):
        covered[tuple(itertools.starmap(slice, zip(box.min(axis=0)[::-1], box.max(axis=0)[::-1], strict=True)))] += 1
    assert (covered[:, ::-1] == [bits & 1, bits >> 1]).all()


@given(seed=seeds, rows=sides, columns=sides, scale=st.integers(1, 5), detail=st.sampled_from([0, 3]))
def test_traced_faces_tile_the_picture_without_gap_or_overlap(seed, rows, columns, scale, detail):
    cells = np.random.default_rng(seed).integers(0, 3, (rows, columns)).repeat(scale, 0).repeat(scale, 1)
    faces, _ = cell_faces(cells, cells.shape[::-1], detail, smooth=True)
    assert shapely.is_valid(faces).all()
    assert shapely.area(faces).sum() == shapely.union_all(faces).area == cells.size * 1024**2


def test_tracing_rounds_a_disc_and_keeps_a_square_s_corners(tmp_path):
    y, x = np.mgrid[:80, :160] + 0.5
    picture = np.full((80, 160, 4), WHITE)
    picture[np.hypot(x - 40, y - 40) < 30] = CYAN
    picture[20:60, 100:140] = MAGENTA
    exact, traced = (run(tmp_path, picture, width="160mm", mesh_outlines=way).solids for way in ("exact", "traced"))
    radii = np.hypot(*(traced["Cyan"].vertices[:, :2] - 40).T)
    assert np.abs(radii - 30).max() < 0.45
    assert len(traced["Cyan"].faces) < len(exact["Cyan"].faces) / 2
    assert len(traced["Magenta"].faces) == 12
    assert traced["Magenta"].volume == pytest.approx(40 * 40 * 0.08)
