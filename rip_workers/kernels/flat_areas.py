"""Sorting a picture's pixels into a few plain colours. `loops.flat_areas` explains the method."""

from typing import NamedTuple

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import MOST_PLAIN_COLOURS, Array


class Mixes(NamedTuple):
    """Each pixel as two of the palette's colours."""

    first: Array
    second: Array
    shares: Array  # of the second, in 255ths; at most half


def mixes_of(rgba: Array, palette: Array, costs: Array, *, trusts_exact: bool) -> Mixes:
    """Returns the two colours that best explain each pixel. `costs` count against colours that are only guessed.

    With `trusts_exact`, a pixel that has just a palette's colour is never taken for a blend of two others.
    """
    require_array("rgba", rgba, np.uint8, (None, None, 4), filled=True)
    require_array("palette", palette, np.uint8, (None, 4), filled=True)
    require_within("the number of colours", len(palette), 1, MOST_PLAIN_COLOURS)
    require_array("costs", costs, np.float32, (len(palette),))
    nearest, cores, *mixes = np.empty((5, *rgba.shape[:2]), np.uint8)
    points = np.empty((len(palette), 4), np.float32)
    pixels, colours = (each.view(np.uint32)[..., 0] for each in (rgba, palette))
    Native("flat_areas.find_cores")(pixels, colours, points, nearest, cores)
    Native("flat_areas.find_mixes")(pixels, points, costs, nearest, cores, trusts_exact, *mixes)
    return Mixes(*mixes)


def smooth_steps(mixes: Mixes) -> None:
    """Anti-aliases, in place, the edges that climb in steps of one pixel."""
    _require_mixes(mixes)
    (height, width), pure = mixes.first.shape, np.where(mixes.shares == 0, mixes.first, np.uint8(255))
    Native("flat_areas.smooth_steps")(pure, height, width, width, 1, 1, mixes.second, mixes.shares)
    Native("flat_areas.smooth_steps")(pure, width, height, 1, width, 2, mixes.second, mixes.shares)


def coverage(mixes: Mixes, channels: Array, depth: int) -> Array:
    """Returns how much of each pixel goes to each channel. `channels` has one for each of 256 colours, or else -1."""
    _require_mixes(mixes)
    require_array("channels", channels, np.int8, (256,))
    require_within("the largest of channels", int(channels.max()), -1, depth - 1)
    covered = np.zeros((*mixes.first.shape, depth), np.uint8)
    Native("flat_areas.cover")(*mixes, channels, covered)
    return covered


def softened(covered: Array) -> Array:
    """Returns the `coverage` with its straight edges blurred, so that they can be enlarged without ripples."""
    require_array("covered", covered, np.uint8, (None, None, None))
    result = covered.copy()
    Native("flat_areas.soften_edges")(covered, result)
    return result


def make_solid(band: Array, inks: int) -> None:
    """Gives each dot, in place, wholly to the first `inks` channel that has most of it, or to none if half is bare."""
    require_array("band", band, np.uint8, (None, None, None), writeable=True)
    require_within("inks", inks, 1, band.shape[2])
    Native("flat_areas.make_solid")(band, inks)


def _require_mixes(mixes: Mixes) -> None:
    for name, plane in zip(mixes._fields, mixes, strict=True):
        require_array(name, plane, np.uint8, mixes.first.shape[:2], writeable=True)
