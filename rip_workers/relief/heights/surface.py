"""Chooses each cell's height, which is its stack, so that a nozzle can print the surface."""

import numpy as np
from scipy import ndimage

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.relief.cells.detail import square_of
from rip_workers.relief.cells.nearest import OPAQUE
from rip_workers.relief.colour.palette import EMPTY, Palette
from rip_workers.relief.colour.spaces import in_space, to_lab

NOZZLE = 0.4  # mm
_LAYER_COST = 0.03  # in the colour space; of layers that look alike, the lowest is then taken throughout
_FRAME_MM, _FRAME_SHARE = 3.0, 0.05  # the usual frame, and the most of the shorter side that it takes


def nearest_heights(
    rgba: np.ndarray, palette: Palette, space: str, size: tuple[float, float], detail: float
) -> np.ndarray:
    """Returns the stack of each cell. Pits that are narrower than `detail` are filled.

    Layers far apart can look alike. So a cell takes the one that suits its neighbours too, or noise would make spikes.
    """
    opaque, cells = rgba[..., 3] >= OPAQUE, np.divide(rgba.shape[:2], size[::-1]) * detail
    wanted = in_space(rgba[..., :3], space).astype(np.float32)
    heights, least = np.ones(opaque.shape, np.int32), np.full(opaque.shape, np.inf, np.float32)
    for stack, colour in enumerate(in_space(palette.colours[1:], space).astype(np.float32), 1):
        distance = np.linalg.norm(wanted - colour, axis=2) + np.float32(_LAYER_COST * stack)
        cost = ndimage.gaussian_filter(distance * opaque, np.minimum(cells / 2, 8))
        heights[cost < least] = stack
        np.minimum(least, cost, out=least)
    return ndimage.grey_closing(heights * opaque, square_of(detail, opaque.shape, size), mode="nearest") * opaque


def without_spikes(heights: np.ndarray, size: tuple[float, float], detail: float) -> np.ndarray:
    """Returns the heights cut down until every layer is made of squares of `detail`."""
    return ndimage.grey_opening(heights, square_of(detail, heights.shape, size), mode="constant")


def as_backlit(rgba: np.ndarray, palette: Palette) -> np.ndarray:
    """Returns the picture in a lithophane's colours: white is its thinnest stack, black its thickest.

    Even steps of lightness stay even.
    """
    colours = palette.colours[:0:-1]
    made = to_lab(colours)[:, 0]
    wanted = made[0] + (made[-1] - made[0]) * to_lab(rgba[..., :3])[..., 0] / 100
    channels = (np.rint(np.interp(wanted, made, channel)).astype(np.uint8) for channel in colours.T)
    return np.dstack([*channels, rgba[..., 3]])


def frame_of(heights: np.ndarray, size: tuple[float, float], width: float | None) -> np.ndarray:
    """Returns the cells that lie within `width` of the outer edge of the material, and at least its outermost."""
    material, cell = heights != EMPTY, np.divide(size[::-1], heights.shape)
    if width == 0:
        return np.zeros_like(material)
    inward = ndimage.distance_transform_edt(np.pad(ndimage.binary_fill_holes(material), 1), cell)[1:-1, 1:-1]
    frame = material & (inward <= max((width or min(_FRAME_MM, _FRAME_SHARE * min(size))) + cell.min() / 2, cell.max()))
    if material.any() and (frame == material).all():
        raise InputError(keyed("the frame covers the whole picture; give a smaller {frame_width} or {cell_size}"))
    return frame
