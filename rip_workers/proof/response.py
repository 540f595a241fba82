"""How spread ink becomes tone."""

import numpy as np

from rip_workers.calibrate.spread import Floats


def saturated(ink: Floats, rate: float) -> Floats:
    """1 - exp(-rate * ink), scaled so that a solid is the ink's own colour."""
    return np.expm1(-rate * ink) / np.expm1(-rate) if rate > 1e-6 else ink
