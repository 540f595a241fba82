"""Fits the bars of linear barcodes to the dots.

Rounding each edge alone can put a width out by a whole dot, which is most of a small code's module. So the edges of a
row of bars are measured over their whole length, which also evens out the noise of JPEG, and are rounded together.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from rip_workers.kernels.pictures import greatest, smallest

_FEWEST_EDGES = 20
_LENGTH, _WIDEST, _MARGIN = 8, 24, 3  # in dots at 203 dpi: half the shortest bar; the widest one; paper around them
_STEADY, _SAME = 64, 96  # how much the tone may vary along a short piece of a bar, and along the whole
_NOISE = 32
_QUIET_MODULES = 10
# Scanners measure from each edge to the second edge after it, so that distance has the highest weight.
_WIDTH_WEIGHT, _PLACE_WEIGHT = 0.3, 0.02


def fit_bars(samples: Sequence[np.ndarray], solid: np.ndarray, bare: np.ndarray, unit: tuple[int, int]) -> None:
    """Redraws upright bars in `solid`, and marks their spaces and quiet zones in `bare`.

    `samples` are three planes: the tones across each dot. `unit` is the dots down and across for one at 203 dpi.
    """
    tone, length, done = samples[1], _LENGTH * unit[0], np.zeros_like(solid)
    steady = greatest(tone, length, 0) - smallest(tone, length, 0) <= _STEADY
    tried = np.arange(length, len(tone) - length, length)
    for row in tried[_are_edges(solid[tried], steady[tried]).sum(axis=1) >= _FEWEST_EDGES].tolist():
        for found in _groups(solid[row], steady[row] & ~done[row], _WIDEST * unit[1]):
            columns = slice(max(found[0] - _MARGIN * unit[1], 0), found[-1] + _MARGIN * unit[1])
            differs = abs(tone[:, columns] - tone[row, columns].astype(np.int16)) > _SAME
            ends = np.r_[-1, np.flatnonzero((differs | done[:, columns]).any(axis=1)), len(tone)]
            rows = slice(ends[ends <= row].max() + 1, ends[ends >= row].min())
            bars = np.dstack([plane[rows, columns] for plane in samples])
            if len(bars) < length or _is_askew(bars):
                continue
            profile = np.convolve(np.pad(bars.mean(axis=0).ravel(), 1, "edge"), np.ones(3) / 3, "valid")
            edges, starts_dark = _edges(profile)
            if len(edges) != len(found):
                continue
            module = np.diff(edges).min()
            if module < 1:  # hairlines stay as they are
                continue
            passed = np.searchsorted(_rounded(edges.tolist()), np.arange(len(profile) // 3), "right")
            solid[rows, columns], bare[rows, columns], done[rows, columns] = passed % 2 != starts_dark, True, True
            quiet = round(_QUIET_MODULES * module)
            around = rows, slice(max(found[0] - quiet, 0), found[-1] + quiet)
            bare[around] |= tone[around] <= profile.min() + _NOISE


def _are_edges(solid: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """Returns whether a straight edge follows each dot but the last of its row."""
    return np.asarray((solid[..., 1:] != solid[..., :-1]) & steady[..., 1:] & steady[..., :-1])


def _groups(solid: np.ndarray, steady: np.ndarray, widest: int) -> Iterator[np.ndarray]:
    """Yields the places of the edges in a row, for each long series with nothing but straight bars in it."""
    edges = np.flatnonzero(_are_edges(solid, steady)) + 1
    if len(edges) >= _FEWEST_EDGES:
        breaks = (np.diff(edges) > widest) | (np.diff(np.cumsum(~steady)[edges]) > 0)
        yield from (group for group in np.split(edges, np.flatnonzero(breaks) + 1) if len(group) >= _FEWEST_EDGES)


def _is_askew(bars: np.ndarray) -> bool:
    upper, lower = (half.mean(axis=0) for half in np.array_split(bars, 2))
    return abs(upper - lower).max() > _NOISE


def _edges(profile: np.ndarray) -> tuple[np.ndarray, bool]:
    """Returns where the tone crosses its middle, in dots, and whether it starts above that."""
    level = profile - (profile.min() + profile.max()) / 2
    before = np.flatnonzero(np.diff(level > 0))
    return (before + 0.5 + level[before] / (level[before] - level[before + 1])) / 3, bool(level[0] > 0)


def _rounded(edges: list[float]) -> list[int]:
    """Rounds each edge up or down, so that the distances between them change least (the Viterbi algorithm)."""
    paths: list[tuple[float, list[int]]] = [(0, [])]
    for index, edge in enumerate(edges):
        best: dict[tuple[int, ...], tuple[float, list[int]]] = {}  # by the last two edges
        for (cost, path), dot in itertools.product(paths, (math.floor(edge), math.ceil(edge))):
            if path and dot <= path[-1]:
                continue
            cost += _PLACE_WEIGHT * (dot - edge) ** 2
            for back, weight in ((1, _WIDTH_WEIGHT), (2, 1))[:index]:
                cost += weight * (dot - path[-back] - edge + edges[index - back]) ** 4
            key = (*path[-1:], dot)
            if cost < best.get(key, (math.inf,))[0]:
                best[key] = cost, [*path, dot]
        paths = list(best.values())
    return min(paths)[1]
