"""A job's own inks on their medium: their colours, their model and their limits."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rip_workers.base.colours import Rgb, parse_colour
from rip_workers.base.lab import Floats, as_lab, delta_e, is_white, lab_of_srgb, rgb_of_lab
from rip_workers.base.messages import keyed
from rip_workers.fields.inkset import plate_name
from rip_workers.fields.own_inks import Lab, OwnInk
from rip_workers.fields.types import conflict, suggest
from rip_workers.inks.library import read_library
from rip_workers.inks.model import GAIN, WHITE, InkModel
from rip_workers.inks.request import Ink, Separating
from rip_workers.inks.solving import Limits
from rip_workers.inks.stored import model_from
from rip_workers.press.apply import wanted_total
from rip_workers.press.calibration import Calibration
from rip_workers.press.files import calibration_in

_SAME_INK, _ANOTHER_INK = 6, 25  # delta E between an ink and a measured solid, whatever their names
_GAIN_ON_SCALE = {"visual": -0.03, "area": -0.15}  # of tints that a tone curve has made linear


def is_paper(lab: ArrayLike) -> bool:
    """Whether a ground is so pale that the eye takes it for white."""
    lightness, a, b = np.asarray(lab)
    return bool(lightness >= 75 and np.hypot(a, b) <= 25)


def named_inks(request: Separating) -> tuple[Ink, ...]:
    """Returns the ticket's inks, each with its colour: the ticket's, the library's, the measured one or its name's."""
    return tuple(Ink(ink.name, _colour_of(ink, request), ink.opacity) for ink in request.inks)


def _colour_of(ink: OwnInk, request: Separating) -> Lab:
    if ink.lab:
        return ink.lab
    if ink.rgb:
        return as_lab(lab_of_srgb(ink.rgb))
    library, colour = read_library(request.library), calibration_in(request.calibration).colour
    entry = library.find(ink.name)
    if entry and entry.lab:
        return entry.lab
    if colour and (place := _place_by_name(ink.name, colour.inks)) is not None:
        model = model_from(colour)
        return as_lab((model.relative() if is_paper(model.ground_lab) else model).solids[place])
    with suppress(ValueError):
        if ink.name.isalpha():
            return as_lab(lab_of_srgb(parse_colour(ink.name)))
    known = [*(each.name for each in library.entries if each.lab), *(colour.inks if colour else ())]
    cause = f"the library has no Lab for {ink.name!r}." if entry else suggest("ink", ink.name, known, only_near=True)
    raise conflict("separate", keyed("{} Write {}=#002f6c, or add it to {spot_colours}", cause, ink.name))


def _place_by_name(name: str, measured: Sequence[str]) -> int | None:
    same = (at for at, other in enumerate(measured) if plate_name(other).casefold() == plate_name(name).casefold())
    return next(same, None)


class OnMedium(NamedTuple):
    inks: tuple[Ink, ...]
    model: InkModel  # with the inks in the same order
    limits: Limits
    is_measured: bool
    has_ground: bool  # the model's colours are on the garment, and not on a paper or an underbase that counts as white

    @property
    def colours(self) -> dict[str, Rgb]:
        return {ink.name: rgb_of_lab(ink.lab) for ink in self.inks}

    @property
    def whites(self) -> list[int]:
        return [at for at, ink in enumerate(self.inks) if is_white(ink.lab)]

    @property
    def needs_opacity(self) -> bool:
        """Whether white paint prints otherwise than no paint."""
        return self.has_ground or bool(self.whites)


def on_medium(inks: tuple[Ink, ...], kind: str, request: Separating) -> OnMedium:
    """Returns the inks with their model: the measured one if it has them all, or else that of their solids."""
    names = [ink.name for ink in inks]
    calibration = calibration_in(request.calibration).for_own_inks(names)
    model = _measured(inks, calibration)
    is_measured, has_white = bool(model), kind == "tones" and any(is_white(ink.lab) for ink in inks)
    if model:
        has_ground = not (request.has_underbase or is_paper(model.ground_lab))
        model = model if has_ground or request.intent == "absolute" else model.relative()
    else:
        ground = ground_of(request)
        has_ground, tone = ground is not None, calibration.tone_of(names[0]) if request.linearise else None
        usual = [100 * (is_white(ink.lab) or (has_ground and not has_white)) for ink in inks]
        model = InkModel.from_solids(
            names,
            [ink.lab for ink in inks],
            opacities=[
                (own if ink.opacity is None else ink.opacity) / 100 for ink, own in zip(inks, usual, strict=True)
            ],
            ground=WHITE if ground is None else ground,
            seen_on=WHITE,
            gain=_GAIN_ON_SCALE[tone.scale] if tone else GAIN,
        )
    return OnMedium(inks, model, _limits(inks, request, calibration, has_white), is_measured, has_ground)


def ground_of(request: Separating) -> Floats | None:
    """Returns the colour that the inks lie on, or None if it counts as white."""
    garment = lab_of_srgb(request.garment) if request.garment and not request.has_underbase else None
    return None if garment is None or is_paper(garment) else garment


def _measured(inks: tuple[Ink, ...], calibration: Calibration) -> InkModel | None:
    """Returns the calibration's model of these inks. One whose name it lacks may be known by its colour."""
    if not calibration.colour:
        return None
    model, places = model_from(calibration.colour), []
    for ink in inks:
        differences = np.minimum(delta_e(model.solids, ink.lab), delta_e(model.relative().solids, ink.lab))
        place = _place_by_name(ink.name, model.inks)
        is_unnamed = place is None or differences[place] > _ANOTHER_INK
        places.append(int(differences.argmin()) if is_unnamed and differences.min() <= _SAME_INK else place)
    known = [place for place in places if place is not None]
    return model.subset(known, [ink.name for ink in inks]) if len(set(known)) == len(inks) else None


def _limits(inks: tuple[Ink, ...], request: Separating, calibration: Calibration, has_white: bool) -> Limits:
    """A white ink is solid in all tones, since US 8,498,018 claims white that follows the colour's lightness."""
    fixed = np.array([[has_white and is_white(ink.lab)] for ink in inks], float)
    tones = [calibration.tone_of(ink.name) if request.linearise else None for ink in inks]
    caps = [request.ink_limit.number(ink.name, 100) / 100 for ink in inks]
    # A tone curve that was measured under an ink's limit ends at that limit.
    most = np.maximum([[1 if tone else cap] for tone, cap in zip(tones, caps, strict=True)], fixed)
    free = [(tone, cap) for tone, cap, (is_fixed,) in zip(tones, caps, fixed, strict=True) if not is_fixed]
    total = wanted_total(free, request.total_ink_limit / 100) if request.total_ink_limit else np.inf
    return Limits(fixed, most, total + fixed.sum())
