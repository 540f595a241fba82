"""Shrinking and growing a plane of ink by a distance. Soft edges move with their softness kept.

A radius is in dots, across and down, and need not be whole. Beyond the plane there is no ink.
"""

import math

import numpy as np

from rip_workers.kernels.sizes import Array

Radius = tuple[float, float]
_COLUMNS = 1024  # at a time: they stay in the CPU's cache, and blank ones are passed over
_FEWEST_COMPILED = 1 << 18  # dots
_WIDEST_COMPILED = 64  # a wider rim would be most of each of the kernel's tiles


def reach(radius: Radius) -> tuple[int, int]:
    return int(radius[0]), int(radius[1])


def shrunk(plane: Array, radius: Radius) -> Array:
    """Returns the least value within an ellipse round each dot."""
    return _extreme(plane, _ellipse(radius), np.minimum)


def grown(plane: Array, radius: Radius) -> Array:
    """Returns the largest value within an ellipse round each dot."""
    return _extreme(plane, _ellipse(radius), np.maximum)


def grown_square(plane: Array, radius: Radius) -> Array:
    """Returns the largest value within the box round that ellipse. It is `greatest`, for mostly even planes."""
    across, down = reach(radius)
    return _extreme(plane, [across] * (down + 1), np.maximum)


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


def _ellipse(radius: Radius) -> list[int]:
    """Returns how far an ellipse reaches to either side, in its middle row and in each further one."""
    across, down = reach(radius)
    return [across, *(int(radius[0] * math.sqrt(1 - (offset / radius[1]) ** 2)) for offset in range(1, down + 1))]


def _extreme(plane: Array, halves: list[int], pick: np.ufunc) -> Array:
    """Returns the minimum or maximum, as `pick` says, within the shape whose rows reach `halves` to either side."""
    if plane.dtype == np.uint8 and plane.size >= _FEWEST_COMPILED and max(halves[0], len(halves)) <= _WIDEST_COMPILED:
        from rip_workers.kernels.extremes import extremes

        return extremes(np.ascontiguousarray(plane), halves, least=pick is np.minimum)
    across, down = halves[0], len(halves) - 1
    result, step = plane.copy(), max(_COLUMNS, 8 * across)
    for left in range(0, plane.shape[1], step):
        right = min(left + step, plane.shape[1])
        part = plane[:, max(left - across, 0) : right + across]
        if part.any():
            sides = max(across - left, 0), max(right + across - plane.shape[1], 0)
            result[:, left:right] = _extreme_of_piece(np.pad(part, ((down, down), sides)), halves, pick)
    return result


def _extreme_of_piece(piece: Array, halves: list[int], pick: np.ufunc) -> Array:
    """Does the work of `_extreme` for some columns with their rim, and returns them without it.

    The shape's rows are taken from the narrowest on, so that each row's running extreme builds on the last.
    """
    across, down = halves[0], len(halves) - 1
    height, width = piece.shape[0] - 2 * down, piece.shape[1] - 2 * across
    result, runs, length = piece[down : down + height, across : across + width].copy(), piece, 1
    for offset in range(down, -1, -1):
        half = halves[offset]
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
