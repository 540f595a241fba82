"""Proposes a few inks for some artwork: its own colours, or the best of a library's."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rip_workers.base.colours import parse_colour
from rip_workers.base.lab import Floats, as_lab, delta_e, is_white, lab_of_srgb, rgb_of_lab
from rip_workers.fields.types import conflict
from rip_workers.inks.artwork import ArtworkColours, main_colours
from rip_workers.inks.ink_set import ground_of
from rip_workers.inks.library import read_library
from rip_workers.inks.model import WHITE, InkModel
from rip_workers.inks.request import Ink, Separating
from rip_workers.inks.solving import Limits, solve

_MOST_CANDIDATES = 96
_ALIKE = 12  # levels of sRGB
_LEAST_GAIN = 0.02  # in mean delta E: an ink that gains less is not worth a plate
_STRONGER = (1.0, 1.5, 2.5)  # times the density of a picture's colour, of which that colour would be a tint
_DISTINCT = {"flat": 3, "tones": 12}  # the least delta E between two of the inks
_NAMES = {
    "Black": "#111111", "Charcoal": "#454545", "Grey": "#8c8c8c", "Silver": "#c8c8c8", "White": "#ffffff",
    "Cream": "#fbf0cc", "Yellow": "#ffeb00", "Gold": "#f7be22", "Orange": "#f57f1b", "Peach": "#f9b48f",
    "Tan": "#c9a46e", "Brown": "#7a4a24", "Rust": "#b5481c", "Red": "#d8182c", "Maroon": "#7a1626",
    "Pink": "#ff8fbd", "Magenta": "#e4148c", "Purple": "#6f2c91", "Lilac": "#b79bd8", "Navy": "#0d2558",
    "Blue": "#1545d0", "Sky": "#8cc4ee", "Cyan": "#00b4e6", "Teal": "#08807f", "Mint": "#8fdcb4",
    "Green": "#159a48", "Forest": "#17472a", "Lime": "#8fd32a", "Olive": "#76782a",
}  # fmt: skip
Errors = Callable[[list[int], list[int]], Floats]  # the mean error of the inks so far with each of some more


def proposed(artworks: Sequence[ArtworkColours], kind: str, request: Separating) -> tuple[Ink, ...]:
    """Returns up to the wanted number of inks, from light to dark."""
    ground = ground_of(request)
    wanted, weights = _wanted(artworks, kind, request)
    names, candidates = _candidates(wanted, kind, request, allows_white=kind == "flat" and ground is not None)
    errors = (_flat_errors if kind == "flat" else _tone_errors)(candidates, wanted, weights, ground)
    is_alike = delta_e(candidates[:, None], candidates[None]) < _DISTINCT[kind]
    chosen = sorted(_best_few(errors, is_alike, request.wanted), key=lambda at: -candidates[at, 0])
    inks: list[Ink] = []
    for at in chosen:
        name = names[at] if names else _name_for(candidates[at], [*request.coats, *(ink.name for ink in inks)])
        inks.append(Ink(name, as_lab(candidates[at])))
    return tuple(inks)


def _name_for(lab: Floats, taken: Sequence[str]) -> str:
    """Returns the nearest plain name for a colour, with a number if that is taken."""
    name = [*_NAMES][int(delta_e(lab_of_srgb([*map(parse_colour, _NAMES.values())]), lab).argmin())]
    candidates = (name, *(f"{name} {number}" for number in range(2, len(taken) + 3)))
    return next(each for each in candidates if each.casefold() not in map(str.casefold, taken))


def _wanted(artworks: Sequence[ArtworkColours], kind: str, request: Separating) -> tuple[Floats, Floats]:
    """Returns the colours to print, and how much each counts. A small area counts for more than its share."""
    plain = [(colour, area) for each in artworks for colour, area in zip(each.plain, each.areas, strict=True)]
    samples = np.concatenate([each.samples for each in artworks])
    if kind == "flat" and plain:
        areas, firsts = Counter[int](), dict[tuple[int, ...], int]()
        for at, (colour, area) in enumerate(plain):  # a gang's files have many alike
            areas[firsts.setdefault(tuple(part // _ALIKE for part in colour), at)] += round(area * 1e6)
        kept = areas.most_common(_MOST_CANDIDATES)
        colours, shares = lab_of_srgb([plain[at][0] for at, _ in kept]), np.array([area for _, area in kept])
    elif len(samples):
        colours, shares = main_colours(samples)
    else:
        colours, shares = np.zeros((1, 3)), np.ones(1)
    if request.knockout and request.garment:
        shares = shares * (np.linalg.norm(colours - lab_of_srgb(request.garment), axis=1) > request.knockout)
    return colours, np.sqrt(shares) / max(np.sqrt(shares).sum(), 1e-9)


def _candidates(wanted: Floats, kind: str, request: Separating, *, allows_white: bool) -> tuple[list[str], Floats]:
    """Returns the inks to choose from, with their names if they are a library's."""
    if request.library:
        taken = [coat.casefold() for coat in request.coats]
        entries = [each for each in read_library(request.library).entries if each.name.casefold() not in taken]
        named = {each.name: each.lab for each in entries if each.lab and (allows_white or not is_white(each.lab))}
        if not named:
            raise conflict("spot_colours", "has no colour with a Lab value to choose inks from; add some")
        names, colours = [*named], np.array([*named.values()])
        guides = wanted if kind == "flat" else _stronger(wanted, request)
        ranks = np.array([delta_e(colours, guide).argsort(kind="stable").argsort() for guide in guides]).min(axis=0)
        kept = np.sort(ranks.argsort(kind="stable")[:_MOST_CANDIDATES])
        return [names[at] for at in kept], colours[kept]
    colours = wanted if kind == "flat" else _stronger(wanted, request)
    colours = colours[[allows_white or not is_white(colour) for colour in colours]]
    return [], colours if len(colours) else np.zeros((1, 3))


