"""Filaments, and the files that list them: TOML, JSON or CSV, HueForge's libraries included."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rip_workers.base.colours import parse_colour, to_hex
from rip_workers.base.errors import TicketError
from rip_workers.base.names import printable
from rip_workers.base.text.files import parse_document, read_text
from rip_workers.base.text.spreadsheets import parse_table
from rip_workers.base.units import parse_length, parse_number
from rip_workers.fields.types import conflict, suggest

PLA_DENSITY = 1.24
_REQUIRED = {"name": ("filament", "filament name"), "colour": ("color", "hex", "hex color", "hex colour", "rgb")}
_OPTIONAL = {"td": ("transmission distance", "transmissivity"), "density": (), "brand": (), "type": (), "owned": ()}
_MEANINGS = {other: column for column, others in (_REQUIRED | _OPTIONAL).items() for other in (column, *others)}
_YES = ("true", "yes", "y", "1", "x", "wahr", "vrai", "verdadero")


@dataclass(frozen=True)
class Filament:
    name: str
    colour: tuple[int, ...]
    td: float | None = None  # transmission distance in mm
    density: float = PLA_DENSITY  # g/cm³

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, "colour": to_hex(self.colour), "td": self.td, "density": self.density}


DEFAULT_FILAMENTS = (
    Filament("Cyan", (0, 255, 255)),
    Filament("Magenta", (255, 0, 255)),
    Filament("Yellow", (255, 255, 0)),
    Filament("White", (255, 255, 255)),
)


def read_filaments(path: Path, wanted: Sequence[str] = ()) -> tuple[Filament, ...]:
    """Reads the `wanted` filaments from a file. With none wanted, it gives those marked as owned, or else all."""
    entries = _entries(read_text(path), path.name)
    listed = [parse_filament(entry, where) for where, entry in entries]
    # A library has a Black of every brand, so a name that repeats gets its brand in front, and then its type.
    for columns in (("brand",), ("brand", "type")):
        uses = Counter(filament.name.casefold() for filament in listed)
        for index, (_, entry) in enumerate(entries):
            if uses[listed[index].name.casefold()] > 1:
                name = _tidy(" ".join(str(entry.get(column) or "") for column in (*columns, "name")))
                listed[index] = replace(listed[index], name=name)
    owned = [str(entry.get("owned")).lower() in _YES for _, entry in entries]
    if wanted:
        chosen = [listed[index] for index in find_filaments(listed, wanted, "use_filaments")]
    else:
        chosen = [filament for filament, is_owned in zip(listed, owned, strict=True) if is_owned or not any(owned)]
    require_distinct(chosen, path.name)
    return tuple(chosen)


def require_distinct(filaments: Sequence[Filament], where: str) -> None:
    for name, count in Counter(filament.name.casefold() for filament in filaments).items():
        if count > 1:
            raise TicketError(f"{where}: {count} filaments are called {name!r}; give each its own name")


def find_filaments(filaments: Sequence[Filament], names: Sequence[str], key: str) -> list[int]:
    """Returns the index of each named filament. `key` is the ticket key that an error is reported for."""
    found: list[int] = []
    for name in names:
        wanted = _tidy(name).casefold()
        matches = [index for index, filament in enumerate(filaments) if filament.name.casefold() == wanted]
        if not matches:
            raise conflict(key, suggest("filament", name, [filament.name for filament in filaments]))
        if len(matches) > 1:
            raise conflict(key, f"{len(matches)} filaments are called {name!r}; give each its own name")
        if matches[0] in found:
            raise conflict(key, f"{name!r} is given twice; keep one")
        found += matches
    return found


def parse_filament(entry: Mapping[str, Any], where: str) -> Filament:
    name = _tidy(str(entry.get("name") or ""))
    if not name or entry.get("colour") in (None, ""):
        raise TicketError(f"{where}: a filament needs a name and a colour; add the one that is missing")
    try:
        td, density = _positive(entry, "td"), _positive(entry, "density")
        return Filament(name, parse_colour(entry["colour"]), td, density or PLA_DENSITY)
    except ValueError as error:
        raise TicketError(f"{where}: {error}") from None


def _positive(entry: Mapping[str, Any], column: str) -> float | None:
    value = entry.get(column)
    if value in (None, ""):
        return None
    has_unit = column == "td" and str(value)[-1].isalpha()
    number = parse_length(value) if has_unit else parse_number(value)
    if not 0 <= number <= (25 if column == "density" else 1000):
        raise ValueError(f"{column} {value!r} is out of range; give td in mm and density in g/cm³")
    return number or None  # libraries write 0 for a filament that nobody has measured


def _tidy(name: str) -> str:
    """Returns a filament's name as one line of text that XML can hold."""
    return unicodedata.normalize("NFC", " ".join(re.sub("[\ufffe\uffff]", " ", printable(name, " ")).split()))


def _entries(text: str, name: str) -> list[tuple[str, dict[str, Any]]]:
    """Returns each filament's place in the file, and its values by column."""
    if not name.lower().endswith((".toml", ".json")) and not re.search(r"\A\s*\{|^\s*\[\[", text, re.MULTILINE):
        rows = parse_table(text, name, _REQUIRED, _OPTIONAL)
        return [(f"{name}, line {row.line}", {column: row.text(column) for column in row.cells}) for row in rows]
    document = {key.lower(): value for key, value in parse_document(text, name).items()}
    listed = document.get("filament", document.get("filaments"))
    if not listed or not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        raise TicketError(f"{name}: lists no filaments; give each a [[filament]] table with a name and a colour")
    entries = []
    for number, entry in enumerate(listed, 1):
        values = {re.sub(r"[\s_-]+", " ", key.strip().lower()): value for key, value in entry.items()}
        where = f"{name}, filament {number}"
        # A library's JSON has keys of its own; in TOML, which people type, an unknown key is a typo.
        unknown = sorted(values.keys() - _MEANINGS.keys())
        if unknown and not text.lstrip().startswith("{"):
            raise TicketError(f"{where}: {suggest('key', unknown[0], _MEANINGS)}")
        entries.append((where, {_MEANINGS[key]: value for key, value in values.items() if key in _MEANINGS}))
    return entries
