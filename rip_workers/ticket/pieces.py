"""The count and size of each file in a gang: `logo.png=12,80mm; back.pdf=2,x300mm`, or the same as a table."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from rip_workers.base.names import printable
from rip_workers.base.units import format_number, parse_length, parse_number
from rip_workers.fields.inkset import quoted, split_outside_quotes, unquoted
from rip_workers.fields.types import suggest

MOST_COPIES, MOST_FILES, MOST_PPI = 9999, 5000, 100_000
_TAKES = "A piece takes copies, width and height, and also ppi, clear_ground and sizes"
_GROUND_WORDS: dict[bool | None, str] = {True: "clear-ground", False: "no-clear-ground"}
_EXAMPLE = "logo.png=12,80mm; back.pdf=2,x300mm"


class PieceRequest(NamedTuple):
    """What is asked for one file. Where it says nothing, the ticket's own key counts."""

    copies: int | None = None
    width: float | None = None
    height: float | None = None
    ppi: float | None = None
    clear_ground: bool | None = None

    def over(self, other: "PieceRequest") -> "PieceRequest":
        """Returns this request, with that of `other` where it says nothing. A width and a height go together."""
        size = self if self.width or self.height else other
        clear_ground = other.clear_ground if self.clear_ground is None else self.clear_ground
        return PieceRequest(self.copies or other.copies, size.width, size.height, self.ppi or other.ppi, clear_ground)

    def __str__(self) -> str:
        width, height = (f"{format_number(side)}mm" if side else "" for side in (self.width, self.height))
        ppi, ground = f"{format_number(self.ppi)}ppi" if self.ppi else "", _GROUND_WORDS.get(self.clear_ground)
        return ", ".join(filter(None, (str(self.copies or ""), width + (height and f"x{height}"), ppi, ground)))


PieceRequests = tuple[tuple[str, PieceRequest], ...]
PieceCounts = tuple[tuple[int, int], ...]  # a piece's number, and how many of it


def parse_counts(value: Any) -> PieceCounts:
    counts: dict[int, int] = {}
    for part in filter(
        None, (str(each).strip() for each in (value if isinstance(value, list | tuple) else str(value).split(",")))
    ):
        found = re.fullmatch(r"([1-9][0-9]{0,8})(?:\s*[x×]\s*([1-9][0-9]{0,8}))?", part.lower())
        if not found:
            raise ValueError(f"{part!r:.80} is no piece's number; write 3, or 3x12 for twelve of it")
        counts[int(found[1])] = counts.get(int(found[1]), 0) + int(found[2] or 1)
    if max(counts.values(), default=0) > MOST_COPIES:
        raise ValueError(f"a piece can be placed {MOST_COPIES} times at most")
    return tuple(sorted(counts.items()))


def counts_text(counts: PieceCounts) -> str:
    return ",".join(f"{number}x{count}" if count > 1 else str(number) for number, count in counts)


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
    requests: dict[tuple[object, ...], tuple[str, PieceRequest]] = {}
    for name, value in named:
        name = printable(name)
        if not name:
            raise ValueError(f"a name is missing; write {_EXAMPLE}")
        try:
            sizes = parse_piece_requests(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        for request in sizes:
            key = name.casefold(), request.width, request.height, request.ppi
            if key in requests:
                raise ValueError(f"{name!r} is given twice at one size; keep one, or give each its size")
            requests[key] = name, request
    return tuple(requests.values())


def pieces_text(requests: PieceRequests) -> str:
    return "; ".join(f"{quoted(name)}={request}" for name, request in requests)


def parse_piece_requests(value: Any) -> list[PieceRequest]:
    """Returns one file's request for each size. Several are a list, or a table that has that list as `sizes`."""
    lists = [key for key in value if str(key).strip().lower() == "sizes"] if isinstance(value, Mapping) else []
    if lists:
        shared = _parse_request({key: item for key, item in value.items() if key != lists[0]})
        return [request.over(shared) for request in parse_piece_requests(value[lists[0]])]
    if isinstance(value, list | tuple):
        if not value or not all(isinstance(item, Mapping | str) for item in value):
            raise ValueError('give each size as a table or a text, such as ["12, 80mm", "2, 200mm"]')
        return [_parse_request(item) for item in value]
    return [_parse_request(value)]


def _parse_request(value: Any) -> PieceRequest:
    given = {_plain_key(key): item for key, item in value.items()} if isinstance(value, Mapping) else None
    given = _from_text(str(value)) if given is None else given
    for key in set(given) - set(PieceRequest._fields):
        hint = " A name with a dot needs quotes in TOML." if isinstance(given[key], Mapping) or len(key) < 5 else ""
        raise ValueError(f"{suggest('key', printable(key), PieceRequest._fields)}{hint} {_TAKES}")
    copies = None if given.get("copies") is None else parse_number(given["copies"])
    if copies is not None and not (copies.is_integer() and 1 <= copies <= MOST_COPIES):
        raise ValueError(f"copies must be a whole number from 1 to {MOST_COPIES}, not {given['copies']!r}")
    sides = [None if given.get(key) is None else parse_length(given[key]) for key in ("width", "height")]
    if 0 in sides:
        raise ValueError("its size must be more than 0")
    ppi = None if given.get("ppi") is None else parse_number(given["ppi"])
    if ppi is not None and not 1 <= ppi <= MOST_PPI:
        raise ValueError(f"ppi must be from 1 to {MOST_PPI}, not {given['ppi']!r}")
    return PieceRequest(
        None if copies is None else int(copies), sides[0], sides[1], ppi, _switch(given.get("clear_ground"))
    )


def _plain_key(key: object) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def _switch(value: Any) -> bool | None:
    try:
        return TypeAdapter(bool | None).validate_python(value) if not isinstance(value, bool | None) else value
    except ValidationError:
        raise ValueError(f"clear_ground must be true or false, not {value!r:.80}") from None


def _from_text(text: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for part in filter(None, map(str.strip, text.lower().split(","))):
        ppi = re.fullmatch(r"([\d.]+)\s*[pd]pi", part)
        if ppi or _plain_key(part) in ("clear_ground", "no_clear_ground"):
            given |= {"ppi": ppi[1]} if ppi else {"clear_ground": str(not part.startswith("no"))}
            continue
        width, cross, height = (side.strip() for side in part.replace("×", "x").partition("x"))
        if cross and re.fullmatch(r"[\d.]+", width):  # 80x60mm
            width += height.lstrip("0123456789. ")
        found = {"copies": part} if re.fullmatch(r"[-\d.]+", part) else {"width": width, "height": height}
        # In 12,5mm the comma might mark decimals; in 80mm,12 and 12, 5mm it cannot.
        if given.keys() & found.keys() or re.search(r"\d,\d\s*[a-z\"]", text.lower()):
            raise ValueError(f"{text!r} is unclear; give a count and a size, such as 12, 8.5cm with a space between")
        given |= {key: side for key, side in found.items() if side}
    return given
