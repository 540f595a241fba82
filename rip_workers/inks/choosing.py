"""Decides how a job's artworks are separated, and says what was chosen and what the inks cannot make."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rip_workers.base.colours import Rgb, to_hex
from rip_workers.base.lab import delta_e, is_white, lab_of_srgb, rgb_of_lab
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.text.files import read_bytes
from rip_workers.fields.own_inks import OwnInk
from rip_workers.inks.artwork import ArtworkColours, main_colours
from rip_workers.inks.flat import FlatAreas, assigned
from rip_workers.inks.ink_set import OnMedium, named_inks, on_medium
from rip_workers.inks.request import Chosen, Ink, Separating
from rip_workers.inks.table import Range, tone_table
from rip_workers.kernels.ink_tables import InkGrid, inks_of_picture
from rip_workers.press.files import calibration_in

_OUT_OF_REACH = 10  # delta E
_NOTICED_SHARE = 0.03
_MOST_NAMED = 4


def kind_of(artwork: ArtworkColours, request: Separating) -> str:
    return request.kind if request.kind != "auto" else "flat" if artwork.is_flat else "tones"


def inks_for(artworks: Sequence[ArtworkColours], request: Separating, warn: Warn) -> tuple[Ink, ...]:
    """Returns the inks that all of a job's artworks share."""
    if request.inks:
        return named_inks(request)
    from rip_workers.inks.proposing import proposed

    inks = proposed(
        artworks, "flat" if all(kind_of(each, request) == "flat" for each in artworks) else "tones", request
    )
    typed = ",".join(str(OwnInk(ink.name, None if request.library else rgb_of_lab(ink.lab))) for ink in inks)
    fewer = f", since more than {len(inks)} would add nothing" * (len(inks) < request.wanted)
    warn(Notice("separation_chosen", keyed("these inks were chosen{}: {--separate} {!r}", fewer, typed)))
    return inks


def choose(artwork: ArtworkColours, inks: tuple[Ink, ...], request: Separating, warn: Warn) -> Chosen:
    kind = kind_of(artwork, request)
    if request.kind == "auto":
        seen, other = ("plain colours", "tones") if kind == "flat" else ("shades or many colours", "flat")
        text = keyed("the artwork has {}, so it is separated as {}; or give {--separate-as} {}", seen, kind, other)
        warn(Notice("separation_chosen", text))
    if kind == "flat":
        chosen = Chosen(kind, inks, tuple(artwork.plain))
    else:  # white is printed as a base, so it comes first
        chosen = Chosen(kind, tuple(sorted(inks, key=lambda ink: not is_white(ink.lab))), lightness=artwork.lightness)
    medium = medium_of(chosen, request)
    if calibration_in(request.calibration).colour and not medium.is_measured:
        text = keyed("the {calibration} was measured with other inks, so only the solids are known; measure a chart")
        warn(Notice("calibration_mismatch", text, keys=["separate"]))
    for at in medium.whites if kind == "tones" else ():
        text = keyed(
            "{} prints solid under all that is painted, since white never follows a picture's lightness; "
            "to leave out the garment's colour, give {--knockout}",
            chosen.inks[at].name,
        )
        warn(Notice("separation_chosen", text))
    missing, share = _missing(artwork, chosen, medium, request)
    if missing:
        part = "" if kind == "flat" else f"{share:.0%} of the artwork, such as "
        text = keyed(
            "the inks cannot make {}{}; the nearest is printed, so check the preview or change {--separate}",
            part,
            ", ".join(map(to_hex, missing[:_MOST_NAMED])),
        )
        warn(Notice("out_of_reach", text))
    return replace(chosen, missing=missing)


def _missing(
    artwork: ArtworkColours, chosen: Chosen, medium: OnMedium, request: Separating
) -> tuple[tuple[Rgb, ...], float]:
    """Returns the main colours that will print far off, and for tones their share of the design."""
    if chosen.kind == "flat":
        errors = assigned(chosen.palette, medium, _knockout(request))[1]
        return tuple(colour for colour, error in zip(chosen.palette, errors, strict=True) if error > _OUT_OF_REACH), 0
    samples = artwork.samples[:: max(len(artwork.samples) // 4096, 1)]
    wanted = lab_of_srgb(samples)
    is_design = medium.has_ground | (samples.min(axis=1, initial=255) < 250)
    if request.knockout and request.garment:
        is_design &= np.linalg.norm(wanted - lab_of_srgb(request.garment), axis=1) > request.knockout
    if not is_design.any():
        return (), 0
    amounts = inks_of_picture(np.ascontiguousarray(samples[None]), table_of(chosen, request), depth=len(chosen.inks))
    is_far = is_design & (delta_e(medium.model.lab(amounts[0].T / 255), wanted) > _OUT_OF_REACH)
    share = float(is_far.sum() / is_design.sum())
    if share < _NOTICED_SHARE:
        return (), 0
    colours, sizes = main_colours(samples[is_far], _MOST_NAMED)
    return tuple(dict.fromkeys(map(rgb_of_lab, colours[np.argsort(-sizes, kind="stable")]))), share


def _knockout(request: Separating) -> tuple[Rgb, float] | None:
    return (request.garment, request.knockout) if request.garment and request.knockout else None


def medium_of(chosen: Chosen, request: Separating) -> OnMedium:
    return on_medium(chosen.inks, chosen.kind, request)


def areas_of(chosen: Chosen, request: Separating) -> FlatAreas:
    return FlatAreas(chosen.palette, medium_of(chosen, request), _knockout(request))


def table_of(chosen: Chosen, request: Separating) -> InkGrid:
    """Returns the table for tones, which a process works out once for the same inks and artwork."""
    return _table(chosen, request, read_bytes(Path(request.calibration)) if request.calibration else b"")


@functools.lru_cache(maxsize=8)
def _table(chosen: Chosen, request: Separating, _calibration: bytes) -> InkGrid:
    return tone_table(medium_of(chosen, request), Range(*chosen.lightness), request.intent)
