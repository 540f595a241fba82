"""Finds an artwork's colours in small RGBA pictures of it, and whether it is made of a few plain ones."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageFilter

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import Floats, lab_of_srgb
from rip_workers.base.samples import evenly_spread
from rip_workers.color.morphology import greatest, smallest
from rip_workers.kernels.sizes import Array

MOST_COLOURS = 12
_SAMPLES, _CLUSTERS, _ROUNDS = 4096, 32, 5
_WHITE = (255, 255, 255)
# In levels of 255, by the channel that differs most:
_CALM, _EDGE = 16, 50  # the range among a pixel's neighbours: within a plain area, and at an edge
_TIGHT, _WIDE = 7, 22  # from a plain colour: its own noise, and what no other colour can be
_OFF_ITSELF, _OFF_AROUND = 35, 11  # from any blend of two plain colours: of a pixel, and of the mean around it
_RINGING = 4  # pixels beside an edge that a JPEG spoils
_SLIGHT = 8  # a thin colour with so many times less area than another may be its fringe, and must be twice as far off
_FEWEST = 1e-4  # of the pixels, for a colour
_LEAST_TIGHT = 0.6  # of the inside of a plain colour's areas
_MOST_SHADED, _MOST_LOOSE, _MOST_UNEXPLAINED = 0.02, 0.2, 0.3  # of the design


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


class _Pixels(NamedTuple):
    """The painted pixels of the pictures."""

    rgba: Array
    around: Array  # the mean colour close by, on white; a JPEG's fringes cancel out in it
    is_calm: Array
    is_by_edge: Array

    def at(self, places: Array) -> "_Pixels":
        return _Pixels(*(part[places] for part in self))


def colours_of(pictures: Sequence[Array], *, finds_plain: bool = True) -> ArtworkColours:
    rgba = np.concatenate([picture.reshape(-1, 4) for picture in pictures])
    painted = np.flatnonzero(rgba[:, 3] >= 128)
    samples = rgba[evenly_spread(painted, 4 * _SAMPLES), :3]
    if not (finds_plain and len(painted)):
        return ArtworkColours(not len(painted), [], [], samples)
    ranges = [_local_range(picture) for picture in pictures]
    pixels = _Pixels(
        rgba,
        np.concatenate([_mean_around(picture).reshape(-1, 3) for picture in pictures]),
        np.concatenate([each.ravel() <= _CALM for each in ranges]),
        np.concatenate([greatest(each > _EDGE, _RINGING, _RINGING).ravel() for each in ranges]),
    )
    peaks = _peaks(pixels.at(painted), len(rgba))
    plain, shaded = [peak.colour for peak in peaks], sum(peak.area for peak in peaks if peak.is_shaded)
    darkest = np.minimum(np.minimum(rgba[:, 0], rgba[:, 1]), rgba[:, 2])
    design = np.flatnonzero((rgba[:, 3] > _WIDE) & (darkest < 255 - _CALM))  # white says nothing of what is on it
    is_flat = bool(plain) and shaded <= _MOST_SHADED * len(design) / len(rgba)
    is_flat = is_flat and _is_flat(pixels.at(evenly_spread(design, 2 * _SAMPLES)), plain)
    return ArtworkColours(is_flat, plain, [peak.area for peak in peaks], samples)


def _local_range(picture: Array) -> Array:
    planes = (np.ascontiguousarray(plane) for plane in np.moveaxis(picture, 2, 0))
    return np.maximum.reduce([greatest(plane, 1, 1) - smallest(plane, 1, 1) for plane in planes])


def _mean_around(picture: Array) -> Array:
    image, on_white = Image.fromarray(picture), Image.new("RGB", picture.shape[1::-1], _WHITE)
    on_white.paste(image, mask=image)
    return np.asarray(on_white.filter(ImageFilter.BoxBlur(2)))


class _Peak(NamedTuple):
    """One of the commonest colours."""

    colour: Rgb
    area: float  # its share of all pixels
    around: Floats | None  # the mean colour close by, unless it fills areas of its own
    is_shaded: bool  # those areas vary, as a photograph's do


def _peaks(pixels: _Pixels, total: int) -> list[_Peak]:
    """Takes the commonest colours in turn. One that fills no area counts only if it is no blend of the others."""
    red, green, blue = (pixels.rgba[:, channel].astype(np.int32) >> 3 for channel in range(3))
    keys, fewest = red << 10 | green << 5 | blue, max(_FEWEST * total, 2)
    counts, calm = np.bincount(keys, minlength=1 << 15), np.bincount(keys[pixels.is_calm], minlength=1 << 15)
    cells, peaks = np.indices((32, 32, 32), np.int8).reshape(3, -1), list[_Peak]()

    def is_blend(peak: _Peak) -> bool:
        others = [_WHITE, *(other.colour for other in peaks if other is not peak)]
        off = None if peak.around is None else _off_blends(np.array([peak.colour, peak.around]), others)
        is_slight = any(other.area > _SLIGHT * peak.area and min(other.colour) < 255 - _WIDE for other in peaks)
        return off is not None and bool(off[0] <= _OFF_ITSELF * (1 + is_slight) or off[1] <= _OFF_AROUND)

    for _ in range(3 * MOST_COLOURS):
        if len(peaks) == MOST_COLOURS or not counts.any():
            break
        key = int((calm if calm.max() >= fewest else counts).argmax())
        is_near = (np.abs(cells - cells[:, key, None]).max(axis=0) <= _WIDE // 8 + 1) & (counts > 0)
        if counts[is_near].sum() >= fewest:
            places = np.flatnonzero(is_near[keys])
            some = evenly_spread(places, _SAMPLES)
            peak = _peak_of(pixels.at(some), keys[some] == key, len(places) / total, fewest * len(some) / len(places))
            peaks += [peak] * (not is_blend(peak) and (peak.around is None or len(places) >= 3 * fewest))
        counts, calm = counts * ~is_near, calm * ~is_near
    for peak in peaks[::-1]:  # a thin line's own colour is found after its paler blends
        peaks = [other for other in peaks if other is not peak or not is_blend(peak)]
    return peaks


def _peak_of(near: _Pixels, is_at_peak: Array, area: float, fewest: float) -> _Peak:
    own = near.at(is_at_peak) if is_at_peak.any() else near
    red, green, blue = map(int, np.median(own.rgba[:, :3], axis=0))
    distances = np.abs(near.rgba[:, :3] - np.array([red, green, blue])).max(axis=1)
    inside, exact = distances[~near.is_by_edge], (distances[near.is_calm] <= 1).sum()
    if len(inside) >= max(fewest, len(distances) / 20):
        return _Peak((red, green, blue), area, None, bool((inside <= _TIGHT).mean() < _LEAST_TIGHT))
    is_plain = exact >= max(fewest, len(distances) / 5)
    return _Peak((red, green, blue), area, None if is_plain else own.around.mean(axis=0), False)


def _off_blends(colours: Array, plain: Sequence[Rgb]) -> Floats:
    """Returns how far each colour is from the nearest blend of two plain ones."""
    ones, others = np.array([*itertools.combinations_with_replacement(plain, 2)], np.float32).transpose(1, 2, 0)
    lines, offsets = (others - ones)[..., None], colours.T.astype(np.float32)[:, None] - ones[..., None]
    shares = ((offsets * lines).sum(axis=0) / np.maximum(np.square(lines).sum(axis=0), 1)).clip(0, 1)
    return np.abs(offsets - shares * lines).max(axis=0).min(axis=0)


def _is_flat(design: _Pixels, plain: list[Rgb]) -> bool:
    """Whether, away from edges, nearly all has a plain colour, and the edges are blends of those."""
    if not len(design.rgba):
        return True
    distances = np.min([np.abs(design.rgba[:, :3].astype(np.int16) - colour).max(axis=1) for colour in plain], axis=0)
    is_loose = ((distances > _TIGHT) | (design.rgba[:, 3] < 255 - _WIDE)) & ~design.is_by_edge
    # Line art has next to nothing that is away from an edge.
    if is_loose.sum() > _MOST_LOOSE * max((~design.is_by_edge).sum(), len(distances) / 10):
        return False
    is_unexplained = (distances > _WIDE) & (_off_blends(design.around, [*plain, _WHITE]) > _OFF_AROUND)
    is_textured = len(plain) == MOST_COLOURS and (distances > _TIGHT).mean() > 0.4
    return bool(is_unexplained.mean() <= _MOST_UNEXPLAINED and not is_textured)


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
