"""The patches of the colour chart and of the strip. They follow from the count of inks and their total limit alone.

So a scan, whose code holds those two, is read with no other file. Amounts are whole percentages, (patches, inks).
"""

import itertools
from collections.abc import Sequence

import numpy as np

from rip_workers.base.lab import Floats
from rip_workers.calibrate.targets.geometry import CHART_COLUMNS, CHART_ROWS
from rip_workers.fields.inkset import CMYK

_TINTS = (100, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90)
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
_BARE = 6  # patches, since all else is relative to them
_MOST_TOGETHER = 4  # inks in a mixed patch; a separation has no use for more
_SHUFFLE = 0.6180339887


def chart_patches(count: int, total: int) -> Floats:
    """Returns the ground, each ink's tints, solid overprints and evenly spread mixes, shuffled against uneven light."""
    size = CHART_COLUMNS * CHART_ROWS[1 if count <= 2 else 2 if count == 3 else 3 if count <= 5 else 4]
    own = np.eye(count)
    overprints = [own[[*inks]].sum(axis=0) for size in (2, 3, 4) for inks in itertools.combinations(range(count), size)]
    fixed = [
        *np.zeros((_BARE, count)),
        *(tint * ink for tint in _TINTS for ink in own),
        *(100 * each for each in overprints[:84]),
    ]
    patches = _limited(np.vstack([*fixed, _mixes(count, size - len(fixed))]), total)
    return patches[np.argsort(np.arange(size) * _SHUFFLE % 1, kind="stable")]


def strip_patches(count: int, total: int) -> Floats:
    """Returns the ground, each ink's solid and half tone, and mixes, which show a change of balance first."""
    own = np.eye(count)
    fixed = [np.zeros(count), *(100 * own), *(50 * own), np.full(count, 20)]
    return _limited(np.vstack([*fixed, 0.6 * _mixes(count, CHART_COLUMNS - len(fixed))]), total)


def _mixes(count: int, size: int) -> Floats:
    """Returns Halton's points, moved toward pale tones, with some amounts at nothing and some solid."""
    points = np.zeros((size, count))
    for ink, base in enumerate(_PRIMES[:count]):
        left, step = np.arange(size) + 20, 1.0
        while left.any():
            left, digit = np.divmod(left, base)
            step /= base
            points[:, ink] += digit * step
    amounts = 100 * (points * 1.25 - 0.17).clip(0, 1) ** 1.3
    for row, amount in enumerate(amounts if count > _MOST_TOGETHER else ()):
        sets = [*itertools.combinations(range(count), count - _MOST_TOGETHER)]
        amount[[*sets[row % len(sets)]]] = 0
    return amounts


def _limited(amounts: Floats, total: int) -> Floats:
    return np.floor(amounts * np.minimum(total / np.maximum(amounts.sum(axis=1, keepdims=True), 1), 1) + 1e-6)


def patch_names(size: int) -> list[str]:
    """Returns A1, B1 and so on: a letter for the column, and the row."""
    return [f"{chr(ord('A') + at % CHART_COLUMNS)}{at // CHART_COLUMNS + 1}" for at in range(size)]


def device_fields(inks: Sequence[str]) -> list[str]:
    return [f"CMYK_{ink}" if tuple(inks) == CMYK else f"{len(inks)}CLR_{at}" for at, ink in enumerate(inks, 1)]


def patch_list(inks: Sequence[str], patches: Floats) -> str:
    """Returns the patches as CGATS, for an instrument's own program."""
    fields = ["SAMPLE_ID", "SAMPLE_NAME", *device_fields(inks)]
    names = [ink.replace('"', "'") for ink in inks]
    rows = zip(patch_names(len(patches)), patches.astype(int).tolist(), strict=True)
    lines = [
        "CGATS.17",
        'ORIGINATOR "Stochastic RIP"',
        *(f"LGOMCCHANNEL{at:02d} \"InkName = '{name}'\"" for at, name in enumerate(names, 1) if tuple(inks) != CMYK),
        f"NUMBER_OF_FIELDS {len(fields)}",
        *("BEGIN_DATA_FORMAT", " ".join(fields), "END_DATA_FORMAT"),
        *(f"NUMBER_OF_SETS {len(patches)}", "BEGIN_DATA"),
        *(" ".join(map(str, [at, name, *amounts])) for at, (name, amounts) in enumerate(rows, 1)),
        "END_DATA",
    ]
    return "\n".join(lines) + "\n"