def _stronger(colours: Floats, request: Separating) -> Floats:
    """Returns the colours, and the solids of which they would be tints. On a garment, a tint is a darker shade."""
    ground = ground_of(request)
    start = np.array(rgb_of_lab(WHITE if ground is None else ground), float)
    offsets = np.array([rgb_of_lab(colour) for colour in colours]) - start
    room = np.where(offsets < 0, start, 255 - start) / np.maximum(np.abs(offsets), 1e-6)
    most = np.maximum(np.where(np.abs(offsets) > 8, room, np.inf).min(axis=1, keepdims=True), 1)
    stronger = [(start + offsets * np.minimum(times, most)).clip(0, 255).round() for times in _STRONGER]
    return lab_of_srgb(np.unique(np.concatenate(stronger), axis=0))


def _flat_errors(candidates: Floats, wanted: Floats, weights: Floats, ground: Floats | None) -> Errors:
    differences = delta_e(candidates[:, None], wanted[None])
    bare = delta_e(wanted, WHITE if ground is None else ground)

    def errors(chosen: list[int], others: list[int]) -> Floats:
        return np.minimum(differences[others], np.min([bare, *differences[chosen]], axis=0)) @ weights

    return errors


def _tone_errors(candidates: Floats, wanted: Floats, weights: Floats, ground: Floats | None) -> Errors:
    """Tries every set at once: the model has a column for each colour in each set."""
    every = InkModel.from_solids(
        [""] * len(candidates),
        candidates,
        opacities=float(ground is not None),
        ground=WHITE if ground is None else ground,
        seen_on=WHITE,
    )

    def errors(chosen: list[int], others: list[int]) -> Floats:
        sets = np.array([sorted([*chosen, other], key=lambda at: -candidates[at, 0]) for other in others])
        columns, goals = sets.T.repeat(len(wanted), axis=1), np.tile(wanted, (len(others), 1))
        through, own = (np.ascontiguousarray(part[columns, :, 0].swapaxes(1, 2)) for part in (every.through, every.own))
        model = replace(every.subset(sets[0].tolist(), [""] * len(columns)), through=through, own=own)
        printed = model.lab(solve(model, goals, Limits.none(len(columns))))
        return delta_e(printed, goals).reshape(len(others), -1) @ weights

    return errors


def _best_few(errors: Errors, is_alike: Floats, count: int) -> list[int]:
    """Adds the ink that helps most, one by one. Then each is chosen again, now that the others are known."""
    chosen, error = list[int](), np.inf

    def best_with(kept: list[int]) -> tuple[float, int]:
        others = np.flatnonzero(~is_alike[kept].any(axis=0)).tolist()
        return min(zip(errors(kept, others).round(4).tolist(), others, strict=True))

    while len(chosen) < count and not is_alike[chosen].any(axis=0).all():
        lower, best = best_with(chosen)
        if lower > error - _LEAST_GAIN:
            break
        chosen, error = [*chosen, best], lower
    for _ in range(len(chosen) if len(chosen) > 1 else 0):
        chosen = [*chosen[1:], best_with(chosen[1:])[1]]
    return chosen
