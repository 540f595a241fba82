"""From measured patches to a tone response."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from rip_workers.base.srgb import to_encoded
from rip_workers.press.calibration import Scale, Tone
from rip_workers.press.spread import Floats

_RESPONSE_POINTS = 201
_MOST_REVERSAL = 15  # points by which a patch may be out of order


def on_scale(light: Floats, scale: Scale) -> Floats:
    """Converts light, with the paper at 1, to readings in which that scale's tones are evenly spaced."""
    return to_encoded(light) if scale == "visual" else light


def fit_tone(amounts: Floats, readings: Floats, *, scale: Scale, printed_with: dict[str, str] | None = None) -> Tone:
    """Fits a smooth tone response that never falls to the readings of patches.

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
    rising = isotonic_regression(printed).x
    if (stray := np.abs(rising - printed)).max() > _MOST_REVERSAL:
        raise ValueError(f"the tones do not run one way: the one near {steps[stray.argmax()]:.0f}% is far out of order")
    rising = rising.clip(0, 100)
    rising[[0, -1]] = 0, 100
    response = PchipInterpolator(steps, rising)(np.linspace(0, 100, _RESPONSE_POINTS)).round(3).clip(0, 100)
    return Tone(
        scale=scale,
        printed_with=printed_with or {},
        measured=(np.column_stack([steps, printed]).round(3) + 0.0).tolist(),
        response=(np.maximum.accumulate(response) + 0.0).tolist(),
    )


def gain_at_half(tone: Tone) -> float:
    """Returns by how many percentage points a 50% tint prints too dark."""
    return float(np.interp(50, np.linspace(0, 100, len(tone.response)), tone.response)) - 50
