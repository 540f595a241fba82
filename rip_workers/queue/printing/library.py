"""Saving and deleting the presets and files that a server keeps by name, with the checks that their users need."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from rip_workers.base.errors import RipError, TicketError
from rip_workers.base.messages import Message, key_message, keyed
from rip_workers.base.scratch import scratch_folder
from rip_workers.fields.inkset import parse_inks
from rip_workers.fields.types import conflict
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import printers, problems, references, tickets, versions
from rip_workers.queue.services import Services
from rip_workers.queue.state import repeats
from rip_workers.store import assets
from rip_workers.store.queries import Record
from rip_workers.ticket import Ticket, fitting
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import one_job_keys, with_preset
from rip_workers.ticket.resolve import Values


def version_of(stored: Record) -> str:
    """Returns the version of a preset or a stored file."""
    return versions.digest([stored.saved, stored.file_name])


def require_storable(services: Services, ticket: Ticket, what: str) -> None:
    """Raises TicketError if a ticket cannot be stored for all users: it has a password, or names an unstored file."""
    if ticket.password:
        raise conflict("password", f"a {what} is shown to every user, so it cannot hold one")
    for key, value in ticket.files().items():
        tickets.stored_file(services, key, value)


def save_preset(
    services: Services,
    name: str,
    given: Values,
    *,
    keep_printer: bool = True,
    inherited: Sequence[str] = (),
    based_on: str | None = None,
    is_strict: bool = False,
) -> None:
    """Stores a ticket as a preset. Its `inherited` keys count only for a job that has no printer.

    Without `keep_printer`, the keys of the ticket's printer become such keys. With `is_strict`, raises Conflict if a
    printer that uses the preset could then not print.
    """
    references.require_own_name(name)
    values = tickets.with_presets(services, given).values
    ticket = tickets.resolve_ticket(services, values)
    require_storable(services, ticket, "preset")
    kept = set(values)
    if ticket.printer and not keep_printer:
        inherited = sorted(ticket.model_fields_set - kept - {*one_job_keys(), *ticket.from_model})
        kept = {*kept, *inherited} - {"printer"}
    stored = {key: value for key, value in ticket.as_json().items() if key in kept}
    if "inks" in stored and ("inks" in values or not ticket.inks.is_own):
        # Without the plates that white and varnish have added, which must go when those do.
        stored["inks"] = str(parse_inks(values["inks"]) if "inks" in values else ticket.inks_without_coats)
    if stored.get("media", "") is None and values.get("media"):  # a roll's own name, which has become the `stock`
        stored["media"] = values["media"]
    if is_strict:
        _require_fit_for_printers(services, name, stored)
    _save(services, "preset", name, json.dumps(stored).encode(), f"{name}.json", based_on, inherited)


def _require_fit_for_printers(services: Services, name: str, preset: Values) -> None:
    with services.database.read() as connection:
        users = [row for row in printers.listing(connection) if references.keys_naming(row.ticket, "preset", name)]
    for printer in users:
        own = with_preset(printer.ticket, lambda _: preset).values
        before = problems.of_printer(services, printer)
        for problem in problems.of_setup(services, printer.uri, printer.abilities, own):
            if problem not in before:
                raise Conflict(keyed("the printer {} uses this preset, and could not print: {}", printer.name, problem))


def save_file(services: Services, name: str, content: bytes, *, file_name: str, based_on: str | None = None) -> None:
    """Stores a file. Raises Conflict if a printer or a preset uses it, and could not use this one in its place."""
    with services.database.read() as connection:
        old = assets.find(connection, "profile", name)
        users = references.users_of(references.holders(connection), "profile", name)
    for user in users:
        for key, ticket in _uses(services, user, name):
            fault = _misfit(services, key, ticket, content, file_name)
            if fault and not (old and _misfit(services, key, ticket, bytes(old.content), old.file_name)):
                raise Conflict(
                    keyed(
                        "{} is not replaced, since the {} uses it as {}: {}", name, str(user), key_message(key), fault
                    )
                )
    _save(services, "profile", name, content, file_name, based_on)


def _uses(services: Services, user: references.Holder, name: str) -> Iterator[tuple[str, Ticket]]:
    """Yields each key by which a printer or a preset names a stored file, with its whole ticket."""
    try:
        values = tickets.with_presets(services, user.ticket).values
        with services.database.read() as connection:
            printer = printers.find(connection, user.name) if user.kind == "printer" else None
        if printer:
            ticket = printers.ticket_for(printer.uri, printer.abilities, values, Merged({}))
        else:
            ticket = tickets.resolve_ticket(services, values)
    except TicketError:  # it is broken for another reason, but may be mended
        values, ticket = user.ticket, Ticket()
    for key in references.keys_naming(values, "profile", name):
        yield key, ticket


def _misfit(services: Services, key: str, ticket: Ticket, content: bytes, file_name: str) -> Message | None:
    """Returns why a file cannot serve as this key of the ticket, or None if it can."""
    if key == "output_profile":
        return next(problems.of_profile(content, file_name, ticket), None)
    if key not in ("calibration", "filaments", "stack_palette"):
        fits = key in fitting.keys_for(content[: fitting.HEAD_BYTES])
        return None if fits else Message.of(f"{file_name} is another kind of file; check that it is the right one")
    with scratch_folder(services.scratch) as folder:
        (folder / file_name).write_bytes(content)
        try:
            _read(key, ticket, folder / file_name)
        except RipError as error:
            return error.notice.message
    return None


def _read(key: str, ticket: Ticket, path: Path) -> None:
    """Reads a file of text as a job would. The readers load NumPy, which the API otherwise needs only to draw."""
    from rip_workers.press.files import calibration_of
    from rip_workers.relief.colour.filaments import read_filaments
    from rip_workers.relief.colour.palette_file import read_palette

    if key == "calibration":
        calibration_of(ticket.with_files({key: path}))
    elif key == "filaments":
        read_filaments(path, ticket.use_filaments)
    else:
        read_palette(path)


def _save(
    services: Services,
    kind: assets.Kind,
    name: str,
    content: bytes,
    file_name: str,
    based_on: str | None,
    inherited: Sequence[str] = (),
) -> None:
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        old = assets.find(connection, kind, name, lock=True)
        versions.require(based_on, version_of(old) if old else None, "preset" if kind == "preset" else "stored file")
        assets.save(connection, kind, name, content=content, file_name=file_name, inherited=inherited)


def remove(services: Services, kind: assets.Kind, name: str) -> None:
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        assets.remove(connection, kind, name)
