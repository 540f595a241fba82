"""How large a ticket may be. This is checked first, since parsing and quoting a huge value would take minutes."""

import re
from collections.abc import Mapping
from typing import Any

from rip_workers.base.errors import TicketError
from rip_workers.base.names import excerpt
from rip_workers.fields.types import conflict

MAX_TICKET_BYTES = 2**20
_MOST_KEYS = 1000
_DEEPEST = 8
_LONGEST_ITEM = 4096  # of one name, number or path
_LONGEST_VALUE = 20_000
_LONGEST_PAGES = 600_000  # enough to list 100,000 pages one by one


def require_within_limits(values: Mapping[str, Any]) -> None:
    """Refuses a ticket with too many keys, or with a key or value that is too long or nested too deeply."""
    if len(values) > _MOST_KEYS:
        raise TicketError(f"the ticket has {len(values):,} keys, far more than there are; is it the right file?")
    for key, value in values.items():
        if len(key) > 200:
            raise TicketError(f"the key that starts {excerpt(key, 40)!r} is too long; is it the right file?")
        longest = _LONGEST_PAGES if "pages" in key.lower() else _LONGEST_VALUE
        _room_left(key, value, longest, 0)


def _room_left(key: str, value: Any, room: int, depth: int) -> int:
    """Returns `room` less about as many characters as the value takes to write, and raises if none is left."""
    if depth > _DEEPEST:
        raise conflict(key, "the value is nested too deeply; give text, a number or a plain list")
    if isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            room = _room_left(key, item, room - 1, depth + 1)
    elif isinstance(value, str):
        room -= len(value)
        if room >= 0 and max(map(len, re.split("[,;]", value))) > _LONGEST_ITEM:
            room = -1
    elif isinstance(value, int) and value.bit_length() > _LONGEST_ITEM:
        room = -1
    if room < 0:
        raise conflict(key, "the value is too long; shorten it, or check that it belongs to this key")
    return room
