"""From the ticket flags that were given to a ticket."""

import os
from pathlib import Path
from typing import Any

from rip_api.cli.console import complain
from rip_workers.ticket import Ticket
from rip_workers.ticket.resolve import merge, read_ticket_file, require_files


def ticket_values(given: dict[str, Any]) -> dict[str, Any]:
    """The flags over the keys of the file that `ticket_file` names."""
    flags = dict(given)
    path = flags.pop("ticket_file", None)
    if not (from_file := read_ticket_file(Path(path)) if path else {}) and path:
        complain("warning", f"{path} holds no keys, so it changes nothing")
    from_environment = {"password": password} if (password := os.environ.get("RIP_PDF_PASSWORD")) else {}
    return merge(from_environment, from_file, flags)


def resolved_ticket(given: dict[str, Any]) -> Ticket:
    ticket = Ticket(**ticket_values(given))
    require_files(ticket)
    return ticket
