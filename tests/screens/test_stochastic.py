"""The default screen's quality."""

import numpy as np
import pytest

from tests.screens.helpers import black, flat, plates
from tools import scoring, tune_stochastic


def test_the_scores_hold_at_every_tint():
    scores = scoring.scores(black)
    assert scores["psnr_db"] >= 45
    assert scores["anisotropy_db"] <= -10
    assert scores["tone_error"] <= 0.25
    assert scores["onset_rows"] <= 4


def test_the_scores_see_floyd_steinbergs_faults():
    scores = scoring.scores(lambda amounts: black(amounts, screen="floyd-steinberg"), range(85, 86))
    assert scores["anisotropy_db"] > 5
    assert scores["onset_rows"] > 50


@pytest.mark.parametrize("bits", [2, 4])
def test_deeper_plates_use_two_neighbouring_levels_without_patterns(bits):
    step = 255 // (2**bits - 1)
    for tone in range(step + 1, 2 * step):
        dots = scoring.settled(black(scoring.tint(tone), bits=bits)) - 1
        assert dots.max() == 1
        assert scoring.anisotropy_db(dots) <= -8


@pytest.mark.parametrize("tone", [3, 64, 85, 128, 230])
def test_colour_plates_are_as_good_and_unrelated(tone):
    drops = plates(flat(*[tone] * 4, shape=(576, 576)), inks="CMYK")
    assert max(scoring.anisotropy_db(scoring.settled(dots)) for dots in drops.values()) <= -8
    assert np.abs(np.corrcoef([dots.ravel() for dots in drops.values()]) - np.eye(4)).max() < 0.05


@pytest.mark.parametrize("tone", [1, 2, 5, 12, 250, 254])
def test_sparse_dots_are_even_right_up_to_the_edges(tone):
    rare = black(flat(tone, shape=(1024, 1024))) != (tone > 127)
    shares = [rare.mean(axis=axis).reshape(-1, 16).mean(axis=1) * 255 / min(tone, 255 - tone) for axis in (0, 1)]
    assert np.abs(np.array(shares) - 1).max() < 0.4


def test_pale_hairlines_print():
    page = np.zeros((400, 400), np.uint8)
    page[:, 200] = page[100, :] = 51
    dots = black(page)
    assert 0.1 < dots[:, 200].mean() < 0.3
    assert 0.1 < dots[100].mean() < 0.3


def test_the_optimiser_improves_a_poor_setting():
    places = tune_stochastic.PLACES
    bins = np.tile([0, 0, *(tune_stochastic.FLOYD_STEINBERG.get(place, 0) for place in places)], (16, 1))
    scene = scoring.scene(0, tune_stochastic.PATCH)
    tuned = tune_stochastic.tune_bin(bins, 4, [scene], rounds=3)
    before, after = (tune_stochastic.cost(each, [8], scoring.toned(scene, 8, 2)) for each in (bins, tuned))
    assert after < before - 2
