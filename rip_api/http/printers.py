"""Routes for the printers that a server delivers to."""

import io
import json
import time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

from rip_api.http import schemas
from rip_api.http.common import Services, body_schema, source_of
from rip_api.http.conditions import BasedOn, IdempotencyKey, Once
from rip_api.http.jobs import accepted_job
from rip_api.http.library import Name, posted_document
from rip_api.http.own_address import own_address
from rip_api.http.printer_schemas import Printer, PrinterChange, PrinterSetup, SavedPrinter
from rip_api.http.roles import allow
from rip_api.http.wording import worded, wording
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import listed
from rip_workers.calibrate.targets.channels import channel_page
from rip_workers.deliver.address import without_password
from rip_workers.fields.types import conflict
from rip_workers.queue.intake import ARTWORK, Intake
from rip_workers.queue.printing import library, printers, problems, references, remaking
from rip_workers.queue.printing.testpage import make_test_page
from rip_workers.queue.printing.tickets import resolve_ticket, with_presets
from rip_workers.queue.state import sheets
from rip_workers.store.queries import Record
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_keys
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.sharing import can_be_collected
from rip_workers.ticket.typed import plain_keys

router = APIRouter(prefix="/api/v1/printers", tags=["printers"])
_IDENTIFIED_SECONDS = 60
Strict = Annotated[bool, Query(description="Refuse a printer that would have `problems`.")]


@router.get("")
@allow("sender")
def list_printers(services: Services) -> list[Printer]:
    with services.database.read() as connection:
        found, holders = printers.listing(connection), references.holders(connection)
    return [_shown(services, printer, holders) for printer in found]


@router.get("/{name}")
@allow("sender")
def get_printer(name: Name, services: Services) -> Printer:
    with services.database.read() as connection:
        printer, holders = printers.get(connection, name), references.holders(connection)
    return _shown(services, printer, holders)


def _shown(services: Services, printer: Record, holders: list[references.Holder]) -> Printer:
    with services.database.read() as connection:
        counts, collected = (
            printers.open_deliveries(connection, printer.name),
            sheets.count_unplaced(connection, printer.name),
        )
    reason = printers.wait_reason(printer)
    is_identified = time.time() - (printer.identified or 0) < _IDENTIFIED_SECONDS
    return Printer(
        **{**printer._mapping, "uri": without_password(printer.uri), "identified": is_identified},
        ipp_uri=own_address().of_printer(printer.name),
        reason=reason and worded(reason),
        jobs=counts,
        collected=collected,
        version=printers.version_of(printer),
        used_by=[*map(str, references.users_of(holders, "printer", printer.name))],
        backing_off=printer.retry_at > 0,
        problems=[worded(message) for message in problems.of_printer(services, printer)],
    )


@router.put("/{name}", openapi_extra=body_schema("application/json", PrinterSetup.model_json_schema()))
@allow("admin", "saved the printer")
def save_printer(
    name: Name, request: Request, services: Services, once: Once, based_on: BasedOn, strict: Strict = False
) -> SavedPrinter:
    """Add or replace a printer. It must lie within RIP_PRINTER_NETWORKS or RIP_PRINTER_FOLDERS."""
    try:
        setup = PrinterSetup(**posted_document(request, "printer"))
    except ValidationError as error:
        raise _bad_body(error, 'a printer is {"uri": "socket://HOST:9100", "ticket": {...}}') from None
    with services.database.read() as connection:
        old = printers.find(connection, name)
    return _save(services, name, setup, old, once=once, based_on=based_on, is_strict=strict)


@router.patch("/{name}", openapi_extra=body_schema("application/json", PrinterChange.model_json_schema()))
@allow("admin", "changed the printer")
def change_printer(
    name: Name, request: Request, services: Services, once: Once, based_on: BasedOn, strict: Strict = False
) -> SavedPrinter:
    """Change only what is given."""
    try:
        change = PrinterChange(**posted_document(request, "change"))
    except ValidationError as error:
        names = ", ".join(f'"{name}"' for name in PrinterChange.model_fields)
        raise _bad_body(error, f"a change has any of {names}") from None
    with services.database.read() as connection:
        old = printers.get(connection, name)
    given, cleared = plain_keys(change.ticket), plain_keys(dict.fromkeys(change.clear))
    for key in cleared:
        if key in given:
            raise conflict(key, "it is both given and cleared; do one of the two")
        if key not in (*Ticket.model_fields, "preset", *old.ticket):
            raise TicketError(f"there is no key {key!r} to clear; the printer has {', '.join(old.ticket) or 'none'}")
    kept = {field: getattr(old, field) for field in PrinterSetup.model_fields} | {"uri": without_password(old.uri)}
    ticket = {key: value for key, value in old.ticket.items() if key not in cleared} | given
    kept |= {"collect": change.collect} if "collect" in change.model_fields_set else {}
    setup = PrinterSetup(**kept | change.model_dump(exclude={"clear"}, exclude_none=True) | {"ticket": ticket})
    return _save(services, name, setup, old, once=once, based_on=based_on or printers.version_of(old), is_strict=strict)


