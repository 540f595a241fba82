"""Find the `stochastic` screen's weights and threshold settings: python -m tools.tune_stochastic

An evolution strategy runs the real kernel, first with one setting for all tones and then bin by bin. It lowers the
error that the eye sees, in flat tints and in generated pictures, and pays for worms, patterns and a late start.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from rip_workers.kernels.sizes import TONE_BINS, Array
from rip_workers.screens.base import Ink, Levels
from rip_workers.screens.filters import TUNING_FILE, tuned_filter
from rip_workers.screens.wavefront import Wavefront
from tools import scoring

PLACES = ((-2, 1), (-1, 1), (0, 1), (1, 1))
FLOYD_STEINBERG = {(-1, 1): 48, (0, 1): 80, (1, 1): 16}
ANISOTROPY_GOAL_DB = -11.5
MAX_MODULATION = 112  # seven levels, which leaves a 16-bit threshold room for noise
PASSED_DOWN = (110, 230)  # the least and the most of 256; with less, rows would be screened nearly on their own
PALE_BINS = 9
POPULATION, PARENTS = 14, 5
PATCH = (320, 512)
FIRST_SEED = 1000  # lower seeds make the pictures that the result is judged on


def halftoner(bins: Array, shift: int = 0) -> scoring.Halftoner:
    screen = Wavefront(tuned_filter({"places": PLACES, "bins": bins}))

    def halftone(amounts: Array) -> Array:
        width = amounts.shape[1]
        errors = np.zeros((1, *screen.error_shape(width)), np.int16)
        packed = screen.screen(amounts[:, :, None], [Ink(offset=(shift, 37 * shift))], Levels(1, 1), 0, errors)
        return np.unpackbits(packed[0], axis=1, count=width)

    return halftone


def tones_of(tone_bin: int) -> list[int]:
    """The tones up to one half that the kernel puts in this bin."""
    parts = {tone: tone * 257 * 4097 >> 16 for tone in range(1, 128)}
    return [tone for tone, part in parts.items() if min(part >> 5, 8 + (part >> 8)) == tone_bin]


def cost(bins: Array, tones: Sequence[int], picture: Array, shift: int = 0) -> float:
    """In decibels. Every tone is searched for patterns; the first stands for all in grain. `shift` moves the mask."""
    halftone = halftoner(bins, shift)
    amounts = scoring.tint(tones[0], PATCH)
    dots = halftone(amounts)
    rarer = min(tones[0], 255 - tones[0])
    spacing = round(0.5 * float(np.sqrt(255 / rarer)), 1)  # uneven gaps show at the scale of the gaps
    grain = scoring.seen_error_db(scoring.settled(amounts), scoring.settled(dots), (1.3, max(spacing, 2)))
    missing = np.cumsum(tones[0] - 255 * dots[:24].mean(axis=1)) / rarer  # in rows' worth of the rarer dots
    missing = np.append(missing, np.cumsum(tones[0] - 255 * dots[:, :24].mean(axis=0)) / rarer)  # and at the left edge
    onset = int(np.argmax([*(dots[:24, :512] != (tones[0] > 127)).any(axis=1), True]))
    lateness = 0.4 * np.abs(missing).mean() + 0.2 * onset
    pattern = max([scoring.anisotropy_db(scoring.settled(dots), sparse=True), *patterns(halftone, tones[1:])])
    seen = scoring.seen_error_db(picture, halftone(picture))
    return float(0.6 * seen + 0.4 * grain + max(pattern - ANISOTROPY_GOAL_DB, 0) + lateness)


def patterns(halftone: scoring.Halftoner, tones: Sequence[int]) -> list[float]:
    return [scoring.anisotropy_db(scoring.settled(halftone(scoring.tint(tone, PATCH))), sparse=True) for tone in tones]


def table_row(setting: Array, *, positive: bool = False) -> Array:
    """A setting is follow plus modulation, then modulation and the weights: that sum, not follow, fixes the mean error.

    `positive` weights let error fade, not grow, where no dot may answer it.
    """
    modulation = np.clip(np.rint(setting[1]), 0, MAX_MODULATION)
    weights = np.clip(setting[2:], 1 if positive else -127, 127)
    total = max(weights.sum(), 1)
    weights = np.clip(np.rint(weights * np.clip(total, *PASSED_DOWN) / total), -127, 127)
    return np.array([np.clip(np.rint(setting[0]), 0, 20) - modulation, modulation, *weights], int)


def evolve(start: Array, rounds: int, judge: Callable[[Array, int], Callable[[Array], float]]) -> Array:
    """`judge(mean, round)` gives the cost for one round, so that its samples can change between rounds."""
    random = np.random.default_rng(0)
    ranks = np.log(PARENTS + 0.5) - np.log(np.arange(1, PARENTS + 1))
    ranks /= ranks.sum()
    mean, covariance = start.astype(float), np.diag(np.square([1.2, 1 + start[1] / 4, *[14] * len(PLACES)]))
    for number in range(rounds):
        offsets = random.multivariate_normal(np.zeros(len(mean)), covariance, POPULATION)
        measure = judge(mean, number)
        best = offsets[np.argsort([measure(mean + offset) for offset in offsets])[:PARENTS]]
        mean = np.clip(mean + ranks @ best, -127, 127)
        covariance = 0.75 * covariance + 0.25 * (best.T * ranks) @ best + 0.05 * np.eye(len(mean))
    return mean


def tune_together(scenes: Sequence[Array], rounds: int) -> Array:
    def tiled(setting: Array) -> Array:
        return np.tile(table_row(setting), (TONE_BINS, 1))

    def judge(_mean: Array, number: int) -> Callable[[Array], float]:
        picture = scoring.toned(scenes[number % len(scenes)], 128, 45)
        return lambda setting: cost(tiled(setting), (64, 85, 127), picture)

    return tiled(evolve(np.array([12, 4, *(FLOYD_STEINBERG.get(place, 0) for place in PLACES)]), rounds, judge))


def tune_bin(bins: Array, tone_bin: int, scenes: Sequence[Array], rounds: int) -> Array:
    pale = tones_of(tone_bin)
    tones = [*pale, *(255 - tone for tone in pale)]
    hardest: list[int] = []

    def replaced(setting: Array) -> Array:
        trial = bins.copy()
        trial[tone_bin] = table_row(setting, positive=tone_bin == 0)  # bin 0 also serves paper, solids and exact levels
        return trial

    def judge(mean: Array, number: int) -> Callable[[Array], float]:
        if number % 2 == 0:
            hardest[:] = [tones[index] for index in np.argsort(patterns(halftoner(replaced(mean)), tones))[-3:]]
        middle = float(np.mean(pale))
        sample = list(dict.fromkeys([tones[number * 7 % len(tones)], *hardest]))
        picture = scoring.toned(scenes[number % len(scenes)], 255 - middle if number % 2 else middle, 1 + middle / 6)
        return lambda setting: cost(replaced(setting), sample, picture, number)

    def verdict(trial: Array) -> float:
        pictures = [scoring.toned(scene, np.mean(pale), 1 + np.mean(pale) / 6) for scene in scenes]
        return sum(cost(trial, np.roll(tones, -turn).tolist(), picture, turn) for turn, picture in enumerate(pictures))

    # Pale tones have two kinds of good setting: diffusion that is barely disturbed, and a mask that it barely corrects.
    follow, modulation, *weights = bins[tone_bin]
    starts = [np.array([follow + modulation, modulation, *weights])]
    if tone_bin < PALE_BINS:
        starts.append(np.array([16, 80, *bins[-1, 2:]]))
    return min([bins, *(replaced(evolve(start, rounds, judge)) for start in starts)], key=verdict)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20, help="generations for each bin")
    parser.add_argument("--refine", action="store_true", help="start from the tuning in --output")
    parser.add_argument("--bins", type=int, default=TONE_BINS, help="tune only this many, from the palest")
    parser.add_argument("--output", type=Path, default=TUNING_FILE)
    options = parser.parse_args()
    scenes = [scoring.scene(FIRST_SEED + index, PATCH) for index in range(7)]
    if options.refine:
        bins = np.array(json.loads(options.output.read_text())["bins"])
    else:
        bins = tune_together(scenes, options.rounds)
    for tone_bin in reversed(range(options.bins)):
        if not options.refine:
            bins[tone_bin] = bins[min(tone_bin + 1, TONE_BINS - 1)]
        bins = tune_bin(bins, tone_bin, scenes, options.rounds)
        print(tone_bin, bins[tone_bin], flush=True)
    rows = ",\n".join(f"    {json.dumps(row)}" for row in bins.tolist())
    options.output.write_text(f'{{\n  "places": {json.dumps(PLACES)},\n  "bins": [\n{rows}\n  ]\n}}\n')
    print(scoring.scores(halftoner(bins)))


if __name__ == "__main__":
    main()
