"""Tone measurements that users bring: a CSV of Input,Output, or CGATS."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Text, keyed
from rip_workers.base.notices import Notice, Warn, ignore
from rip_workers.base.text.spreadsheets import NoHeaderError, Row, parse_table
from rip_workers.fields.inkset import plate_name
from rip_workers.press.calibration import ANY_INK, Inputs, Outputs, Scale, Tone
from rip_workers.press.cgats import is_cgats, light_of_lightness, read_ramps
from rip_workers.press.spread import Floats
from rip_workers.press.tone import fit_tone, on_scale

_COLUMNS = {
    "Input": ("in", "nominal", "requested", "power", "gray", "grey", "grey level", "gray level", "ink amount"),
    "Output": ("out", "measured", "printed", "density", "lightness", "L*", "LAB_L", "reflectance"),
}
# What a heading says of its column's unit, in its name or in brackets.
_INPUT_WORDS: dict[Inputs, str] = {"ink": r"power|ink|%|percent", "grey": r"level|rgb"}
_OUTPUT_WORDS: dict[Outputs, str] = {
    "density": r"density|\(d\)",
    "lightness": r"lightness|lab.?l|\bl\b",
    "reflectance": "reflect",
    "tone": r"area|tone",
}
_TO_LIGHT: dict[str, Callable[[Floats], Floats]] = {
    "density": lambda densities: 10 ** -densities.clip(-9, 9),
    "lightness": light_of_lightness,
    "reflectance": lambda light: light.clip(0),
}
_INK_COLUMN = {"Ink": ("plate", "channel")}
_DENSEST, _FULL_POWER = 5, 1000
Unit = TypeVar("Unit")
_FULL_SCALES = (1, 100, 255, 65535)


class Ramp(NamedTuple):
    amounts: Floats
    readings: Floats
    assumed: tuple[Text, ...] = ()  # what had to be guessed, and how to say otherwise


def parse_measurements(
    text: str,
    name: str,
    *,
    scale: Scale = "visual",
    inputs: Inputs = "auto",
    outputs: Outputs = "auto",
    warn: Warn = ignore,
) -> dict[str, Tone]:
    """Returns the tone response of each ink in a CSV or CGATS file, under "*" where the file names no ink."""
    if is_cgats(text):
        ramps = {ink: Ramp(*ramp) for ink, ramp in read_ramps(text, name, scale).items()}
    else:
        ramps = {ink: _ramp(rows, scale, inputs, outputs) for ink, rows in _rows_by_ink(text, name).items()}
    tones = {}
    for ink, (amounts, readings, _) in ramps.items():
        try:
            tones[ink] = fit_tone(amounts, readings, scale=scale)
        except ValueError as error:
            raise TicketError(f"{name}{'' if ink == ANY_INK else f', ink {ink}'}: {error}; check the values") from None
    for guess in dict.fromkeys(guess for ramp in ramps.values() for guess in ramp.assumed):
        warn(Notice("measurement_unsure", f"{name}: " + guess))
    return tones


def _rows_by_ink(text: str, name: str) -> dict[str, list[Row]]:
    by_ink: dict[str, list[Row]] = {}
    try:  # if a table has both Input and Power, Input is used
        rows = parse_table(text, name, {column: others[:3] for column, others in _COLUMNS.items()}, _INK_COLUMN)
    except NoHeaderError:
        rows = parse_table(text, name, _COLUMNS, _INK_COLUMN)
    named = any(row.text("Ink") for row in rows)
    for row in rows:
        if named and not row.text("Ink"):
            raise row.error("Ink is empty; name it in every row or in none")
        ink = plate_name(row.text("Ink")) or ANY_INK
        by_ink.setdefault(next((known for known in by_ink if known.casefold() == ink.casefold()), ink), []).append(row)
    return by_ink


def _stated(heading: str, words: dict[Unit, str], given: Unit) -> Unit:
    named = (unit for unit, pattern in words.items() if re.search(pattern, heading.casefold()))
    return next(named, given) if given == "auto" else given


def _ramp(rows: list[Row], scale: Scale, inputs: Inputs, outputs: Outputs) -> Ramp:
    given, readings = np.array([(row.number("Input"), row.number("Output")) for row in rows]).T
    top, headings, assumed = given.max(), rows[0].headings, list[Text]()
    inputs, outputs = (
        _stated(headings["Input"], _INPUT_WORDS, inputs),
        _stated(headings["Output"], _OUTPUT_WORDS, outputs),
    )
    if given.min() != 0 or not (top in _FULL_SCALES or (inputs == "ink" and top == _FULL_POWER)):
        raise rows[given.argmin() if given.min() else given.argmax()].error(
            f"Input runs from {given.min():g} to {top:g}; "
            "it must run from 0 to 100 (percent of ink) or from 0 to 255 (grey levels or power)"
        )
    rises = readings[given.argmax()] > readings[given.argmin()]
    if inputs == "auto" and top > 100:
        if outputs in ("auto", "tone"):
            inputs = "grey"
            assumed.append(
                f"Input was taken for grey levels, so {top:g} is the paper and 0 the solid; if 0 is the paper, as for "
                + keyed("a laser's power, head the column Power, or {give --inputs ink to `rip calibrate tone`}")
            )
        else:  # the paper is the lighter end
            inputs = "ink" if rises == (outputs == "density") else "grey"
    darkens = rises != (inputs == "grey")
    if outputs == "auto" and darkens and readings.max() < _DENSEST and (readings.min(), readings.max()) != (0, 1):
        outputs = "density" if scale == "area" else "tone"
        taken = (
            "was taken for densities" if scale == "area" else "looks like densities, which were made linear as they are"
        )
        other = "Output (tone)" if scale == "area" else "Density"
        assumed.append(
            keyed(
                "Output {}; to change that, head the column {}, or {give --outputs to `rip calibrate tone`}",
                taken,
                other,
            )
        )
    elif outputs == "auto" and scale == "area":
        assumed.append(
            keyed("Output was taken for dot areas, or values in proportion to light; if it is not, {give --outputs}")
        )
    amounts = 100 - 100 * given / top if inputs == "grey" else 100 * given / top
    if outputs in _TO_LIGHT:
        light = _TO_LIGHT[outputs](readings)
        readings = on_scale(light / max(light[amounts == 0].mean(), 1e-9), scale)
    return Ramp(amounts, readings, tuple(assumed))
