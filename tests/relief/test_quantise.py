import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms
from scipy import ndimage

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.relief.cells.detail import remove_specks
from rip_workers.relief.cells.dither import dither_cells
from rip_workers.relief.cells.nearest import candidates, coordinates, match_cells
from rip_workers.relief.cells.ties import align_ties
from rip_workers.relief.colour.choose import choose_palette
from rip_workers.relief.colour.spaces import to_lab
from rip_workers.ticket import Ticket
from tests.relief.jobs import CLEAR, CYAN, EXAMPLE, MAGENTA, WHITE, YELLOW, filaments_at, run

PALETTE = choose_palette(Ticket(), print)
seeds = st.integers(0, 2**32 - 1)


def noise(seed, rows, columns):
    return np.random.default_rng(seed).integers(0, 256, (rows, columns, 4), np.uint8)


def test_lab_agrees_with_littlecms():
    colours = noise(0, 20, 20)[..., :3]
    colours[..., 1:] = colours[..., :1]  # greys, since LittleCMS adapts colours to D50
    to_d50 = ImageCms.buildTransform(ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB"), "RGB", "LAB")
    lightness = np.asarray(ImageCms.applyTransform(Image.fromarray(colours), to_d50))[..., 0] / 2.55
    assert np.abs(to_lab(colours)[..., 0] - lightness).max() < 0.5
    assert to_lab(np.array([255, 0, 0])) == pytest.approx([53.24, 80.09, 67.20], abs=0.02)


def test_yellow_is_nearest_to_a_mid_green():
    palette = choose_palette(Ticket(stack_layers=1), print)
    points = candidates(palette, "rgb")[1]
    distances = np.linalg.norm(points - coordinates(np.array([125, 200, 75]), "rgb"), axis=1) / 256
    assert distances.round(2).tolist() == [225.94, 298.83, 159.84, 228.75]
    assert palette.stacks[match_cells(np.array([[(125, 200, 75, 255)]], np.uint8), palette, "rgb")].tolist() == [[[2]]]


@settings(max_examples=5)
@given(seed=seeds)
@pytest.mark.parametrize("space", ["rgb", "lab"])
@pytest.mark.parametrize("palette", [PALETTE, choose_palette(Ticket(filaments=str(EXAMPLE)), print)])
def test_table_and_tree_agree_with_a_linear_search(palette, space, seed):
    picture, order = noise(seed, 20, 30), palette.preferred()
    gaps = coordinates(picture[:, :, None, :3], space) - coordinates(palette.colours[order], space)
    expected = np.where(picture[..., 3] < 128, 0, order[(gaps**2).sum(axis=3).argmin(axis=2)])
    assert (match_cells(picture, palette, space) == expected).all()


def test_of_stacks_with_one_colour_the_one_with_fewest_layers_then_changes_wins():
    assert len(np.unique(PALETTE.colours[1:], axis=0)) == 51
    picture = np.pad(PALETTE.colours[None, 1:].round(), ((0, 0), (0, 0), (0, 1)), constant_values=255).astype(np.uint8)
    for wanted, chosen in enumerate(align_ties(match_cells(picture, PALETTE, "rgb"), PALETTE)[0], 1):
        assert (PALETTE.colours[chosen] == PALETTE.colours[wanted]).all()
        assert (PALETTE.heights[chosen], PALETTE.changes[chosen]) <= (PALETTE.heights[wanted], PALETTE.changes[wanted])


def test_equal_stacks_are_ordered_to_share_layers_with_their_neighbours(tmp_path):
    result = run(tmp_path, [[(255, 128, 128, 255), (170, 170, 170, 255)]], width="20mm")
    red, grey = filaments_at(result, 5, 5), filaments_at(result, 15, 5)
    assert sorted(red) == ["Magenta", "Yellow"] and grey == [*red, "Cyan"]


def plain_dither(picture, palette, space):
    stacks, points = candidates(palette, space)
    low, high = points.min(axis=0), points.max(axis=0)
    owed = np.zeros((picture.shape[0] + 1, picture.shape[1] + 2, 3))
    cells = np.zeros(picture.shape[:2], int)
    for y, x in np.argwhere(picture[..., 3] >= 128):
        colour = coordinates(picture[y, x, :3], space).clip(low, high) + (owed[y, x + 1] + 8) // 16
        best = ((points - colour) ** 2).sum(axis=1).argmin()
        error = (colour - points[best]).clip(-((high - low) // 2), (high - low) // 2)
        owed[y : y + 2, x : x + 3] += np.multiply.outer([[0, 0, 7], [3, 5, 1]], error)
        cells[y, x] = stacks[best]
    return cells


@given(seeds, st.integers(1, 9), st.integers(1, 9), st.integers(1, 10), st.sampled_from(["rgb", "lab"]))
def test_dither_in_any_bands_equals_the_plain_one(seed, rows, columns, band_rows, space):
    picture = noise(seed, rows, columns)
    assert (dither_cells(picture, PALETTE, space, band_rows) == plain_dither(picture, PALETTE, space)).all()


def test_dither_keeps_the_mean_colour_and_does_not_smear_what_is_out_of_reach():
    picture = np.full((60, 60, 4), (230, 200, 150, 255), np.uint8)
    mean = PALETTE.colours[dither_cells(picture, PALETTE, "rgb")].mean(axis=(0, 1))
    assert mean == pytest.approx((230, 200, 150), abs=1)
    picture[:30], picture[30:] = (0, 0, 0, 255), WHITE
    assert (PALETTE.colours[dither_cells(picture, PALETTE, "rgb")][40:] == 255).all()


def test_specks_and_hairlines_take_a_neighbour_s_stack(tmp_path):
    picture = np.full((24, 24, 4), WHITE)
    picture[2:5, 2:5], picture[8], picture[14:18, 14:18], picture[21, 3] = CYAN, YELLOW, MAGENTA, CLEAR
    result = run(tmp_path, picture, width="6mm", min_detail="1mm")
    volumes = {name: solid.volume / 0.08 / 0.25**2 for name, solid in result.solids.items()}
    assert volumes == pytest.approx({"Magenta": 16, "White": 24 * 24 - 17}, rel=1e-4)


def test_the_detail_filter_keeps_a_strong_edge_in_a_noisy_picture():
    disc = np.hypot(*(np.indices((64, 64)) - 31.5)) < 22
    picture = np.where(disc[..., None], (255, 170, 130), (130, 240, 255)) + noise(0, 64, 64)[..., :3] // 6 - 21.0
    rgba = np.dstack([picture.clip(0, 255), np.full(disc.shape, 255)]).astype(np.uint8)
    colours = PALETTE.colours[remove_specks(match_cells(rgba, PALETTE, "lab"), PALETTE, (64, 64), 4)]
    assert ((colours[..., 0] > colours[..., 2]) != disc).sum() < 30  # of an outline of 138 cells


@given(seed=seeds, side=st.integers(2, 5), scale=st.integers(1, 4), holes=st.booleans())
def test_after_the_detail_filter_every_patch_holds_a_square(seed, side, scale, holes):
    cells = np.random.default_rng(seed).integers(not holes, 5, (9, 11)).repeat(scale, 0).repeat(scale, 1)
    filtered = remove_specks(cells, PALETTE, cells.shape[::-1], side)
    assert not filtered[cells == 0].any() and (holes or filtered.all())
    for stack in range(1, 5):
        patches, count = ndimage.label(filtered == stack)
        assert len(np.unique(patches[ndimage.binary_erosion(patches, np.ones((side, side)))])) == count
        assert (filtered[ndimage.binary_opening(cells == stack, np.ones((side, side)))] == stack).all()


@pytest.mark.parametrize(
    ("pixels", "keys", "cells", "size"),
    [
        ((640, 480), {"width": "170mm"}, [640, 480], [170, 127.5]),
        ((2000, 1000), {"width": "5cm"}, [200, 100], [50, 25]),
        ((640, 480), {"height": "30mm", "cell_size": "0.5mm"}, [80, 60], [40, 30]),
        ((96, 48), {}, [96, 48], [25.4, 12.7]),
        ((8, 4), {"width": "20mm", "rotate": 90}, [4, 8], [20, 40]),
    ],
)
def test_size_and_cells(tmp_path, pixels, keys, cells, size):
    result = run(tmp_path, np.full((*pixels[::-1], 4), CYAN), **keys)
    assert result.report["cells"] == cells
    assert result.solids["Cyan"].bounds == pytest.approx(np.array([[0, 0, 0], [*size, 0.08]]), abs=1e-4)


@pytest.mark.parametrize(
    ("pixel", "keys", "message"),
    [
        (CLEAR, {}, "nothing to print"),
        (CLEAR, {"mesh_outlines": "traced", "min_detail": "1mm", "stack_dither": True}, "nothing to print"),
        (CYAN, {"width": "1m", "cell_size": "0.01mm"}, "larger cell_size"),
        (CYAN, {"width": "100m"}, "set a width"),
    ],
)
def test_artwork_that_cannot_be_a_relief_is_refused(tmp_path, pixel, keys, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, [[pixel]], **keys)


def test_a_picture_too_busy_for_the_memory_limit_is_refused(tmp_path):
    picture, limits = noise(0, 100, 100) | np.uint8([0, 0, 0, 255]), Limits(max_memory=4_000_000)
    with pytest.raises(InputError, match="set a min_detail"):
        run(tmp_path, picture, limits)
    assert run(tmp_path, picture, limits, min_detail="2mm").report["triangles"] > 12
