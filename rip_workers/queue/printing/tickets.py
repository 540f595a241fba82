"""Works out a job's ticket on a server, from its own keys, its preset and its printer."""

import json
from typing import Any

from sqlalchemy import Connection

from rip_workers.base.names import base_name, printable
from rip_workers.deliver.address import takes_only_hpgl
from rip_workers.fields.types import conflict
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.store import assets
from rip_workers.store.queries import NotFound, Record
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import with_preset
from rip_workers.ticket.presets import preset_values
from rip_workers.ticket.resolve import STORED, Values

PAPER = "media-default", "media-ready"  # the abilities that say which paper an IPP printer holds


def _stored_preset(connection: Connection, name: object, *, has_printer: bool = False) -> Values | None:
    """Returns a stored preset's keys. Those that it took from a printer are left out for a job that has one."""
    row = None if name is None else assets.find(connection, "preset", base_name(str(name)))
    if not row:
        return None
    values = json.loads(row.content)
    inherited = row.inherited or () if has_printer or values.get("printer") else ()
    return {key: value for key, value in values.items() if key not in inherited}


def with_presets(services: Services, values: Values) -> Merged:
    """Returns the values merged over the preset that they name, which may be stored or built in."""

    def find_preset(name: str) -> Values:
        with services.database.read() as connection:
            stored = _stored_preset(connection, name, has_printer=bool(values.get("printer")))
        return preset_values(name) if stored is None else stored

    return with_preset(values, find_preset)


def setup_of(connection: Connection, printer: Record) -> dict[str, Any]:
    """Returns what a job records of its printer in `made_for`, to tell later whether that has changed.

    `ticket` is the printer's own, `preset` the stored preset that this names, and `paper` what an IPP printer holds.
    """
    paper = [(printer.abilities or {}).get(name) for name in PAPER]
    return {
        "ticket": printer.ticket,
        "preset": _stored_preset(connection, printer.ticket.get("preset")),
        "paper": paper if printers.is_ipp(printer.uri) else None,
    }


def printer_of(connection: Connection, job: Merged) -> Record | None:
    """Returns the printer that a job's values name, or None if they name none."""
    name = job.values.get("printer")
    try:
        return printers.get(connection, printable(name)) if isinstance(name, str) else None
    except NotFound as error:
        raise conflict("printer", error.notice.message) from None


def over_printer(services: Services, job: Merged, printer: Record | None) -> Ticket:
    """Returns the ticket of a job's values over its printer's. Raises Refused if the printer cannot take it."""
    if not printer:
        return Ticket.from_merged(job)
    # A job's calibration overrides the gamma of its printer's preset. Overrides by the printer's own keys were reported
    # when the printer was saved, and are not repeated for every job.
    measured = {key: job.values[key] for key in ("calibration", "linearise") if key in job.values}
    own = with_presets(services, printer.ticket | measured)
    notices = [notice for notice in own.notices if not measured.keys().isdisjoint(notice.keys)]
    needs_hpgl = printer.cutter and {**own.values, **job.values}.get("cut") and takes_only_hpgl(printer.cutter)
    values = {"cut_format": "hpgl", **own.values} if needs_hpgl else own.values
    ticket = printers.ticket_for(printer.uri, printer.abilities, values, Merged(job.values, (*job.notices, *notices)))
    if needs_hpgl and ticket.cut and ticket.cut_format != "hpgl":
        raise conflict("cut_format", f"the cutter of {printer.name} takes only hpgl; give that, or the cutter a folder")
    printers.require_supported(printer.uri, printer.abilities, ticket)
    return ticket


def resolve_ticket(services: Services, values: Values) -> Ticket:
    """Returns the validated ticket, with the keys of its preset and of its printer."""
    job = with_presets(services, values)
    with services.database.read() as connection:
        printer = printer_of(connection, job)
    return over_printer(services, job, printer)


def stored_file(services: Services, key: str, value: str) -> Record:
    """Returns the stored file that a ticket's value names as `stored:NAME`.

    This is for a file key whose file was not uploaded. Any other value is refused, and is never read as a path.
    """
    if not value.startswith(STORED):
        raise conflict(key, f"a server opens no path; upload the file as the form field {key!r}, or give {STORED}NAME")
    try:
        with services.database.read() as connection:
            return assets.load(connection, "profile", base_name(value.removeprefix(STORED)))
    except NotFound as error:
        raise conflict(key, error.notice.message) from None