def _bad_body(error: ValidationError, shape: str) -> TicketError:
    """Returns the error that says what is wrong with a field's value, or else what shape the body has."""
    for fault in error.errors():
        if fault["type"] == "value_error":
            field, message = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            return TicketError(f"{field}: {message}", fields={field: message})
    return TicketError(f"{shape}; check the body")


def _save(
    services: Services,
    name: str,
    setup: PrinterSetup,
    old: Record | None,
    *,
    once: Once,
    based_on: str | None,
    is_strict: bool,
) -> SavedPrinter:
    own = plain_keys(setup.ticket)
    try:
        uri = printers.with_kept_password(setup.uri, old.uri if old else "")
        columns = printers.examine(services, uri) | setup.model_dump(include={"hold", "pass_through", "open_to"})
    except TicketError as error:
        raise TicketError(error.notice.message, fields={"uri": error.notice.message}) from None
    columns |= printers.examine_cutter(services, setup.cutter)
    values, displaced = with_presets(services, own)
    ticket = printers.ticket_for(uri, columns["abilities"], values, Merged({}))
    if ticket.printer:
        raise conflict("printer", "a printer's own ticket cannot name a printer; drop it")
    columns["collect"] = setup.collect and setup.collect.model_dump(exclude_none=True)
    if setup.collect and not can_be_collected(ticket):
        message = keyed("only jobs on a {roll} or a {sheet} can be collected; give the printer one of those")
        raise TicketError(message, fields={"collect": message})
    library.require_storable(services, ticket, "printer")
    abilities = columns["abilities"] or (old.abilities if old and old.uri == uri else None)
    for problem in problems.of_setup(services, uri, abilities, values) if is_strict else ():
        raise TicketError("it is not saved, since it could not print: " + problem)
    columns["ticket"] = json.loads(json.dumps(own, default=str))
    with once:
        printers.save(services, name, columns, based_on=based_on)
    remaking.update_waiting(services, name)
    notices = listed([*displaced, *idle_keys(ticket)], wording())
    dropped = [key for key in (old.ticket if old else ()) if key not in own]
    return SavedPrinter(**get_printer(name, services).model_dump(), **notices, dropped=dropped)


@router.post("/{name}/rename")
@allow("admin", "renamed the printer")
def rename_printer(name: Name, to: schemas.Rename, request: Request, services: Services, once: Once) -> Printer:
    """The presets and jobs that name it follow."""
    with once:
        references.rename(services, "printer", name, to.name)
    request.state.subject = f"{name} to {to.name}"
    return get_printer(to.name, services)


@router.delete("/{name}", status_code=204)
@allow("admin", "deleted the printer")
def delete_printer(name: Name, services: Services, once: Once) -> None:
    """Remove the printer. Its waiting deliveries fail, keep their files, and can be moved to another."""
    with once:
        printers.remove(services, name)


@router.post("/{name}/pause")
@allow("operator", "paused the printer")
def pause(name: Name, services: Services) -> Printer:
    """Stop sending to the printer. Its jobs are still processed."""
    printers.set_paused(services, name, True)
    return get_printer(name, services)


@router.post("/{name}/resume")
@allow("operator", "resumed the printer")
def resume(name: Name, services: Services) -> Printer:
    """Let its jobs go on, after a pause or after it has broken off a job."""
    printers.set_paused(services, name, False)
    return get_printer(name, services)


@router.post("/{name}/test", status_code=202)
@allow("operator")
def print_test(
    name: Name, request: Request, response: Response, services: Services, idempotency_key: IdempotencyKey = None
) -> schemas.Job:
    """Queue a test print, ahead of the printer's other jobs. An Epson's shows which channel is which."""
    get_printer(name, services)
    values = {"printer": name, "priority": 0, "copies": 1, "crop": "off", "pages": "1", "cut": ""}
    ticket, user = resolve_ticket(services, values), request.state.user
    page, keys = channel_page(ticket) if ticket.format == "epson" else (make_test_page(ticket), {})
    with Intake(
        services, idempotency_key=idempotency_key or None, source=source_of(request), owner=user.name, may_collect=False
    ) as intake:
        intake.add(ARTWORK, "Test print.ps", io.BytesIO(page))
        job = intake.accept(values | keys)
    return accepted_job(services, response, job, is_repeat=intake.is_repeat(job))
