"""What an IPP printer says of its paper: what it holds, the sizes that it takes, and their margins."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from rip_workers.base.units import MM_PER_INCH
from rip_workers.deliver.base import Abilities

Size = tuple[float, float]  # in millimetres; a roll's length is infinite
MARGINS = tuple(f"media-{edge}-margin" for edge in ("left", "top", "right", "bottom"))
PAPER_ATTRIBUTES = [
    *("media-default", "media-ready", "media-supported", "media-col-default", "media-col-ready"),
    *(f"{margin}-supported" for margin in MARGINS),
]
UNITS_PER_MM = 100
_NEAR_MM = 1


class Medium(NamedTuple):
    name: str
    size: Size
    text: str  # the size, or a roll's width, as a ticket has it

    @property
    def is_roll(self) -> bool:
        return math.isinf(self.size[1])

    @property
    def limit(self) -> str | None:
        """Is `min` or `max` if this is no paper, but an end of the range of custom sizes."""
        found = re.match(r"(?:custom|roll)_(min|max)[_.]", self.name)
        return found[1] if found else None


def is_near(one: Size, other: Size) -> bool:
    return all(side == same or abs(side - same) <= _NEAR_MM for side, same in zip(one, other, strict=True))


def fits(size: Size, room: Size) -> bool:
    """Returns whether a size lies within another. A length that is still open fits any."""
    return all(math.isinf(side) or side <= most + _NEAR_MM for side, most in zip(size, room, strict=True))


def named(abilities: Abilities, attribute: str) -> Iterator[Medium]:
    """Yields an attribute's media whose names hold their sizes, as iso_a4_210x297mm and roll_current_62x0mm do."""
    for name in map(str, abilities.get(attribute) or ()):
        found = re.search(r"_(\d{1,6}(?:\.\d+)?)x(\d{1,6}(?:\.\d+)?)(mm|in)$", name)
        if found and float(found[1]):
            width, length = (float(side) * (MM_PER_INCH if found[3] == "in" else 1) for side in found.group(1, 2))
            text = found[0][1:] if length else found[1] + found[3]
            yield Medium(name, (width, length or math.inf), text)


def described(abilities: Abilities, attribute: str) -> Iterator[tuple[Medium, dict[str, Any]]]:
    """Yields each medium of an attribute such as media-col-ready, with its members. A roll's length is a range or 0."""
    for members in abilities.get(attribute) or ():
        size = _member(members, "media-size")
        width, length = _member(size, "x-dimension"), _member(size, "y-dimension")
        if isinstance(width, int) and width > 0:
            across = width / UNITS_PER_MM
            if isinstance(length, int) and length > 0:
                down = length / UNITS_PER_MM
                yield Medium("", (across, down), f"{across:g}x{down:g}mm"), members
            else:
                yield Medium("", (across, math.inf), f"{across:g}mm"), members


def _member(collection: object, name: str) -> Any:
    return next(iter(collection.get(name, ())), None) if isinstance(collection, dict) else None


def loaded(abilities: Abilities) -> Medium | None:
    """Returns the paper to print on: the printer's default if it holds that, or else the first that it holds."""

    def media(kind: str) -> list[Medium]:
        by_name = [medium for medium in named(abilities, f"media-{kind}") if not medium.limit]
        return by_name or [medium for medium, _ in described(abilities, f"media-col-{kind}")]

    ready, defaults = media("ready"), media("default")
    usual = [medium for medium in ready if defaults and is_near(medium.size, defaults[0].size)]
    return next(iter(usual or ready or defaults), None)


def margins(abilities: Abilities, size: Size | None) -> list[float] | None:
    """Returns the left, top, right and bottom margin in millimetres for paper of a size, or None if none is stated.

    They are those stated for that size, or else for the loaded paper, or else the widest that the printer lists.
    Where one size has several, the widest count, since the others are for borderless printing.
    """
    stated_media = [*described(abilities, "media-col-ready"), *described(abilities, "media-col-default")]
    held = loaded(abilities)
    for wanted in filter(None, (size, held and held.size)):
        stated = [members for medium, members in stated_media if is_near(medium.size, wanted)]
        found = _widest([[_member(members, margin) for members in stated] for margin in MARGINS])
        if found:
            return found
    return _widest([abilities.get(f"{margin}-supported") or [] for margin in MARGINS])


def _widest(edges: list[list[Any]]) -> list[float] | None:
    numbers = [[value for value in values if isinstance(value, int)] for values in edges]
    return [max([0, *values]) / UNITS_PER_MM for values in numbers] if any(numbers) else None
