"""The model of inks, against measured presses, and the search that inverts it."""

import numpy as np
import pytest
from scipy.optimize import minimize

from rip_workers.base.lab import delta_e, lab_of_srgb, srgb_of_lab
from rip_workers.inks.fitting import fit
from rip_workers.inks.model import WHITE, InkModel
from rip_workers.inks.stored import model_from, stored_model
from rip_workers.kernels.bounded_steps import bounded_steps
from tests.inks import presses

INKS = ("A", "B", "C", "D")


def test_colour_differences_and_srgb_agree_with_another_library():
    random = np.random.default_rng(1)
    first, second = random.uniform((0, -100, -100), (100, 100, 100), (2, 200, 3))
    second[:100], first[:5, 1:] = first[:100] + random.normal(0, 3, (100, 3)), 0
    assert delta_e(first, second) == pytest.approx(presses.differences(first, second), abs=1e-3)
    srgb = random.integers(0, 256, (50, 3))
    assert lab_of_srgb(srgb) == pytest.approx(presses.lab_of(srgb), abs=0.06)
    assert srgb_of_lab(lab_of_srgb(srgb)) == pytest.approx(srgb, abs=1e-3)


@pytest.mark.parametrize("name", presses.NAMES)
def test_a_press_is_predicted_from_its_solids_and_better_from_200_patches(name):
    amounts, lab = presses.measured(name)
    paper, *solids = lab[presses.corners(amounts)]
    assert delta_e(InkModel.from_solids(INKS, solids, ground=paper).lab(amounts.T / 100), lab).mean() <= 6.5
    chosen, others = presses.split(amounts, 200)
    found = fit(INKS, amounts[chosen].T / 100, lab[chosen])
    model = model_from(stored_model(found.model))
    assert delta_e(model.lab(amounts[others].T / 100), lab[others]).mean() <= 0.7
    assert not found.is_misread.any()


def test_an_opaque_ink_hides_what_was_printed_before_it_and_a_transparent_one_filters_it():
    yellow, blue, shirt = lab_of_srgb([(255, 232, 0), (0, 120, 191), (20, 20, 20)])
    both = np.ones((2, 1))

    def model(solids, opacity, ground=WHITE):
        return InkModel.from_solids("AB", solids, opacities=opacity, ground=ground, seen_on=WHITE)

    assert model([yellow, blue], 1, shirt).lab(both)[0] == pytest.approx(blue, abs=0.01)
    assert model([blue, yellow], 1, shirt).lab(both)[0] == pytest.approx(yellow, abs=0.01)
    assert model([blue, yellow], 0, shirt).solids[:, 0].max() <= shirt[0]
    lightness, a, b = model([yellow, blue], 0).lab(both)[0]
    assert lightness < blue[0] and a < -20 and b > 10  # green
    assert lightness < model([blue, yellow], 0.5).lab(both)[0, 0] < yellow[0]


def test_a_fit_finds_opaque_inks_on_a_dark_garment():
    solids = lab_of_srgb([(240, 240, 235), (255, 200, 40), (200, 30, 50)])
    press = InkModel.from_solids("ABC", solids, opacities=[0.9, 0.6, 0.4], ground=(12, 1, -6), seen_on=WHITE, gain=0.12)
    amounts = np.c_[100 * np.eye(4)[1:], np.random.default_rng(1).integers(0, 11, (3, 160)) * 10] / 100
    model = fit(("A", "B", "C"), amounts[:, :100], press.lab(amounts[:, :100])).model
    assert delta_e(model.lab(amounts[:, 100:]), press.lab(amounts[:, 100:])).mean() < 0.3


def test_the_slopes_are_those_of_the_colours():
    random = np.random.default_rng(1)
    model = InkModel.from_solids(INKS, lab_of_srgb(random.integers(0, 256, (4, 3))), opacities=0.3, ground=(90, 2, 9))
    model, amounts = model.relative(), random.random((4, 20))
    steps = [(model.lab(amounts + 1e-6 * step[:, None]) - model.lab(amounts)).T / 1e-6 for step in np.eye(4)]
    assert model.slopes(amounts) == pytest.approx(np.array(steps), abs=0.01)


@pytest.mark.parametrize("inks", [1, 3, 8])
def test_a_bounded_step_is_as_good_as_scipy_s(inks):
    random, count = np.random.default_rng(inks), 15
    slopes, misses = random.normal(0, 40, (inks, 3, count)), random.normal(0, 20, (3, count))
    low, high = random.choice([0, 0.05, 0.3], (2, inks, count)) * np.reshape([-1, 1], (2, 1, 1))
    room = random.choice([0, 0.1, 9], count)
    found = bounded_steps(*(part.astype(np.float32) for part in (slopes, misses, low, high, room)), damping=30, cost=7)
    for at, change in enumerate(found.T):

        def loss(change, at=at):
            return (
                np.square(misses[:, at] + change @ slopes[..., at]).sum() + 30 * change @ change
            ) / 200 + 0.07 * change.sum()

        within = {"type": "ineq", "fun": lambda change, at=at: room[at] - change.sum()}
        best = minimize(loss, np.zeros(inks), bounds=[*zip(low[:, at], high[:, at], strict=True)], constraints=within)
        assert (low[:, at] - 1e-6 <= change).all() and (change <= high[:, at] + 1e-6).all()
        assert change.sum() <= room[at] + 1e-5 and loss(change) <= best.fun + 1e-4
