"""Turns a chart's readings into a profile or a model of the inks, and a strip's into a verdict on drift."""

import contextvars
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.lab import Floats, delta_e
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.scratch import scratch_folder
from rip_workers.calibrate.medium import argyll
from rip_workers.calibrate.medium.device import total_of
from rip_workers.calibrate.medium.readings import Readings
from rip_workers.fields.inkset import CMYK, plate_name
from rip_workers.fields.types import conflict
from rip_workers.inks.fitting import fit
from rip_workers.inks.stored import model_from, stored_model
from rip_workers.press.calibration import Calibration, Colour, colour_conditions
from rip_workers.ticket import Ticket

_KEPT_OUT = 10  # one patch in so many
_FEWEST_TO_TEST, _FEWEST_FOR_PROFILE = 40, 60
_USUAL_TOTAL = 300
_MOST_NAMED = 12
# In delta E. A scanner repeats itself less well than an instrument.
_POOR, _USELESS = {"instrument": 2, "scan": 4}, 8
_DRIFT_MEAN, _DRIFT_WORST = 2, 4


class ColourResult(NamedTuple):
    calibration: Calibration  # the older one, with the colours
    icc: bytes | None  # for CMYK
    summary: list[str]


def measure_colour(
    readings: Readings, ticket: Ticket, older: Calibration, *, title: str, limits: Limits, warn: Warn
) -> ColourResult:
    """`older` has the tone curves that the chart was printed through, and `title` describes the profile."""
    inks, is_cmyk = readings.inks, readings.inks == CMYK and bool(ticket.inks.process)
    _require_enough(readings, is_cmyk=is_cmyk)
    found = fit(inks, readings.amounts.T / 100, readings.lab)
    if len(readings.lab) >= _FEWEST_TO_TEST and np.median(found.errors) > _USELESS:
        raise InputError(
            keyed(
                "the colours do not follow from the amounts of ink; check that the patches were read in their order, "
                "and that the {--inks} or {--separate} and the {--total-ink-limit} are those of the print"
            )
        )
    misread = [name for name, is_so in zip(readings.names, found.is_misread, strict=True) if is_so]
    if misread:
        text = f"these patches disagree with the others, and are left out: {_listed(misread)}; read them again"
        warn(Notice("misread_patch", text))
    amounts, lab = readings.amounts[~found.is_misread], readings.lab[~found.is_misread]
    is_kept_out, icc = _kept_out(amounts), None
    if is_cmyk:
        total = min(
            total_of(ticket, inks) if ticket.total_ink_limit else _USUAL_TOTAL, round(amounts.sum(axis=1).max())
        )
        black = 100 if older.tone_of("K") else round(ticket.ink_limit.number("K", 100))
        icc, predicted = _profiled(amounts, lab, is_kept_out, limits, total=total, black=black, title=title)
        made = f"an ICC profile from {len(lab)} patches, with at most {total}% of ink"
    else:
        model = fit(inks, amounts[~is_kept_out].T / 100, lab[~is_kept_out]).model if is_kept_out.any() else found.model
        predicted, made = (
            model.lab(amounts[is_kept_out].T / 100),
            f"a model of {', '.join(inks)} from {len(lab)} patches",
        )
    errors, summary = delta_e(predicted, lab[is_kept_out]), [made]
    if len(errors):
        summary.append(
            f"{len(errors)} patches that were kept out of a trial are missed by {errors.mean():.2f} delta E "
            f"on average, and by {errors.max():.2f} at most"
        )
    if not len(errors) or errors.mean() > _POOR[readings.read_by]:
        cause = "the readings are uneven" if len(errors) else "there are too few patches to test the result"
        warn(Notice("measurement_unsure", f"{cause}; print a whole chart, let it dry, and read it again"))
    if readings.read_by == "scan":
        summary.append("a scanner sees colour only roughly, and that error is not in these figures")
    stated = {key: value for key, value in colour_conditions(ticket, older).items() if _is_stated(key, ticket)}
    colour = Colour(
        **stored_model(found.model).model_dump(),
        read_by=readings.read_by,
        patches=len(lab),
        mean_error=round(float(errors.mean()), 2) if len(errors) else None,
        printed_with=stated,
    )
    return ColourResult(older.updated(Calibration(colour=colour)), icc, summary)


