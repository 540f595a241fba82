"""Finds why a printer, as it is set up, can print nothing."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, key_message, keyed
from rip_workers.base.names import base_name
from rip_workers.base.units import to_dots, to_millimetres
from rip_workers.deliver.address import printer_at
from rip_workers.fields.paper import paper_size
from rip_workers.queue.printing import printers, tickets
from rip_workers.queue.services import Services
from rip_workers.store import assets
from rip_workers.store.queries import Record
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.resolve import STORED, Values

_ICC_SPACE = slice(16, 20)  # where a profile's header names its colour space


def of_printer(services: Services, printer: Record) -> list[Message]:
    """Returns what would refuse or fail every job that has no keys of its own. The printer is not contacted."""
    try:
        own = tickets.with_presets(services, printer.ticket).values
    except TicketError as error:
        return [_gone_preset(printer.ticket.get("preset")) if "preset" in error.fields else error.notice.message]
    return of_setup(services, printer.uri, printer.abilities, own)


def _gone_preset(name: object) -> Message:
    return keyed("its preset {!r} is gone; store it again, or choose another {preset}", name)


def of_setup(services: Services, uri: str, abilities: Any, own: Values) -> list[Message]:
    """Returns the problems that a printer would have with this address, and these keys with those of its preset."""
    try:
        ticket = printers.ticket_for(uri, abilities, own, Merged({}))
    except TicketError as error:
        return [error.notice.message]
    found = []
    try:
        printers.require_supported(uri, abilities, ticket)
        path = uri.removeprefix("file://")
        if path.startswith("/dev/") and Path(path).is_char_device():
            printer_at(uri, services.allowlist).require(ticket)
    except TicketError as error:
        found.append(error.notice.message)
    except OSError:
        pass  # a delivery reports a device that cannot be reached
    return [*found, *of_ticket(services, ticket, ticket.files())]


def of_ticket(services: Services, ticket: Ticket, stored: Mapping[str, str]) -> list[Message]:
    """Returns what would fail any artwork with this ticket. `stored` are the stored files to check, by key."""
    return [*_of_width(ticket), *_of_files(services, ticket, stored)]


def _of_width(ticket: Ticket) -> Iterator[Message]:
    widest = ticket.file_format.widest and (getattr(ticket, "head_dots", None) or ticket.file_format.widest)
    if widest and ticket.media and not ticket.frame:
        width = paper_size(ticket.media)[0]
        if to_dots(width, ticket.dpi.x) > widest:
            yield keyed(
                "the labels are {}mm wide, and the head prints {}mm; give a narrower {media}, or correct {head_dots}",
                f"{width:.1f}",
                f"{to_millimetres(widest, ticket.dpi.x):.1f}",
            )


def _of_files(services: Services, ticket: Ticket, stored: Mapping[str, str]) -> Iterator[Message]:
    if not stored:
        return
    with services.database.read() as connection:
        heads = {row.name: bytes(row.head) for row in assets.listing(connection, "profile", head=_ICC_SPACE.stop)}
    for key, value in stored.items():
        name = base_name(value.removeprefix(STORED))
        if name not in heads:
            yield keyed("the stored file {!r} is gone; store it again, or change {}", name, key_message(key))
        elif key == "output_profile":
            yield from of_profile(heads[name], name, ticket)


def of_profile(head: bytes, name: str, ticket: Ticket) -> Iterator[Message]:
    """Yields why an ICC profile that starts with `head` cannot be this ticket's `output_profile`."""
    space = head[_ICC_SPACE]
    if ticket.makes_meshes:
        return
    if space == b"GRAY" and not ticket.inks.is_grey:
        yield keyed("the profile {!r} is grey, and the inks are not; give a CMYK {output_profile}", name)
    elif space not in (b"GRAY", b"CMYK"):
        yield keyed("{!r} is neither a CMYK nor a grey profile; change {output_profile}", name)
