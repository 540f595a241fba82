"""Routes for the printers that a server delivers to."""

import io
import json

from fastapi import APIRouter, Request
from pydantic import ValidationError
from sqlalchemy import Connection

from rip_api.http import schemas
from rip_api.http.common import Services, body_schema, source_of
from rip_api.http.library import Name, posted_document, require_storable
from rip_api.http.wording import wording
from rip_workers.base.errors import TicketError
from rip_workers.base.notices import listed
from rip_workers.fields.types import conflict
from rip_workers.queue.intake import ARTWORK, Intake, resolve_ticket, with_presets
from rip_workers.queue.printing import printers
from rip_workers.queue.printing.testpage import make_test_page
from rip_workers.store.queries import Record
from rip_workers.ticket.idle import idle_keys
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import plain_keys

router = APIRouter(prefix="/api/v1/printers", tags=["printers"])


@router.get("")
def list_printers(services: Services) -> list[schemas.Printer]:
    with services.database.read() as connection:
        return [_shown(connection, printer) for printer in printers.listing(connection)]


@router.get("/{name}")
def get_printer(name: Name, services: Services) -> schemas.Printer:
    with services.database.read() as connection:
        return _shown(connection, printers.get(connection, name))


def _shown(connection: Connection, printer: Record) -> schemas.Printer:
    counts = printers.open_deliveries(connection, printer.name)
    return schemas.Printer(**printer._mapping, reason=printers.wait_reason(printer), jobs=counts)


@router.put("/{name}", openapi_extra=body_schema("application/json", schemas.PrinterSetup.model_json_schema()))
def save_printer(name: Name, request: Request, services: Services) -> schemas.SavedPrinter:
    """Add or change a printer. It must lie within RIP_PRINTER_NETWORKS or RIP_PRINTER_FOLDERS."""
    try:
        setup = schemas.PrinterSetup(**posted_document(request, "printer"))
    except ValidationError:
        raise TicketError('a printer is {"uri": "socket://HOST:9100", "ticket": {...}}; check the body') from None
    own = plain_keys(setup.ticket)
    try:
        columns = printers.examine(services, setup.uri) | {"hold": setup.hold}
    except TicketError as error:
        raise TicketError(str(error), fields={"uri": str(error)}) from None
    values, displaced = with_presets(services, own)
    ticket = printers.ticket_for(setup.uri, columns["abilities"], values, Merged({}))
    if ticket.printer:
        raise conflict("printer", "a printer's own ticket cannot name a printer; drop it")
    require_storable(services, ticket, "printer")
    printers.save(services, name, columns | {"ticket": json.loads(json.dumps(own, default=str))})
    notices = listed([*displaced, *idle_keys(ticket)], wording())
    return schemas.SavedPrinter(**get_printer(name, services).model_dump(), **notices)


@router.delete("/{name}", status_code=204)
def delete_printer(name: Name, services: Services) -> None:
    """Remove the printer. Its waiting deliveries fail, and keep their files."""
    printers.remove(services, name)


@router.post("/{name}/pause")
def pause(name: Name, services: Services) -> schemas.Printer:
    """Stop sending to the printer. Its jobs are still processed."""
    printers.set_paused(services, name, True)
    return get_printer(name, services)


@router.post("/{name}/resume")
def resume(name: Name, services: Services) -> schemas.Printer:
    printers.set_paused(services, name, False)
    return get_printer(name, services)


@router.post("/{name}/test", status_code=202)
def print_test(name: Name, request: Request, services: Services) -> schemas.Job:
    """Queue a test print, ahead of the printer's other jobs."""
    get_printer(name, services)
    values = {"printer": name, "priority": 0, "copies": 1, "crop": "off", "pages": "1", "cut": ""}
    with Intake(services, source=source_of(request)) as intake:
        intake.add(ARTWORK, "Test print.ps", io.BytesIO(make_test_page(resolve_ticket(services, values))))
        return schemas.Job.with_files(intake.accept(values), [])
