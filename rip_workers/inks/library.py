"""A user's library of named colours, from CSV, Adobe's ASE or CxF3. Each has a Lab, a recipe, or both."""

import functools
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from rip_workers.base.colours import parse_colour
from rip_workers.base.errors import TicketError
from rip_workers.base.lab import as_lab, lab_of_srgb
from rip_workers.base.names import excerpt, printable
from rip_workers.base.text.files import decode, read_bytes
from rip_workers.base.text.spreadsheets import Row, parse_table
from rip_workers.base.units import parse_percent
from rip_workers.fields.inkset import CMYK, plate_name, split_outside_quotes, unquoted
from rip_workers.fields.own_inks import Lab, is_lab, parse_lab
from rip_workers.inks.request import library_key
from rip_workers.press.cxf import is_xml, read_cxf

_NAME = {"Name": ("spot", "spot name", "spot colour", "spot color", "colour name", "color name", "ink", "swatch")}
_COLUMNS = {
    **{axis: (f"lab {axis}", f"cie {axis}") for axis in "Lab"},
    **dict.fromkeys(("Red", "Green", "Blue"), ()),
    **{ink: (name, f"cmyk {ink}") for ink, name in zip(CMYK, ("cyan", "magenta", "yellow", "black"), strict=True)},
    "Colour": ("color", "hex", "rgb", "srgb", "html"),
    "Lab": ("cielab",),
    "Recipe": ("cmyk", "mix"),
}
_RGB_HEADINGS = re.compile(r'(?im)(?<![^,;\t|\s"])R("?\s*[,;\t|]\s*"?)G("?\s*[,;\t|]\s*"?)B(?![^,;\t|\s"])')
_ASE, _ASE_COLOUR = b"ASEF", 1
_ASE_VALUES = {b"RGB ": 3, b"LAB ": 3, b"CMYK": 4, b"GRAY": 1}


class NamedColour(NamedTuple):
    name: str
    lab: Lab | None
    recipe: dict[str, float]  # in percent, by plate


class Library:
    def __init__(self, entries: Sequence[NamedColour] = ()) -> None:
        self._by_key: dict[str, NamedColour] = {}
        for entry in entries:  # a later entry of the same name may add what the first lacks
            first = self._by_key.setdefault(library_key(entry.name), entry)
            self._by_key[library_key(entry.name)] = first._replace(
                lab=first.lab or entry.lab, recipe=first.recipe or entry.recipe
            )
        self.entries = list(self._by_key.values())

    def find(self, name: str) -> NamedColour | None:
        return self._by_key.get(library_key(name))


def read_library(path: str | None) -> Library:
    """Returns the library in this file, whose content decides its kind, or with None an empty one."""
    return _library(read_bytes(Path(path)), Path(path).name) if path else Library()


@functools.lru_cache(maxsize=4)
def _library(data: bytes, name: str) -> Library:
    if data.startswith(_ASE):
        entries = [*_of_ase(data, name)]
    elif is_xml(text := decode(data, name)):
        objects = (each for each in read_cxf(text, name) if each.lab is not None or each.amounts)
        entries = [_checked(each.name, each.lab, each.amounts, f"{name}, {excerpt(each.name)!r}") for each in objects]
    else:
        entries = _of_rows(parse_table(_RGB_HEADINGS.sub(r"Red\1Green\2Blue", text, 1), name, _NAME, _COLUMNS))
    if not entries:
        raise TicketError(f"{name}: holds no colour with a Lab value or a recipe; export it again")
    return Library(entries)


def _checked(name: str, colour: ArrayLike | None, recipe: dict[str, float], place: str) -> NamedColour:
    lab = None if colour is None else as_lab(colour)
    if lab and not is_lab(lab):
        raise TicketError(f"{place}: {lab} is not a Lab colour; give L from 0 to 100, and a and b from -128 to 127")
    if not all(0 <= amount <= 100 for amount in recipe.values()):
        raise TicketError(f"{place}: a recipe's amounts must be from 0 to 100; correct them")
    if not name.strip():
        raise TicketError(f"{place}: a colour has no name; give it the name that the artwork has")
    return NamedColour(printable(name.strip())[:127], lab, {plate_name(ink): part for ink, part in recipe.items()})


