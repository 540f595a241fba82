"""Pale lines, joint inks and the refined screen."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter
from scipy.signal import correlate2d

from rip_workers import Ticket, run
from rip_workers.base.units import Resolution
from rip_workers.kernels.search import search
from rip_workers.kernels.sizes import FIXED, LEVEL, OFF, ON
from rip_workers.screens.lines import find_lines
from rip_workers.screens.refined import eye_weights
from tests.screens.helpers import black, flat, patchwork, plates
from tests.support.artwork import checksums, write_image
from tests.support.readers import read_grey
from tools import scoring


def printed(folder, amounts, **keys):
    run(write_image(folder / "a.png", 255 - amounts), folder, Ticket(preview=False, **keys))
    return 1 - read_grey(folder / "a_p0001_K.tif") / 255


def ruled(tone, width):
    """Four panels, each with one line: level, upright, and at two slopes."""
    picture = Image.new("L", (2400, 600))
    for at, (x0, y0, x1, y1) in enumerate(
        [(9, 300, 590, 300), (300, 9, 300, 590), (9, 9, 590, 590), (9, 400, 590, 200)]
    ):
        ImageDraw.Draw(picture).line((600 * at + x0, y0, 600 * at + x1, y1), tone, width)
    return np.asarray(picture)


@pytest.mark.parametrize("keys", [{}, {"bits": 2}, {"screen": "refined"}, {"gamma": 1.5}])
@pytest.mark.parametrize(("tone", "width"), [(12, 1), (20, 2), (25, 1), (38, 1), (15, 3)])
def test_a_pale_line_keeps_its_ink(tmp_path, tone, width, keys):
    amounts = ruled(tone, width)
    ink, wanted = printed(tmp_path, amounts, **keys), 1 - (1 - amounts / 255) ** (1 / keys.get("gamma", 1))
    shares = [own.sum() / other.sum() for own, other in zip(np.hsplit(ink, 4), np.hsplit(wanted, 4), strict=True)]
    assert shares == pytest.approx([1] * 4, abs=0.25) and not ink[amounts == 0].any()


def test_lines_change_no_other_dot_and_specks_are_no_lines(tmp_path):
    amounts = ruled(25, 1).copy()
    amounts[:200, :200], amounts[500::9, :250:7] = 25, 25
    changed = printed(tmp_path, amounts) != black(amounts)
    assert changed.any() and not (changed & (ruled(25, 1) == 0)).any()


@pytest.mark.parametrize("sparse", [False, True])  # in noise, the kernel can skip nothing
@given(st.integers(1, 30), st.integers(1, 200), st.sampled_from([1, 4]), st.sampled_from([np.uint8, np.uint16]))
def test_the_line_finder_agrees_with_its_plain_twin(sparse, height, width, channels, depth):
    half, chance = np.iinfo(depth).max // 2 + 1, np.random.default_rng(width)
    tones = np.array([0, 0, 0, half // 8, half // 8, half // 7, half // 2, half], depth)
    page, wanted = chance.choice(tones, (height + 8, width, channels)), set()
    if sparse:
        page[:] = 0
        for y, x, ink, rows, columns in chance.integers(0, (*page.shape, 9, 9), (12, 5)):
            page[y : y + rows, x : x + columns, ink] = half // 8
        page[:, -4:, -1] = half // 7
    wide = np.pad(page.astype(int), ((0, 0), (4, 4), (0, 0)))
    for y, x, ink in np.argwhere((page[4:-4] > 0) & (page[4:-4] < half)).tolist():
        cross, tone = (wide[y : y + 9, x + 4, ink], wide[y + 4, x : x + 9, ink]), int(page[y + 4, x, ink])
        runs = [[np.argmax(np.append(side, 0) == 0) for side in (line[3::-1], line[5:])] for line in cross]
        is_thin = any(a + b < 4 and line[4 - a : 5 + b].max() < half for line, (a, b) in zip(cross, runs, strict=True))
        if is_thin and (4 * abs(wide[y + 1 : y + 8, x + 1 : x + 8, ink] - tone) <= tone).sum() > 6:
            wanted.add((y, x, ink))
    ys, xs, inks = find_lines(page[4:-4], np.concatenate([page[:4], page[-4:]]))
    assert {(ys[dot], xs[dot], ink) for dot, ink in np.argwhere(inks)} == wanted


def test_a_line_in_one_ink_leaves_the_tint_of_another_alone(tmp_path):
    inks = np.zeros((60, 300, 4), np.uint8)
    inks[..., 3] = 25
    for name in ("bare", "ruled"):
        tifffile.imwrite(tmp_path / "a.tif", inks, photometric="separated", resolution=(600, 600))
        run(tmp_path / "a.tif", tmp_path / name, Ticket(inks="CMYK"))
        inks[10::10, :, 2] = 25
    bare, ruled = checksums(tmp_path / "bare"), checksums(tmp_path / "ruled")
    assert bare["a_p0001_K.tif"] == ruled["a_p0001_K.tif"]
    assert tifffile.imread(tmp_path / "ruled" / "a_p0001_Y.tif").sum() == pytest.approx(5 * 300 * 25 / 255, rel=0.1)


@pytest.mark.parametrize("keys", [{}, {"screen": "refined", "precompensate": "high-pass", "spread_width": "0.1mm"}])
def test_the_same_plates_for_any_band_height(tmp_path, keys):
    amounts = np.maximum(ruled(20, 2)[200:400, 500:1600], np.pad(patchwork(1, 200, 100)[..., 0], ((0, 0), (0, 1000))))
    source = write_image(tmp_path / "a.png", 255 - amounts)
    for rows in (3, 17, 64, 999):
        run(source, tmp_path / str(rows), Ticket(band_rows=rows, **keys))
        assert checksums(tmp_path / str(rows)) == checksums(tmp_path / "3")


def grain(dots):
    return gaussian_filter(scoring.settled(dots).astype(float), 2)[8:-8, 8:-8].std()


@pytest.mark.parametrize("keys", [{}, {"bits": 2}, {"density": 99}])
@pytest.mark.parametrize("amounts", [(13, 13, 0, 0), (4, 0, 9, 4), (3, 3, 3, 3)])
def test_joint_inks_keep_off_each_other_and_are_as_smooth_as_one(amounts, keys):
    step = 2 ** keys.get("bits", 1) - 1
    amounts = [amount // min(step, 2) for amount in amounts]
    joint = plates(flat(*amounts, shape=(400, 400)), inks="CMYK", joint_inks=True, **keys)
    total = sum(joint.values())
    assert total.max() == 1 and grain(total) <= 1.3 * grain(black(flat(sum(amounts), shape=(400, 400)), **keys))
    assert [255 * dots.mean() / step for dots in joint.values()] == pytest.approx(amounts, abs=0.35)


def test_joint_inks_keep_every_tone_and_leave_dark_ones_and_spots_alone():
    ramp = np.linspace(0, 255, 1024).astype(np.uint8)[None, :, None].repeat(300, 0) // np.array(
        [1, 2, 3, 9, 1], np.uint8
    )
    joint, apart = (plates(ramp, inks="CMYK,Gold", joint_inks=joined) for joined in (True, False))
    for at, dots in enumerate(joint.values()):
        assert np.abs((255 * dots - ramp[..., at].astype(int)).reshape(300, -1, 32).mean(axis=(0, 2))).max() < 2.5
    assert (joint["Gold"] == apart["Gold"]).all()
    dark = flat(90, 60, 0, 30)
    assert (plates(dark, inks="CMYK", joint_inks=True)["C"] == plates(dark, inks="CMYK")["C"]).all()


@settings(max_examples=15)
@given(st.integers(1, 90), st.integers(1, 150), st.integers(1, 70), st.sampled_from(["CMYK", "CcMmYK"]))
def test_joint_inks_are_the_same_for_any_band_height(height, width, rows, inks):
    contone, keys = patchwork(width, height, width, 4) // 9, {"inks": inks, "joint_inks": True}
    banded, whole = plates(contone, rows, **keys), plates(contone, **keys)
    assert all((banded[ink] == whole[ink]).all() for ink in whole) and not (whole["Y"] > contone[..., 2]).any()


def test_refined_is_truer_than_stochastic_and_has_no_patterns():
    tones = range(3, 255, 25)
    refined, usual = (
        scoring.scores(lambda amounts, screen=screen: black(amounts, screen=screen), tones)
        for screen in ("refined", "stochastic")
    )
    assert (
        refined["psnr_db"] >= usual["psnr_db"] + 2.5
        and refined["anisotropy_db"] <= -10
        and refined["tone_error"] < 0.25
    )


def test_refined_leaves_no_seam_between_its_strips():
    error = gaussian_filter(black(flat(70, shape=(704, 2048)), screen="refined") - 70 / 255, 2)
    by_row = np.square(error[64:-64]).reshape(-1, 64, 2048).mean(axis=(0, 2))
    assert by_row.max() < 1.3 * np.median(by_row)


def test_refined_uses_the_spread():
    picture = scoring.toned(scoring.scene(1, (256, 256)), 128, 40)
    errors = [
        gaussian_filter(black(picture, screen="refined", dpi=254, **keys) - picture / 255, 2.6)[16:-16, 16:-16].std()
        for keys in ({}, {"spread_width": "0.4mm"})
    ]
    assert errors[1] < 0.95 * errors[0]


@given(st.integers(1, 20), st.integers(1, 40))
def test_the_search_only_lessens_the_error_and_moves_free_drops(height, width):
    chance, weights = np.random.default_rng(height * width), eye_weights(Resolution(600, 600), None)
    before = chance.choice(np.array([FIXED, OFF, ON], np.uint8), (height, width))
    part, above = (
        chance.integers(1, LEVEL, before.shape) * (before != FIXED),
        np.zeros((len(weights) // 2, width), np.int16),
    )

    def errors(states):
        return (states == ON) * LEVEL - part

    search(errors(before).astype(np.int16), after := before.copy(), weights, above=above, passes=12)
    power = [
        (errors(states) * correlate2d(errors(states), weights.astype(int), "same")).sum() for states in (before, after)
    ]
    assert (after == ON).sum() == (before == ON).sum() and ((after == FIXED) == (before == FIXED)).all()
    assert power[1] < power[0] or (after == before).all()
