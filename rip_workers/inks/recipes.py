"""The recipe of a named colour on a press, and how near to its Lab that will print."""

import functools
import io
import itertools
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from PIL import Image, ImageCms

from rip_workers.base.lab import Floats, as_lab, delta_e
from rip_workers.fields.inkset import CMYK, plate_name
from rip_workers.fields.own_inks import Lab
from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.library import NamedColour
from rip_workers.inks.request import SpotMix
from rip_workers.inks.solving import solve

_STEPS = (8, 4, 2, 2, 1, 1)  # in percent, of the search that refines a profile's own recipe
_SAFE_TOTAL = 240
_INK_COST = 0.004  # in delta E for each percent, so that no ink is added for a gain that cannot be seen


class Press(Protocol):
    """Amounts are in percent, in the shape (recipes, inks)."""

    @property
    def inks(self) -> tuple[str, ...]: ...

    def colours(self, amounts: Floats) -> Floats: ...

    def recipe(self, lab: Lab) -> Floats: ...


class ProfiledPress:
    inks = CMYK

    def __init__(self, profile: bytes, intent: str) -> None:
        self._to_lab, self._to_inks = _transforms(profile, intent == "absolute")

    def colours(self, amounts: Floats) -> Floats:
        image = Image.frombytes("CMYK", (len(amounts), 1), np.rint(amounts * 2.55).astype(np.uint8).tobytes())
        lightness, a, b = (np.asarray(band, float)[0] for band in self._to_lab.apply(image).split())
        return np.column_stack([lightness / 2.55, a - 128, b - 128])

    def recipe(self, lab: Lab) -> Floats:
        """Returns the profile's own, moved as near as it goes with no more ink than the profile or any press allows."""
        levels = np.clip(np.rint([lab[0] * 2.55, lab[1] + 128, lab[2] + 128]), 0, 255).astype(int).tolist()
        image = Image.merge("LAB", [Image.new("L", (1, 1), level) for level in levels])
        best = np.rint(np.asarray(self._to_inks.apply(image))[0, 0] / 2.55)
        most, moves = max(best.sum(), _SAFE_TOTAL), np.array([*itertools.product((0, -1, 1), repeat=4)])
        for step in _STEPS:
            tries = (best + step * moves).clip(0, 100)
            tries = tries[tries.sum(axis=1) <= most]
            best = tries[(delta_e(self.colours(tries), lab) + _INK_COST * tries.sum(axis=1)).argmin()]
        return best


@functools.lru_cache(maxsize=2)
def _transforms(profile: bytes, is_absolute: bool) -> tuple[ImageCms.ImageCmsTransform, ImageCms.ImageCmsTransform]:
    press, lab = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("LAB")
    intent = ImageCms.Intent.ABSOLUTE_COLORIMETRIC if is_absolute else ImageCms.Intent.RELATIVE_COLORIMETRIC
    flags = ImageCms.Flags.NOOPTIMIZE  # a few colours are converted sooner than a table is made
    return (
        ImageCms.buildTransform(press, lab, "CMYK", "LAB", intent, flags),
        ImageCms.buildTransform(lab, press, "LAB", "CMYK", intent, flags),
    )


class ModelledPress:
    """With `is_flat`, a colour gets one solid ink or none."""

    def __init__(self, medium: OnMedium, *, is_flat: bool) -> None:
        self._medium, self._is_flat, self.inks = medium, is_flat, medium.model.inks

    def colours(self, amounts: Floats) -> Floats:
        return self._medium.model.lab(amounts.T / 100)

    def recipe(self, lab: Lab) -> Floats:
        if self._is_flat:
            solids = 100 * np.eye(len(self.inks) + 1)[:, 1:]
            return solids[delta_e(self.colours(solids), lab).argmin()]
        return np.rint(100 * solve(self._medium.model, np.array([lab]), self._medium.limits, lightness=1)[:, 0])


def recipe_on(entry: NamedColour, plates: Sequence[str]) -> dict[str, float] | None:
    """Returns the entry's recipe under these plates' names, or None if it has none or needs another ink."""
    names = {plate_name(plate).casefold(): plate for plate in plates}
    used = {ink.casefold(): amount for ink, amount in entry.recipe.items() if amount}
    return (
        {names[ink]: amount for ink, amount in used.items()} if entry.recipe and used.keys() <= names.keys() else None
    )


def mix_of(entry: NamedColour, press: Press, plates: Sequence[str], origin: str = "library") -> SpotMix:
    """Returns how an entry prints: by its own recipe if the `plates` allow that, or else by its Lab."""
    recipe = recipe_on(entry, plates)
    is_given = recipe is not None
    if recipe is None:
        assert entry.lab
        recipe = {ink: part for ink, part in zip(press.inks, press.recipe(entry.lab).tolist(), strict=True) if part}
    printed = None
    if recipe.keys() <= set(press.inks):
        printed = as_lab(press.colours(np.array([[recipe.get(ink, 0) for ink in press.inks]], float))[0])
    error = round(float(delta_e(printed, entry.lab)), 1) if printed and entry.lab else None
    return SpotMix(entry.name, recipe, "recipe" if is_given else origin, entry.lab, printed, error)