def _of_rows(rows: list[Row]) -> list[NamedColour]:
    entries: dict[str, NamedColour] = {}
    for row in rows:
        try:
            entry = _checked(row.text("Name"), _lab_in(row), _recipe_in(row), f"{row.source}, line {row.line}")
        except ValueError as error:
            raise row.error(str(error)) from None
        if not (entry.lab or entry.recipe):
            raise row.error(f"{excerpt(entry.name)!r} has no colour; fill in L, a and b, or Hex, or C, M, Y and K")
        if entries.setdefault(library_key(entry.name), entry)[1:] != entry[1:]:
            raise row.error(f"{excerpt(entry.name)!r} is there twice, with other values; keep one")
    return list(entries.values())


def _lab_in(row: Row) -> ArrayLike | None:
    if any(map(row.text, "Lab")):
        return [*map(row.number, "Lab")]
    if text := row.text("Lab"):
        return parse_lab(text if text.lower().startswith("lab") else f"lab({text})")
    if text := row.text("Colour"):
        return parse_lab(text) or lab_of_srgb(parse_colour(text))
    parts = ("Red", "Green", "Blue")
    return lab_of_srgb(parse_colour([round(row.number(part)) for part in parts])) if any(map(row.text, parts)) else None


def _recipe_in(row: Row) -> dict[str, float]:
    text = row.text("Recipe")
    if not text:
        return {ink: row.number(ink) if row.text(ink) else 0 for ink in CMYK} if any(map(row.text, CMYK)) else {}
    if "=" not in text and len(numbers := re.split(r"[\s,;/]+", text)) == len(CMYK):
        return dict(zip(CMYK, map(parse_percent, numbers), strict=True))
    parts = [
        split_outside_quotes(part, "=")
        for part in split_outside_quotes(re.sub(r"(=\s*[\d.]+%?)\s", r"\1,", text), ",;")
    ]
    if any(len(part) != 2 for part in parts if any(part)):
        raise ValueError(f"{excerpt(text)!r} is not a recipe; write one like C=0 M=100 Y=80 K=5")
    return {unquoted(part[0]): parse_percent(part[1]) for part in parts if any(part)}


def _of_ase(data: bytes, name: str) -> Iterator[NamedColour]:
    """Yields the colours of its blocks. Each has a name in UTF-16, a colour model, and that model's values."""
    try:
        at = 12
        for _ in range(struct.unpack_from(">I", data, 8)[0]):
            kind, length = struct.unpack_from(">HI", data, at)
            block, at = data[at + 6 : at + 6 + length], at + 6 + length
            if kind == _ASE_COLOUR:
                end = 2 + 2 * struct.unpack_from(">H", block)[0]
                title, model = block[2:end].decode("utf-16-be").rstrip("\0"), block[end : end + 4].upper()
                values = struct.unpack_from(f">{_ASE_VALUES[model]}f", block, end + 4)
                title = title or f"Colour at byte {at}"
                yield _checked(title, *_ase_colour(model, values), f"{name}, {excerpt(title)!r}")
    except (struct.error, KeyError, UnicodeDecodeError):
        raise TicketError(f"{name}: the swatches are damaged or truncated; export them again") from None


def _ase_colour(model: bytes, values: tuple[float, ...]) -> tuple[ArrayLike | None, dict[str, float]]:
    if model == b"LAB ":  # Adobe's lightness runs to 1, and that of some other programs to 100
        return (values[0] * (100 if values[0] <= 1 else 1), *values[1:]), {}
    if model == b"CMYK":
        return None, {ink: round(100 * part, 2) for ink, part in zip(CMYK, values, strict=True)}
    return lab_of_srgb([255 * part for part in values * (3 // len(values))]), {}
