"""The curves behind a tone response are SciPy's, with which version 1.0.0 made them."""

import subprocess
import sys

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.optimize import isotonic_regression

from rip_workers.press.curves import interpolate_pchip, nearest_rising, spline_basis


def test_interpolation_is_the_same_to_the_last_bits():
    random, places = np.random.default_rng(1), np.linspace(0, 100, 201)
    for count in random.integers(1, 40, 500):
        xs = np.unique([0, *random.integers(1, 100, count), 100]).astype(float)
        ys = np.sort([0, *random.uniform(-10, 110, len(xs) - 2).clip(0, 100).round(count % 3), 100])
        assert np.abs(interpolate_pchip(xs, ys, places) - PchipInterpolator(xs, ys)(places)).max() < 1e-12


def test_values_out_of_order_are_pooled():
    random = np.random.default_rng(2)
    for count in random.integers(1, 60, 200):
        values = np.linspace(0, 100, count) + random.normal(0, 8, count)
        assert np.abs(nearest_rising(values) - isotonic_regression(values).x).max() < 1e-12
        assert (nearest_rising(np.sort(values)) == np.sort(values)).all()


def test_the_spline_basis():
    places = np.linspace(0, 1, 57) ** 0.75
    for knots in (10, 21, 40):
        expected = BSpline.design_matrix(places, np.arange(-3, knots + 3) / (knots - 1), 3).toarray()
        assert np.abs(spline_basis(places, knots) - expected).max() < 1e-12


def test_reading_a_table_does_not_load_scipy():
    code = "import sys, rip_workers.press.apply, rip_api.http.app; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
