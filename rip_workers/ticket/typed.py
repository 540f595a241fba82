"""Keys and values as people type them, and what is said of those that are wrong."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, Text, joined, key_message
from rip_workers.base.text.files import abridged
from rip_workers.ticket.bounds import require_within_limits

FAULTS_SHOWN = 8


def plain_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the values under their plain keys: `Band-Rows` and `band rows` both become `band_rows`."""
    require_within_limits(values)
    plain: dict[str, Any] = {}
    for key, value in values.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lstrip("-").lower())
        if name in plain:
            raise TicketError(f"the key {name!r} is given twice; keep one", fields={name: "is given twice"})
        plain[name] = value
    return plain


def as_choice(value: object) -> str:
    return re.sub(r"[\s_]+", "-", str(value).strip().lower()).removesuffix(".0")


def explained(error: ValidationError) -> TicketError:
    fields: dict[str, str] = {}
    for fault in error.errors():
        key = str(fault["loc"][0]) if fault["loc"] else "ticket"
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] != "value_error" and key != "password":
            message = f"{message.replace('Input should', 'must')}, not {fault['input']!r:.80}"
        fields.setdefault(key, abridged(message))
    return TicketError(
        listed_faults([key_message(key) + f": {text}" for key, text in fields.items()], len(fields)), fields=fields
    )


def listed_faults(faults: Sequence[Text], count: int) -> Message:
    """Returns the first few of `count` faults as one message."""
    return joined("; ", [*faults[:FAULTS_SHOWN], *[f"and {count - FAULTS_SHOWN} more"] * (count > FAULTS_SHOWN)])
