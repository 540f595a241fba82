"""The inks that artwork is separated into: `Navy=#002f6c,Sun=lab(94 -5 98)/60%`, or how many are to be proposed."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from rip_workers.base.colours import Rgb, parse_ticket_colour, to_hex
from rip_workers.base.units import format_number, parse_percent
from rip_workers.fields.inkset import quoted, unquoted

MOST_INKS = 8
Lab = tuple[float, float, float]
_EXAMPLE = 'such as "Navy=#002f6c,Sun=lab(94 -5 98)"'
_ENTRY = re.compile(r'(?:"(?:[^"]|"")*"|\([^()]*\)|[^,;])+')
_NAMED = re.compile(r'\s*("(?:[^"]|"")*"|[^=]*)\s*(?:=(.*))?', re.DOTALL)
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+))"
_LAB = re.compile(rf"lab\(\s*{_NUMBER}%?[\s,]+{_NUMBER}[\s,]+{_NUMBER}\s*\)", re.IGNORECASE)
_OPACITY = re.compile(r"(.*?)\s*/\s*([^/()]*?)\s*(\)?)", re.DOTALL)


class OwnInk(NamedTuple):
    """An ink as the ticket has it. One without a colour is looked up by its name."""

    name: str
    rgb: Rgb | None = None
    lab: Lab | None = None
    opacity: float | None = None  # in percent

    def __str__(self) -> str:
        colour = f"lab({' '.join(map(format_number, self.lab))})" if self.lab else to_hex(self.rgb) if self.rgb else ""
        colour += "" if self.opacity is None else f"/{format_number(self.opacity)}%"
        name = f'"{self.name}"' if re.fullmatch(r"[\d.]+|[^,;=\"]*[()][^,;=\"]*", self.name) else quoted(self.name)
        return name + f"={colour}" * bool(colour)


class OwnInks(NamedTuple):
    named: tuple[OwnInk, ...] = ()  # in the order of printing
    wanted: int = 0  # how many are to be proposed, if none are named

    def __str__(self) -> str:
        return ",".join(map(str, self.named)) or str(self.wanted)


def parse_own_inks(value: object) -> OwnInks:
    """Reads the text, a number, a list of entries, or a table of names and colours."""
    if isinstance(value, OwnInks):
        return value
    if isinstance(value, int | float | str) and re.fullmatch(r"\s*[-+]?[\d.]+\s*", str(value)):
        if str(value).strip().removesuffix(".0") not in map(str, range(1, MOST_INKS + 1)):
            raise ValueError(f"{value!r:.20} inks cannot be proposed; give a whole number from 1 to {MOST_INKS}")
        return OwnInks(wanted=int(float(value)))
    if isinstance(value, Mapping):
        inks = [_ink(str(name).strip(), colour) for name, colour in value.items()]
    elif isinstance(value, list | tuple) and all(isinstance(entry, str) for entry in value):
        inks = [*map(_entry, value)]
    elif isinstance(value, str) and value.count('"') % 2 == 0:
        inks = [_entry(entry) for entry in _ENTRY.findall(value) if entry.strip()]
    else:
        inks = []
    if not 1 <= len(inks) <= MOST_INKS:
        raise ValueError(f"{value!r:.60} is not 1 to {MOST_INKS} inks; name them, {_EXAMPLE}, or give a number")
    folded = [ink.name.casefold() for ink in inks]
    for ink in inks:
        if not 0 < len(ink.name) <= 127 or not ink.name.isprintable() or ink.name == "*":
            raise ValueError(f"{ink.name[:40]!r} is not an ink's name; give each a name and a colour, {_EXAMPLE}")
        if folded.count(ink.name.casefold()) > 1:
            raise ValueError(f"the ink {ink.name!r} is named twice; keep one")
    return OwnInks(tuple(inks))


def _entry(text: str) -> OwnInk:
    found = _NAMED.fullmatch(text)
    assert found
    name, colour = unquoted(found[1]), found[2]
    if colour is None and (name.startswith("#") or _LAB.match(name)):
        raise ValueError(f"the colour {name[:40]} has no name for its plate; write Name={name[:40]}")
    return _ink(name, colour or "")


def _ink(name: str, colour: object) -> OwnInk:
    opacity, parts = None, _OPACITY.fullmatch(colour.strip()) if isinstance(colour, str) else None
    if parts:
        colour, opacity = parts[1] + parts[3], parse_percent(parts[2])
        if not 0 <= opacity <= 100 or (0 < opacity <= 1 and "%" not in parts[2]):
            raise ValueError(f"the opacity of {name[:40]!r} must be from 0% to 100%, such as /60%")
    if colour is None or not str(colour).strip():
        return OwnInk(name, opacity=opacity)
    lab = parse_lab(str(colour))
    return OwnInk(name, None if lab else parse_ticket_colour(colour), lab, opacity)


def parse_lab(text: str) -> Lab | None:
    """Reads `lab(94 -5 98)`, or returns None for another kind of colour."""
    text = text.strip().replace("−", "-")
    if not text.lower().startswith("lab"):
        return None
    found = _LAB.fullmatch(text)
    lightness, a, b = map(float, found.groups()) if found else (-1, 0, 0)
    if not is_lab((lightness, a, b)):
        raise ValueError(f"{text[:60]!r} is not a Lab colour; write one like lab(94 -5 98), with L from 0 to 100")
    return lightness, a, b


def is_lab(colour: Lab) -> bool:
    """Whether these values can be a print's. Fluorescent inks and brightened papers go a little beyond 100."""
    return 0 <= colour[0] <= 115 and abs(colour[1]) <= 160 and abs(colour[2]) <= 160
