"""The count and size of each file in a gang: `logo.png=12,80mm; back.pdf=2,x300mm`, or the same as a table."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from rip_workers.base.names import printable
from rip_workers.base.units import format_number, parse_length, parse_number
from rip_workers.fields.inkset import quoted, split_outside_quotes, unquoted
from rip_workers.fields.types import suggest

MOST_COPIES, MOST_FILES = 9999, 5000
_EXAMPLE = "logo.png=12,80mm; back.pdf=2,x300mm"


class PieceRequest(NamedTuple):
    """What is asked for one file. Where it says nothing, the ticket's own key counts."""

    copies: int | None = None
    width: float | None = None
    height: float | None = None

    def __str__(self) -> str:
        width, height = (f"{format_number(side)}mm" if side else "" for side in (self.width, self.height))
        return ", ".join(filter(None, (str(self.copies or ""), width + (height and f"x{height}"))))


PieceRequests = tuple[tuple[str, PieceRequest], ...]


def parse_pieces(value: Any) -> PieceRequests:
    if isinstance(value, str):
        entries = [split_outside_quotes(entry, "=") for entry in split_outside_quotes(value, ";") if entry]
        if any(len(entry) != 2 for entry in entries):
            raise ValueError(f"{value!r:.80} does not give each file a count or size; write {_EXAMPLE}")
        named = [(unquoted(name), request) for name, request in entries]
    elif isinstance(value, Mapping):
        named = [(str(name).strip(), request) for name, request in value.items()]
    else:
        raise ValueError(f"{value!r:.80} does not name files; write {_EXAMPLE}")
    requests: dict[str, tuple[str, PieceRequest]] = {}
    for name, request in named:
        name = printable(name)
        if name.casefold() in requests or not name:
            raise ValueError(f"{name!r} is given twice; keep one" if name else f"a name is missing; write {_EXAMPLE}")
        try:
            requests[name.casefold()] = name, parse_piece_request(request)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return tuple(requests.values())


def pieces_text(requests: PieceRequests) -> str:
    return "; ".join(f"{quoted(name)}={request}" for name, request in requests)


def parse_piece_request(value: Any) -> PieceRequest:
    given = {str(key).strip().lower(): item for key, item in value.items()} if isinstance(value, Mapping) else None
    given = _from_text(str(value)) if given is None else given
    for key in set(given) - set(PieceRequest._fields):
        hint = " A name with a dot needs quotes in TOML." if isinstance(given[key], Mapping) or len(key) < 5 else ""
        raise ValueError(
            f"{suggest('key', printable(key), PieceRequest._fields)}{hint} A piece takes copies, width and height"
        )
    copies = None if given.get("copies") is None else parse_number(given["copies"])
    if copies is not None and not (copies.is_integer() and 1 <= copies <= MOST_COPIES):
        raise ValueError(f"copies must be a whole number from 1 to {MOST_COPIES}, not {given['copies']!r}")
    sides = [None if given.get(key) is None else parse_length(given[key]) for key in ("width", "height")]
    if 0 in sides:
        raise ValueError("its size must be more than 0")
    return PieceRequest(None if copies is None else int(copies), *sides)


def _from_text(text: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for part in filter(None, map(str.strip, text.lower().split(","))):
        width, cross, height = (side.strip() for side in part.replace("×", "x").partition("x"))
        if cross and re.fullmatch(r"[\d.]+", width):  # 80x60mm
            width += height.lstrip("0123456789. ")
        found = {"copies": part} if re.fullmatch(r"[-\d.]+", part) else {"width": width, "height": height}
        # In 12,5mm the comma might mark decimals; in 80mm,12 and 12, 5mm it cannot.
        if given.keys() & found.keys() or re.search(r"\d,\d\s*[a-z\"]", text.lower()):
            raise ValueError(f"{text!r} is unclear; give a count and a size, such as 12, 8.5cm with a space between")
        given |= {key: side for key, side in found.items() if side}
    return given
