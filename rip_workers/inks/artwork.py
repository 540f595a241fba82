"""Finds an artwork's colours in small RGBA pictures of it, and whether it is made of a few plain ones."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import Floats, lab_of_srgb
from rip_workers.color.morphology import greatest, smallest
from rip_workers.kernels.sizes import Array

MOST_COLOURS = 12
_SAMPLES, _CLUSTERS, _ROUNDS = 4096, 32, 5
# In levels of 255, by the channel that differs most:
_CALM = 12  # the range among a pixel's neighbours within a plain area
_EDGE = 50  # and at an edge
_TIGHT, _WIDE = 6, 22  # from a plain colour: its own noise, and what no other colour can be
_OFF_THE_LINE = 45  # from a blend of two plain colours; a JPEG's fringes stay within it
_FEWEST = 1e-4  # of the pixels, for a colour
_MOST_LOOSE, _MOST_UNEXPLAINED = 0.06, 0.12  # of what is not the ground


class ArtworkColours(NamedTuple):
    is_flat: bool
    plain: list[Rgb]  # by their area; they are looked for even where the artwork is not flat
    areas: list[float]
    samples: Array  # sRGB of painted pixels, (samples, 3)

    @property
    def lightness(self) -> tuple[float, float]:
        """The darkest and the lightest, but for a few stray pixels."""
        if not len(self.samples):
            return 0, 100
        darkest, lightest = np.percentile(lab_of_srgb(self.samples)[:, 0], (0.2, 99.8)).tolist()
        return round(darkest, 1), round(lightest, 1)


def colours_of(pictures: Sequence[Array], *, finds_plain: bool = True) -> ArtworkColours:
    pixels = np.concatenate([picture.reshape(-1, 4) for picture in pictures])
    painted = np.flatnonzero(pixels[:, 3] >= 128)
    # Golden-ratio steps fall in with no pattern of the picture.
    count = min(len(painted), 4 * _SAMPLES)
    chosen = (
        painted if count == len(painted) else painted[(np.arange(count) * 0.6180339887 % 1 * len(painted)).astype(int)]
    )
    samples = pixels[chosen, :3]
    if not (finds_plain and len(painted)):
        return ArtworkColours(not len(painted), [], [], samples)
    ranges = [_local_range(picture) for picture in pictures]
    is_calm = np.concatenate([each.ravel() <= _CALM for each in ranges])
    is_by_edge = np.concatenate([greatest(each > _EDGE, 1, 1).ravel() for each in ranges])
    plain, areas = _plain_colours(pixels[painted, :3], is_calm[painted], len(pixels))
    chosen = np.flatnonzero(pixels[:, 3] > _WIDE)
    chosen = chosen[:: max(len(chosen) // (8 * _SAMPLES), 1) | 1]
    is_flat = bool(plain) and _is_flat(pixels[chosen], is_by_edge[chosen], plain)
    return ArtworkColours(is_flat, plain, areas, samples)


def _local_range(picture: Array) -> Array:
    planes = (np.ascontiguousarray(plane) for plane in np.moveaxis(picture, 2, 0))
    return np.maximum.reduce([greatest(plane, 1, 1) - smallest(plane, 1, 1) for plane in planes])


def _plain_colours(pixels: Array, is_calm: Array, total: int) -> tuple[list[Rgb], list[float]]:
    """Takes the commonest colours in turn. One that fills no plain area counts only if it is no blend of the others."""
    keys = (pixels[:, 0].astype(np.int32) >> 3) << 10 | (pixels[:, 1].astype(np.int32) >> 3) << 5 | pixels[:, 2] >> 3
    counts, calm = np.bincount(keys, minlength=1 << 15), np.bincount(keys[is_calm], minlength=1 << 15)
    used = np.flatnonzero(counts)
    cells, counts, calm = np.column_stack([used >> 10, used >> 5 & 31, used & 31]) * 8 + 4, counts[used], calm[used]
    plain: list[Rgb] = []
    areas, fewest = [], max(_FEWEST * total, 1)
    for _ in range(5 * MOST_COLOURS):
        if len(plain) == MOST_COLOURS or not counts.any():
            break
        peak = int((calm if calm.max() >= fewest else counts).argmax())
        members = pixels[keys == used[peak]]
        red, green, blue = map(int, np.median(members[:: max(len(members) // _SAMPLES, 1)], axis=0))
        is_near = np.abs(cells - (red, green, blue)).max(axis=1) <= _WIDE
        area, is_plain = counts[is_near].sum(), calm[is_near].sum() >= max(fewest, counts[is_near].sum() / 10)
        # A thin line's own colour is the one that is furthest from the ground, and not the commonest.
        if is_plain or (area >= 3 * fewest and _off_blends(np.array([[red, green, blue]]), plain)[0] > _OFF_THE_LINE):
            plain.append((red, green, blue))
            areas.append((area / total, is_plain))
        counts, calm = counts * ~is_near, calm * ~is_near
    for at in reversed(range(len(plain))):
        others = plain[:at] + plain[at + 1 :]
        if not areas[at][1] and _off_blends(np.array([plain[at]]), others)[0] <= _OFF_THE_LINE:
            del plain[at], areas[at]
    return plain, [float(area) for area, _ in areas]


def _off_blends(colours: Array, plain: Sequence[Rgb]) -> Floats:
    """Returns how far each colour is from the nearest blend of two plain ones."""
    least, colours = np.full(len(colours), np.inf, np.float32), colours.astype(np.float32)
    for one, other in itertools.combinations_with_replacement(np.array(plain, np.float32), 2):
        line, offsets = other - one, colours - one
        shares = (offsets @ line / max(line @ line, 1)).clip(0, 1)
        np.minimum(least, np.abs(offsets - shares[:, None] * line).T.max(axis=0), out=least)
    return least


def _is_flat(pixels: Array, is_by_edge: Array, plain: list[Rgb]) -> bool:
    """Whether, away from edges, nearly all has a plain colour, and the edges are blends of those."""
    colours = pixels[:, :3].astype(np.int16)
    distances = np.array([np.abs(colours - colour).T.max(axis=0) for colour in plain])
    is_design = colours.T.min(axis=0) < 255 - _CALM  # a white ground says nothing of what is on it
    is_loose = ((distances.min(axis=0) > _TIGHT) | (pixels[:, 3] < 255 - _WIDE)) & is_design & ~is_by_edge
    if is_loose.sum() > _MOST_LOOSE * is_design.sum():
        return False
    edges = colours[is_design & is_by_edge]
    edges = edges[:: max(len(edges) // _SAMPLES, 1)]
    unexplained = (_off_blends(edges, plain) > _OFF_THE_LINE).mean() if len(edges) else 0
    is_textured = len(plain) == MOST_COLOURS and is_by_edge[is_design].mean() > 0.5
    return unexplained * (is_design & is_by_edge).sum() <= _MOST_UNEXPLAINED * is_design.sum() and not is_textured


def main_colours(samples: Array, count: int = _CLUSTERS) -> tuple[Floats, Floats]:
    """Returns some Lab colours that stand for these sRGB samples, and the share of each: k-means from spread seeds."""
    lab = lab_of_srgb(samples[:: max(len(samples) // _SAMPLES, 1)])
    centres, distances = [lab.mean(axis=0)], np.full(len(lab), np.inf)
    while len(centres) < count:
        distances = np.minimum(distances, np.square(lab - centres[-1]).sum(axis=1))
        centres.append(lab[np.argsort(distances, kind="stable")[-1 - len(lab) // 500]])
    means = np.array(centres)
    for _ in range(_ROUNDS):
        nearest = (np.square(means).sum(axis=1) - 2 * lab @ means.T).argmin(axis=1)
        sizes = np.bincount(nearest, minlength=len(means))
        sums = np.column_stack([np.bincount(nearest, axis, len(means)) for axis in lab.T])
        means, sizes = sums[sizes > 0] / sizes[sizes > 0, None], sizes[sizes > 0]
    return means, sizes / len(lab)
