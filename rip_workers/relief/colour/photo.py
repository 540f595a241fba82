"""Prepares a photograph for few colours and coarse detail: lightness matters most, above all in the details."""

import numpy as np
from scipy import ndimage

from rip_workers.base.samples import evenly_spread
from rip_workers.relief.cells.nearest import OPAQUE
from rip_workers.relief.colour.spaces import from_lab, to_lab

_DETAIL_MM, _DETAIL_GAIN = 2.0, 0.8  # contrast finer than this is raised by this share
_MOST_STRETCH = 1.25
_MOST_WEIGHT, _WEIGHT_STEP = 4, 4.0  # a pixel counts once more for each step in lightness from its surroundings


def _detail(rgba: np.ndarray, lightness: np.ndarray, width: float) -> np.ndarray:
    """Returns how much lighter each pixel is than the opaque ones around it. `width` is the picture's, in mm."""
    opaque, reach = (rgba[..., 3] >= OPAQUE).astype(np.float32), _DETAIL_MM * rgba.shape[1] / width
    total, weight = (ndimage.gaussian_filter(each, min(reach, 40)) for each in (lightness * opaque, opaque))
    return (lightness - total / np.maximum(weight, 1e-6)) * opaque


def detailed_sample(rgba: np.ndarray, width: float, count: int) -> np.ndarray:
    """Returns up to `count` of the picture's opaque colours, more of them from its details than from plain areas."""
    weights = np.minimum(1 + np.abs(_detail(rgba, to_lab(rgba[..., :3])[..., 0], width)) // _WEIGHT_STEP, _MOST_WEIGHT)
    places = np.repeat(np.arange(weights.size), (weights * (rgba[..., 3] >= OPAQUE)).astype(np.intp).ravel())
    return rgba.reshape(-1, 4)[evenly_spread(places, count), :3]


def fitted(rgba: np.ndarray, width: float, colours: np.ndarray) -> np.ndarray:
    """Returns the picture with stronger detail, and with its lightness within the range of these sRGB colours."""
    lab, opaque = to_lab(rgba[..., :3]), rgba[..., 3] >= OPAQUE
    if not opaque.any():
        return rgba
    lightness, made = lab[..., 0], to_lab(colours)[:, 0]
    low, high = np.percentile(lightness[opaque], (1, 99))
    middle, span = (low + high) / 2, min(_MOST_STRETCH * (high - low), np.ptp(made))
    centre = min(max(middle, made.min() + span / 2), made.max() - span / 2)
    scale = span / (high - low) if high - low > 1 else 1
    lab[..., 0] = (centre + (lightness + _DETAIL_GAIN * _detail(rgba, lightness, width) - middle) * scale).clip(0, 100)
    return np.dstack([np.rint(from_lab(lab)).astype(np.uint8), rgba[..., 3]])
