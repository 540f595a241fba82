"""A hot folder's ticket, and the sidecars that override it."""

import os
from pathlib import Path
from typing import Any

from rip_workers.base.errors import TicketError
from rip_workers.fields.types import conflict
from rip_workers.ticket.resolve import STORED, named_files, read_ticket_file

TICKET_SUFFIXES = (".toml", ".json")
NOTICE = ".error.txt"
# Tickets and their supporting files, which are never artwork.
_SUPPORT_SUFFIXES = (*TICKET_SUFFIXES, ".csv", ".icc", ".icm", ".npy", ".cgats", NOTICE)


def is_support(name: str) -> bool:
    """Returns whether this names a ticket or a ticket's supporting file, and so is never artwork."""
    return name.lower().endswith(_SUPPORT_SUFFIXES)


def find(files: dict[str, Path], *stems: str) -> Path | None:
    """Returns the first ticket file with one of these stems. `files` are by lower-case name."""
    names = (f"{stem.lower()}{suffix}" for stem in stems for suffix in TICKET_SUFFIXES)
    return next((files[name] for name in names if name in files), None)


def sidecar_of(artwork: Path, files: dict[str, Path]) -> Path | None:
    """Returns the artwork's own ticket file, if any: `poster.pdf.toml`, or else `poster.toml`.

    Artwork named `ticket.pdf` does not take the folder's ticket as its sidecar.
    """
    return find(files, *(stem for stem in (artwork.name, artwork.stem) if stem.lower() != "ticket"))


def read(path: Path | None, root: Path) -> dict[str, Any]:
    """Returns a ticket file's values, after checking that each file it names exists inside `root`.

    Whoever can write to the folder must not get the watcher to upload a file from outside it.
    """
    values = read_ticket_file(path) if path else {}
    for key, named in named_files(values).items():
        if not named.resolve().is_relative_to(root.resolve()):
            raise conflict(key, f"{named.name} is outside the hot folder; copy it in, or use {STORED}NAME")
        if not os.path.isfile(named):
            raise conflict(key, f"there is no file {named.name}; put it beside the ticket")
    return values


def post_notice(ticket: Path, error: TicketError | None) -> None:
    """Writes a notice beside a ticket that says why its files are held; with no error, removes the notice."""
    notice = ticket.with_name(ticket.name + NOTICE)
    text = (
        error
        and f"Files are held, as {ticket.name} cannot be used:\n\n{error}\n\nFix it, and they will be processed.\n"
    )
    if text and not notice.is_symlink() and notice.is_file() and notice.read_text("utf-8", "replace") == text:
        return
    notice.unlink(missing_ok=True)
    if text:
        with notice.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
