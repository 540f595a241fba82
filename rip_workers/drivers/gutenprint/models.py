"""What each Epson inkjet takes, from Gutenprint's own data."""

import functools
import json
from typing import Any, NamedTuple

from rip_workers.base.units import MM_PER_INCH, Resolution

POINT = MM_PER_INCH / 72
_SHORT_NAMES = {
    "Black": "K",
    "Cyan": "C",
    "Magenta": "M",
    "Yellow": "Y",
    "LightCyan": "LC",
    "LightMagenta": "LM",
    "LightBlack": "LK",
    "LightLightBlack": "LLK",
    "MatteBlack": "MK",
    "DarkYellow": "DY",
}
_CRASHING = ("escp2-sl-d700", "escp2-fujifilm-dx100")  # Gutenprint 5.3.4 aborts on any page of raw dots for these
_SECONDS = 120


class Mode(NamedTuple):
    """One resolution of a printer. Margins are left, top, right and bottom, in points."""

    name: str
    dpi: Resolution
    drops: dict[int, float]  # the size of each of the head's drops, by its code, from the smallest up to 1
    solid: float  # the share of largest drops that covers plain paper
    sheet_margins: tuple[int, ...]
    roll_margins: tuple[int, ...]


class Inkjet(NamedTuple):
    name: str
    driver: str  # the same as the library spells it, which may be with capitals
    title: str
    channels: tuple[str, ...]
    modes: dict[Resolution, Mode]
    sheet_slot: str | None
    roll_slot: str | None
    smallest: tuple[float, float]  # of its paper, in points
    largest: tuple[float, float]


@functools.cache
def inkjets() -> dict[str, Inkjet]:
    """Returns every printer that can take raw dots."""
    found = (_inkjet(name, **entry) for name, entry in _ask(None).items())
    return {inkjet.name: inkjet for inkjet in found if inkjet}


@functools.lru_cache(maxsize=32)
def find(name: str) -> Inkjet | None:
    """Returns one printer, sooner than `inkjets` would."""
    entry = _ask(name).get(name)
    return _inkjet(name, **entry) if entry else None


def _ask(name: str | None) -> dict[str, Any]:
    from rip_workers.drivers.gutenprint import child  # most tickets are for other printers

    with child.start({"driver": name}) as process:
        try:
            answer, messages = process.communicate(timeout=_SECONDS)
        finally:
            process.kill()
    if process.returncode:
        raise child.failure(process.returncode, messages)
    return json.loads(answer)


def _inkjet(name: str, driver: str, title: str, facts: dict[str, Any] | None) -> Inkjet | None:
    if not facts or len(facts["channels"]) != facts["raw_channels"] or name in _CRASHING:
        return None
    channels = [_SHORT_NAMES.get(channel, channel) for channel in facts["channels"]]
    if channels.count("LC") == 2:  # one family's data gives its cyan the name of the light one
        channels[channels.index("LC")] = "C"
    modes: dict[Resolution, Mode] = {}
    for entry in facts["resolutions"]:
        dpi, drops = Resolution(*entry["dpi"]), {code: size for code, size in enumerate(entry["drops"], 1) if size}
        # The library places a page in points. At the draft resolutions those are no whole dots, and it would resample.
        if drops and entry["density"] and not any(side % 72 for side in dpi):
            margins = (tuple(map(round, entry[f"{feed}_margins"])) for feed in ("sheet", "roll"))
            modes.setdefault(dpi, Mode(entry["name"], dpi, drops, min(entry["density"], 1), *margins))
    sizes = tuple(facts["smallest"]), tuple(facts["largest"])
    return (
        Inkjet(name, driver, title, tuple(channels), modes, facts["sheet_slot"], facts["roll_slot"], *sizes)
        if modes
        else None
    )