def _is_stated(key: str, ticket: Ticket) -> bool:
    return bool(ticket.printer) or key not in Ticket.model_fields or ticket.is_set(key)


def _require_enough(readings: Readings, *, is_cmyk: bool) -> None:
    amounts = readings.amounts
    if amounts.sum(axis=1).min() > 0:
        raise InputError("no patch is bare; measure the paper or the garment too")
    for ink, most in zip(readings.inks, amounts.max(axis=0), strict=True):
        if most < 50:
            raise InputError(f"no patch has much of {excerpt(ink)}; measure its solid too")
    if is_cmyk and len(amounts) < _FEWEST_FOR_PROFILE:
        raise InputError(
            keyed("a profile needs {} patches or more; print {`rip calibrate chart`}", _FEWEST_FOR_PROFILE)
        )


def _kept_out(amounts: Floats) -> Floats:
    """Returns the patches to test with. None of them is the ground or a solid, or has a twin."""
    _, places, counts = np.unique(amounts, axis=0, return_inverse=True, return_counts=True)
    is_free = (counts[places.ravel()] == 1) & ((amounts > 0) & (amounts < 100)).any(axis=1)
    return is_free & (np.cumsum(is_free) % _KEPT_OUT == _KEPT_OUT // 2) & (len(amounts) >= _FEWEST_TO_TEST)


def _profiled(
    amounts: Floats, lab: Floats, is_kept_out: Floats, limits: Limits, *, total: int, black: int, title: str
) -> tuple[bytes, Floats]:
    """Returns the profile of all the patches, and the colours that one without the kept-out patches gives those."""
    with scratch_folder() as folder, ThreadPoolExecutor(1) as pool:

        def tried() -> Floats:
            parts = amounts[~is_kept_out], lab[~is_kept_out], folder / "trial", limits
            trial = argyll.make_profile(*parts, total=total, black=black, title=title, inverts=False)
            return argyll.colours_by(trial, amounts[is_kept_out], limits).reshape(-1, 3)

        predicted = pool.submit(contextvars.copy_context().run, tried)
        profile = argyll.make_profile(amounts, lab, folder / "whole", limits, total=total, black=black, title=title)
        return profile.read_bytes(), predicted.result()


def _listed(names: Iterable[str]) -> str:
    shown = [excerpt(name, 20) for name in names]
    return ", ".join(shown[:_MOST_NAMED]) + f" and {len(shown) - _MOST_NAMED} more" * (len(shown) > _MOST_NAMED)


def measure_drift(readings: Readings, calibration: Calibration, warn: Warn) -> list[str]:
    """Returns a summary of how far a strip is from the calibration's colours, and warns if that is too far."""
    colour = calibration.colour
    if not colour:
        raise conflict(
            "calibration", keyed("must hold the colours to compare with; measure {`rip calibrate chart`} first")
        )
    known, read = ([plate_name(ink).casefold() for ink in inks] for inks in (colour.inks, readings.inks))
    if not set(read) <= set(known):
        cause = f"is for {', '.join(colour.inks)}, and the strip has {', '.join(readings.inks)}; "
        raise conflict("calibration", cause + keyed("give the {--inks} or {--separate} of both"))
    if colour.read_by != readings.read_by:
        text = f"the chart was read by {colour.read_by} and the strip by {readings.read_by}; read both in one way"
        warn(Notice("measurement_unsure", text))
    model = model_from(colour).subset([*map(known.index, read)], readings.inks)
    errors = delta_e(model.lab(readings.amounts.T / 100), readings.lab)
    worst = int(errors.argmax())
    inks = [f"{ink} {amount:.0f}" for ink, amount in zip(readings.inks, readings.amounts[worst], strict=True) if amount]
    seen = (
        f"the strip is {errors.mean():.1f} delta E from the chart on average, and {errors[worst]:.1f} at most, "
        f"in patch {excerpt(readings.names[worst], 20)} ({', '.join(inks) or 'bare'})"
    )
    has_drifted = errors.mean() > _DRIFT_MEAN or errors[worst] > _DRIFT_WORST
    if has_drifted:
        warn(Notice("drifted", "the machine has drifted; check the nozzles and the medium, or measure a new chart"))
    return [seen, *["the machine has not drifted"] * (not has_drifted)]
