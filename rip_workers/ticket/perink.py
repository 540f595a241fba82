"""Values that can differ from ink to ink: `80`, `C=80,M=70`, `80;K=100`, or lists such as `0,0.5,1;K=0,0.4,1`."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from rip_workers.base import units
from rip_workers.fields.inkset import InkSet, quoted, split_outside_quotes, unquoted
from rip_workers.fields.rules import Conflict

EVERY_INK = "*"
Numbers = tuple[float, ...]


class PerInk(NamedTuple):
    entries: tuple[tuple[str, Numbers], ...] = ()

    def numbers(self, *inks: str) -> Numbers:
        """Returns the numbers of the first of `inks` that is named, or else those for every ink, or else none."""
        given = {name.casefold(): numbers for name, numbers in self.entries}
        return next((given[ink.casefold()] for ink in (*inks, EVERY_INK) if ink.casefold() in given), ())

    def number(self, ink: str, default: float) -> float:
        return (self.numbers(ink) or (default,))[0]

    def unknown_inks(self, key: str, inks: InkSet, only: tuple[str, ...] | None = None) -> Iterator[Conflict]:
        """Yields a conflict for each name that the job has no plate for, or that is not one of `only`."""
        known = (*inks.process, *inks.spots) if only is None else only
        for name, _ in self.entries:
            unknown = name != EVERY_INK and name.casefold() not in map(str.casefold, known)
            if unknown and not (inks.all_spots and only is None):
                message = f"{name!r} is not an ink that this applies to; use {', '.join(known)}"
                yield Conflict(key, message, given=("inks", "white", "highlight", "varnish"))

    def __bool__(self) -> bool:
        return bool(self.entries)

    def __str__(self) -> str:
        return ";".join(
            ("" if name == EVERY_INK else f"{quoted(name)}=") + ",".join(map(units.format_number, numbers))
            for name, numbers in self.entries
        )


AS_TEXT = PlainSerializer(str)


def one_each(low: float, high: float, *, percent: bool = False, whole: bool = False) -> PlainValidator:
    """Returns the validator of a key with one number for each ink.

    Three or four bare numbers stand for C, M, Y and K.
    """
    return PlainValidator(functools.partial(_parse, _number_reader(low, high, percent, whole), {}, True))


def list_each(low: float, high: float, *, whole: bool = False, words: Mapping[str, Numbers] = {}) -> PlainValidator:
    """Returns the validator of a key with a list of numbers for each ink. `words` are names for whole lists."""
    return PlainValidator(functools.partial(_parse, _number_reader(low, high, False, whole), words, False))


def _number_reader(low: float, high: float, percent: bool, whole: bool) -> Callable[[object], float]:
    def read(value: object) -> float:
        number = units.parse_percent(value) if percent else units.parse_number(value)
        if not low <= number <= high or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a percentage" if percent else "a number"
            raise ValueError(
                f"{value!r} is out of range; give {kind} from {units.format_number(low)} to {units.format_number(high)}"
            )
        return number

    return read


def _parse(read: Callable[[object], float], words: Mapping[str, Numbers], single: bool, value: Any) -> PerInk:
    if isinstance(value, PerInk):
        value = str(value)
    groups = _groups(value)
    if single and len(groups) == 1 and groups[0][0] == EVERY_INK and len(groups[0][1]) in (3, 4):
        groups = [(ink, [item]) for ink, item in zip("CMYK", groups[0][1], strict=False)]
    entries: dict[str, tuple[str, Numbers]] = {}
    for name, items in groups:
        what = "every ink" if name == EVERY_INK else repr(name)
        if name.casefold() in entries:
            raise ValueError(f"{what} is given twice; keep one")
        if not name or not items or (single and len(items) > 1):
            example = "0.5 or C=0.5,M=0.4" if single else "0,0.5,1 or C=0,0.5,1;K=0,0.4,1"
            raise ValueError(f"{what} has {len(items)} values; write {example}, with a point for decimals")
        named = words.get(str(items[0]).lower()) if len(items) == 1 else None
        entries[name.casefold()] = name, named or tuple(map(read, items))
    return PerInk(tuple(sorted(entries.values(), key=lambda entry: entry[0] != EVERY_INK)))


def _groups(value: Any) -> list[tuple[str, list[Any]]]:
    if isinstance(value, Mapping):
        return [(str(name).strip(), _items(items)) for name, items in value.items()]
    if not isinstance(value, str):
        return [] if value is None or value == [] else [(EVERY_INK, _items(value))]
    groups: list[tuple[str, list[Any]]] = []
    for clause in filter(None, split_outside_quotes(value, ";")):
        for index, part in enumerate(split_outside_quotes(clause, ",")):
            *names, numbers = split_outside_quotes(part, "=")
            if len(names) > 1:
                raise ValueError(f"{part!r} names two inks; put a comma or semicolon between them")
            if names or index == 0:
                groups.append((unquoted(names[0]) if names else EVERY_INK, []))
            groups[-1][1].extend(_items(numbers))
    return groups


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.replace(" %", "%").replace(",", " ").split()
    return list(value) if isinstance(value, list | tuple) else [value]
