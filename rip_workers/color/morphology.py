"""Shrinking and growing a plane of ink by a distance. Soft edges move with their softness kept.

A radius is in dots, across and down, and need not be whole. Beyond the plane there is no ink.
"""

import math
from collections.abc import Callable

import numpy as np

from rip_workers.kernels.sizes import Array

Radius = tuple[float, float]
_COLUMNS = 1024  # at a time: they stay in the CPU's cache, and blank ones are passed over


def reach(radius: Radius) -> tuple[int, int]:
    return int(radius[0]), int(radius[1])


def shrunk(plane: Array, radius: Radius) -> Array:
    """Returns the least value within an ellipse round each dot."""
    return _in_pieces(plane, reach(radius), lambda piece: _ellipse(piece, radius, np.minimum))


def grown(plane: Array, radius: Radius) -> Array:
    """Returns the largest value within an ellipse round each dot."""
    return _in_pieces(plane, reach(radius), lambda piece: _ellipse(piece, radius, np.maximum))


def greatest(values: Array, down: int, across: int) -> Array:
    """Returns the greatest value within these distances of each dot. Each pass doubles the distance covered."""
    result = values.copy()
    for lines, distance in ((result, down), (result.T, across)):
        covered = 0
        while covered < distance:
            step = min(covered + 1, distance - covered)
            pairs = np.maximum(lines[step:], lines[:-step])
            lines[step:] = pairs
            np.maximum(lines[:-step], pairs, out=lines[:-step])
            covered += step
    return result


def smallest(values: Array, down: int, across: int) -> Array:
    return ~greatest(~values, down, across)


def neighbours(values: Array, axis: int) -> tuple[Array, Array]:
    """Returns the value before each dot along an axis, and the one after it. Beyond the edge is 0."""
    padded = np.pad(values.swapaxes(0, axis), ((1, 1), (0, 0)))
    return padded[:-2].swapaxes(0, axis), padded[2:].swapaxes(0, axis)


def _in_pieces(plane: Array, rim: tuple[int, int], work: Callable[[Array], Array]) -> Array:
    """Applies `work` to some columns at a time. It is given them with a rim, and returns them without it."""
    across, down = rim
    result, step = plane.copy(), max(_COLUMNS, 8 * across)
    for left in range(0, plane.shape[1], step):
        right = min(left + step, plane.shape[1])
        part = plane[:, max(left - across, 0) : right + across]
        if part.any():
            sides = max(across - left, 0), max(right + across - plane.shape[1], 0)
            result[:, left:right] = work(np.pad(part, ((down, down), sides)))
    return result


def _ellipse(piece: Array, radius: Radius, pick: np.ufunc) -> Array:
    """Returns the minimum or maximum, as `pick` says, within an ellipse round each dot.

    The ellipse's rows are taken from the narrowest on, so that each row's running extreme builds on the last.
    """
    across, down = reach(radius)
    height, width = piece.shape[0] - 2 * down, piece.shape[1] - 2 * across
    result, runs, length = piece[down : down + height, across : across + width].copy(), piece, 1
    for offset in range(down, -1, -1):
        half = int(radius[0] * math.sqrt(1 - (offset / radius[1]) ** 2)) if offset else across
        runs, length = _widened(runs, length, 2 * half + 1, pick), 2 * half + 1
        for top in {down - offset, down + offset}:
            pick(result, runs[top : top + height, across - half : across - half + width], out=result)
    return result


def _widened(runs: Array, length: int, wanted: int, pick: np.ufunc) -> Array:
    """Turns the extreme of every run of `length` dots in a row into that of every run of `wanted`."""
    while length < wanted:
        step = min(length, wanted - length)
        runs, length = pick(runs[:, :-step], runs[:, step:]), length + step
    return runs
