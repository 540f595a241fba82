"""Ticket files, and the files that tickets name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.text.files import read_document
from rip_workers.fields.types import conflict
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.model import Ticket, file_keys
from rip_workers.ticket.typed import plain_keys

STORED = "stored:"  # in front of a file key's value, names a file that the server keeps
Values = Mapping[str, Any]


def read_ticket_file(path: Path) -> dict[str, Any]:
    """Returns a ticket file's values. The paths in it are taken as relative to the ticket's own folder."""
    values = plain_keys(read_document(path, MAX_TICKET_BYTES))
    named = {key: values[key] for key in file_keys() if values.get(key) and isinstance(values[key], str)}
    return values | {key: str(path.parent / name) for key, name in named.items() if not name.startswith(STORED)}


def merge(*sources: Values) -> dict[str, Any]:
    """Returns the values of several tickets as one, in which later sources override earlier ones."""
    return {key: value for source in sources for key, value in plain_keys(source).items()}


def named_files(values: Values) -> dict[str, Path]:
    """Returns the local files that a ticket's values name, by key. Files stored on the server are left out."""
    named = {key: os.fspath(values[key]) for key in file_keys() if isinstance(values.get(key), str | os.PathLike)}
    return {key: Path(name) for key, name in named.items() if name and "\0" not in name and not name.startswith(STORED)}


def require_files(ticket: Ticket) -> None:
    """Raises TicketError unless every file that the ticket names is a local file that exists."""
    for key, name in ticket.files().items():
        if name.startswith(STORED):
            raise conflict(key, f"{name!r} is kept by a server; use `rip submit`, or give the file's path")
        if not os.path.isfile(name):  # unlike Path.is_file, it takes a name that is too long
            raise conflict(key, f"there is no file {name!r}; check the path")
