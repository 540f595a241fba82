"""Tone measurements that users bring: a CSV of Input,Output, or CGATS."""

from typing import Literal

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.base.text.spreadsheets import Row, parse_table
from rip_workers.press.calibration import ANY_INK, Scale, Tone
from rip_workers.press.cgats import is_cgats, read_ramps
from rip_workers.press.spread import Floats
from rip_workers.press.tone import fit_tone
from rip_workers.ticket.inkset import PROCESS_PLATES

Inputs = Literal["auto", "ink", "grey"]
_COLUMNS = {"Input": ("in", "nominal", "requested"), "Output": ("out", "measured", "printed")}
_FULL_SCALES = (1, 100, 255, 65535)
_PLATES = {plate.casefold(): plate for plate in PROCESS_PLATES}
_PLATES |= {"cyan": "C", "magenta": "M", "yellow": "Y", "black": "K"}
_PLATES |= {"light cyan": "LC", "light magenta": "LM", "light yellow": "LY"}


def plate_name(ink: str) -> str:
    """Returns the plate that an ink's name means, such as C for cyan. A spot keeps its name."""
    return _PLATES.get(ink.strip().casefold(), ink.strip())


def parse_measurements(text: str, name: str, *, scale: Scale = "visual", inputs: Inputs = "auto") -> dict[str, Tone]:
    """Returns the tone response of each ink in a CSV or CGATS file, under "*" where the file names no ink."""
    ramps = read_ramps(text, name, scale) if is_cgats(text) else _table_ramps(text, name, inputs)
    tones = {}
    for ink, (amounts, readings) in ramps.items():
        try:
            tones[ink] = fit_tone(amounts, readings, scale=scale)
        except ValueError as error:
            raise TicketError(f"{name}{'' if ink == ANY_INK else f', ink {ink}'}: {error}; check the values") from None
    return tones


def _table_ramps(text: str, name: str, inputs: Inputs) -> dict[str, tuple[Floats, Floats]]:
    by_ink: dict[str, list[Row]] = {}
    rows = parse_table(text, name, _COLUMNS, {"Ink": ("plate", "channel")})
    named = any(row.text("Ink") for row in rows)
    for row in rows:
        if named and not row.text("Ink"):
            raise row.error("Ink is empty; name it in every row or in none")
        ink = plate_name(row.text("Ink")) or ANY_INK
        by_ink.setdefault(next((known for known in by_ink if known.casefold() == ink.casefold()), ink), []).append(row)
    return {ink: _ramp(own, inputs) for ink, own in by_ink.items()}


def _ramp(rows: list[Row], inputs: Inputs) -> tuple[Floats, Floats]:
    given, readings = np.array([(row.number("Input"), row.number("Output")) for row in rows]).T
    if given.min() != 0 or given.max() not in _FULL_SCALES:
        raise rows[given.argmin() if given.min() else given.argmax()].error(
            f"Input runs from {given.min():g} to {given.max():g}; "
            "it must run from 0 to 100 (percent of ink) or from 0 to 255 (grey levels)"
        )
    amounts = 100 * given / given.max()
    is_grey = inputs == "grey" or (inputs == "auto" and given.max() > 100)
    return (100 - amounts if is_grey else amounts), readings
