"""Routes for tickets, and for the presets and stored files that the server keeps by name."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import StreamingResponse

from rip_api.http import schemas
from rip_api.http.common import BINARY, PLAIN_TEXT, Services, body_schema
from rip_api.http.downloads import ANY_FILE, attachment
from rip_api.http.upload import body_chunks
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.names import safe_name
from rip_workers.base.text.files import decode, parse_document
from rip_workers.fields.types import conflict
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import printers
from rip_workers.queue.printing.tickets import resolve_ticket, stored_file, with_presets
from rip_workers.store import assets
from rip_workers.ticket import Ticket, fitting, presets, resolve
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.model import plain_keys
from rip_workers.ticket.sections.job import NAME

router = APIRouter(prefix="/api/v1", tags=["tickets, presets and profiles"])
Name = Annotated[str, Path(pattern=NAME, max_length=64)]
MAX_PROFILE_BYTES = 64 * 2**20
TICKET_BODY = body_schema("application/json", {"type": "object", "examples": [{"dpi": "1200x600", "bits": 2}]})


def posted_document(request: Request, what: str) -> dict[str, Any]:
    return parse_document(decode(b"".join(body_chunks(request, limit=MAX_TICKET_BYTES)), what), what)


def posted_values(request: Request) -> dict[str, Any]:
    return plain_keys(posted_document(request, "ticket"))


def require_storable(services: Services, ticket: Ticket, what: str) -> None:
    """Raises TicketError if a ticket cannot be stored for all users: it has a password, or names an unstored file."""
    if ticket.password:
        raise conflict("password", f"a {what} is shown to every user, so it cannot hold one")
    for key, value in ticket.files().items():
        stored_file(services, key, value)


def posted_ticket(request: Request, services: Services) -> Ticket:
    return resolve_ticket(services, posted_values(request))


@router.post("/tickets/check", openapi_extra=TICKET_BODY)
def check_ticket(request: Request, services: Services) -> dict[str, Any]:
    """The ticket with its preset and defaults filled in, or 422 with what is wrong."""
    ticket = posted_ticket(request, services)
    for key, value in ticket.files().items():
        if value.startswith(resolve.STORED):
            stored_file(services, key, value)
    return ticket.as_json()


@router.get("/presets")
def list_presets(services: Services) -> list[schemas.Preset]:
    with services.database.read() as connection:
        stored = [assets.load(connection, "preset", row.name) for row in assets.listing(connection, "preset")]
    return [
        *(
            schemas.Preset(name=name, description=text, built_in=True, ticket=presets.preset_values(name))
            for name, text in presets.descriptions().items()
        ),
        *(
            schemas.Preset(name=row.name, description="", built_in=False, ticket=json.loads(row.content))
            for row in stored
        ),
    ]


@router.put("/presets/{name}", status_code=204, openapi_extra=TICKET_BODY)
def save_preset(
    name: Name,
    request: Request,
    services: Services,
    keep_printer: Annotated[bool, Query(description="With false, the `printer` only serves to check it.")] = True,
) -> None:
    """Keep a ticket, so that others can name it as their `preset`."""
    if name.lower() in presets.descriptions():
        raise Conflict(f"{name!r} is a built-in preset; choose another name")
    values = with_presets(services, posted_values(request)).values
    ticket = resolve_ticket(services, values)
    require_storable(services, ticket, "preset")
    given = {key: value for key, value in ticket.as_json().items() if key in values}  # not those of its printer
    if not keep_printer:
        given.pop("printer", None)
    with services.database.write() as connection:
        assets.save(connection, "preset", name, content=json.dumps(given).encode(), file_name=f"{name}.json")


@router.delete("/presets/{name}", status_code=204)
def delete_preset(name: Name, services: Services) -> None:
    with services.database.write() as connection:
        assets.remove(connection, "preset", name)


@router.get("/profiles")
def list_profiles(services: Services) -> list[schemas.Profile]:
    users = [(f"preset {preset.name}", preset.ticket) for preset in list_presets(services) if not preset.built_in]
    with services.database.read() as connection:
        users += [(f"printer {printer.name}", printer.ticket) for printer in printers.listing(connection)]
        stored = assets.listing(connection, "profile", head=fitting.HEAD_BYTES)
    return [
        schemas.Profile(
            **row._mapping,
            fits=fitting.keys_for(row.head),
            used_by=[user for user, ticket in users if resolve.STORED + row.name in ticket.values()],
        )
        for row in stored
    ]


@router.put(
    "/profiles/{name}",
    status_code=204,
    openapi_extra=body_schema("application/octet-stream", BINARY),
)
def save_profile(
    name: Name,
    request: Request,
    services: Services,
    file_name: Annotated[str, Query(pattern=PLAIN_TEXT, max_length=200, description="The file's own name.")] = "",
) -> None:
    """Keep any file that a ticket can name. A ticket then gives it as `stored:NAME`, and each job takes a copy."""
    content = b"".join(body_chunks(request, limit=MAX_PROFILE_BYTES))
    if not content:
        raise TicketError(keyed("the file is empty; {send it as it is, as `curl -T FILE` does}"))
    with services.database.write() as connection:
        assets.save(connection, "profile", name, content=content, file_name=safe_name(file_name or name))


@router.get("/profiles/{name}", response_class=StreamingResponse, responses=ANY_FILE)
def get_profile(name: Name, services: Services) -> StreamingResponse:
    with services.database.read() as connection:
        stored = assets.load(connection, "profile", name)
    return attachment(stored.file_name, iter([stored.content]))


@router.delete("/profiles/{name}", status_code=204)
def delete_profile(name: Name, services: Services) -> None:
    with services.database.write() as connection:
        assets.remove(connection, "profile", name)
