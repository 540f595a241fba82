"""Fits a tone response to measured patches."""

import numpy as np

from rip_workers.base.srgb import to_encoded
from rip_workers.press.calibration import Scale, Tone
from rip_workers.press.curves import interpolate_pchip, nearest_rising, spline_basis
from rip_workers.press.spread import Floats

_RESPONSE_POINTS = 201
_FEWEST_SMOOTHED = 10  # fewer patches cannot tell noise from shape
_LEAST_NOISE = 0.02  # points; values with less noise were calculated, not measured
_MOST_KNOTS = 40
_WARPS = (1, 0.75, 0.5, 1 / 0.75, 2)  # powers of the amount; a curve that starts steeply is gentle in one of them
_MOST_REVERSAL = 15  # points by which a patch may be out of order


def on_scale(light: Floats, scale: Scale) -> Floats:
    """Converts light, with the paper at 1, to readings in which that scale's tones are evenly spaced."""
    return to_encoded(light) if scale == "visual" else light


def fit_tone(amounts: Floats, readings: Floats, *, scale: Scale, printed_with: dict[str, str] | None = None) -> Tone:
    """Fits a smooth, monotonic tone response to the readings of patches.

    `amounts` are percentages, among them 0 and 100, and may repeat. The readings may rise or fall with the ink. Raises
    ValueError, with the cause, if they do not form a tone scale.
    """
    steps = np.unique(amounts)
    if len(steps) < 3 or (steps[0], steps[-1]) != (0, 100):
        raise ValueError("it needs the bare paper, the solid and at least one tint")
    values = np.array([np.median(readings[amounts == step]) for step in steps])
    if abs(values[-1] - values[0]) <= np.ptp(values) / 2:
        raise ValueError("the solid reads nearly the same as the paper")
    printed = 100 * (values - values[0]) / (values[-1] - values[0])
    rising = nearest_rising(printed)
    deviation = np.abs(rising - printed)
    if deviation.max() > _MOST_REVERSAL:
        worst = steps[deviation.argmax()]
        raise ValueError(f"the tones do not run one way: the one near {worst:.0f}% is far out of order")
    noise = _noise(printed) if len(steps) >= _FEWEST_SMOOTHED else 0.0
    if noise > _LEAST_NOISE:
        # A true corner, such as where a laser starts to burn, is kept by staying within the noise of the readings.
        smooth = printed + (_smoothed(steps, printed) - printed).clip(-4 * noise, 4 * noise)
        rising = _with_minimum_slope(steps, 100 * (smooth - smooth[0]) / (smooth[-1] - smooth[0]), 2.5 * noise)
    rising = rising.clip(0, 100)
    rising[[0, -1]] = 0, 100
    response = interpolate_pchip(steps, rising, np.linspace(0, 100, _RESPONSE_POINTS)).round(3).clip(0, 100)
    return Tone(
        scale=scale,
        printed_with=printed_with or {},
        measured=(np.column_stack([steps, printed]).round(3) + 0.0).tolist(),
        response=(np.maximum.accumulate(response) + 0.0).tolist(),
    )


def _smoothed(amounts: Floats, tones: Floats) -> Floats:
    """Returns the tones on a penalised spline.

    Its stiffness is the one that best predicts patches which were left out. Each degree of freedom counts double,
    since a job needs the curve's slope to be right, and that takes more smoothing than its values do.
    """
    best = (np.inf, tones)
    for warp in _WARPS:
        basis = spline_basis((amounts / 100) ** warp, min(len(amounts), _MOST_KNOTS))
        bends = np.diff(np.eye(basis.shape[1]), 3, axis=0)
        for stiffness in np.logspace(-3, 6, 37):
            inverse = np.linalg.inv(basis.T @ basis + stiffness * bends.T @ bends)
            fitted, freedom = basis @ (inverse @ (basis.T @ tones)), np.trace(inverse @ basis.T @ basis)
            if 2 * freedom < len(tones):
                score = np.square(fitted - tones).sum() / (len(tones) - 2 * freedom) ** 2
                best = min(best, (score, fitted), key=lambda each: each[0])
    return best[1]


def _noise(tones: Floats) -> float:
    """Returns the readings' deviation, from their fourth differences, in which little of a smooth curve is left."""
    return 1.5 * float(np.median(np.abs(np.diff(tones, 4)))) / np.sqrt(70)


def _with_minimum_slope(amounts: Floats, tones: Floats, leeway: float) -> Floats:
    """Returns rising tones whose flattest stretch is as steep as `leeway` allows.

    The correction curve is their inverse, so it would jump at a flat stretch.
    """
    for slope in (0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0):
        rising = nearest_rising(tones - slope * amounts).clip(0, 100 * (1 - slope)) + slope * amounts
        if np.abs(rising - tones).max() <= leeway:
            break
    return rising


def gain_at_half(tone: Tone) -> float:
    """Returns by how many percentage points a 50% tint prints too dark."""
    return float(np.interp(50, np.linspace(0, 100, len(tone.response)), tone.response)) - 50
