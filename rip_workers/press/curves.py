"""Rising curves through measured points.

SciPy has all three functions, and the tests compare these with its own. It is not used because it takes half a second
to load, which every job that names a table of measurements would pay.
"""

import numpy as np

from rip_workers.press.spread import Floats


def nearest_rising(values: Floats) -> Floats:
    """Returns the nearest values that never fall: neighbours that are out of order share their mean."""
    pools: list[tuple[float, int]] = []
    for total in values.tolist():
        count = 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            before, more = pools.pop()
            total, count = before + total, count + more
        pools.append((total, count))
    totals, counts = zip(*pools, strict=True)
    return np.repeat(np.divide(totals, counts), counts)


def interpolate_pchip(xs: Floats, ys: Floats, places: Floats) -> Floats:
    """Interpolates three or more points that never fall, by cubic pieces that never fall either (PCHIP).

    A change to the order of the arithmetic could round a tone the other way, and so change plates.
    """
    widths = np.diff(xs)
    rises = np.diff(ys) / widths
    left, right = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(divide="ignore"):  # the slope beside a flat piece comes out as 0
        inner = 1 / ((left / rises[:-1] + right / rises[1:]) / (left + right))
    first, last = (
        max(((2 * widths[end] + widths[by]) * rises[end] - widths[end] * rises[by]) / (widths[end] + widths[by]), 0)
        for end, by in ((0, 1), (-1, -2))
    )
    slopes = np.array([first, *inner, last])
    bend = (slopes[:-1] + slopes[1:] - 2 * rises) / widths
    square, cube = (rises - slopes[:-1]) / widths - bend, bend / widths
    at = np.searchsorted(xs[1:-1], places, "right")
    past = places - xs[at]
    return ys[at] + slopes[at] * past + square[at] * (past * past) + cube[at] * (past * past * past)


def spline_basis(places: Floats, knots: int) -> Floats:
    """Returns, for each place from 0 to 1, the weight of each cubic B-spline on `knots` evenly spaced knots."""
    distance = np.abs(places[:, None] * (knots - 1) - np.arange(-1, knots + 1))
    return ((2 - distance).clip(0) ** 3 - 4 * (1 - distance).clip(0) ** 3) / 6
