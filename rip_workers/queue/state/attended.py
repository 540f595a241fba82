"""Which deliveries a person must start page by page, since a laser must not run unattended."""

from contextlib import suppress

from rip_workers.base.errors import TicketError
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.base import Printer
from rip_workers.deliver.folder import Folder
from rip_workers.deliver.guard import Allowlist
from rip_workers.ticket import Ticket

START_SECONDS = 60  # a start lapses if the page has not begun by then, since the person may have left


def is_attended(printer: Printer, ticket: Ticket) -> bool:
    """Returns whether each page waits for a person. A laser's files in a folder start nothing, and so do not wait."""
    return printer.is_attended or (ticket.file_format.machine == "laser" and not isinstance(printer, Folder))


def is_attended_at(uri: str, ticket: Ticket) -> bool:
    """Returns the same for an address. Only a laser's job is looked at, since a path may be slow to reach."""
    with suppress(TicketError, OSError):  # the delivery reports a bad address
        return ticket.file_format.machine == "laser" and is_attended(printer_at(uri, Allowlist()), ticket)
    return False
