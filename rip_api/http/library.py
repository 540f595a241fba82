"""Routes for tickets, and for the presets and stored files that the server keeps by name."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import StreamingResponse

from rip_api.http import schemas
from rip_api.http.common import BINARY, PLAIN_TEXT, Services, body_schema
from rip_api.http.conditions import BasedOn, Once
from rip_api.http.downloads import ANY_FILE, attachment
from rip_api.http.roles import allow
from rip_api.http.upload import body_chunks
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.names import safe_name
from rip_workers.base.text.files import decode, parse_document
from rip_workers.queue.printing import library, references
from rip_workers.queue.printing.tickets import resolve_ticket, stored_file
from rip_workers.store import assets
from rip_workers.ticket import Ticket, fitting, presets, resolve
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.formats import models_of
from rip_workers.ticket.sections.job import NAME
from rip_workers.ticket.sections.output import FormatName
from rip_workers.ticket.typed import plain_keys

router = APIRouter(prefix="/api/v1", tags=["tickets, presets and profiles"])
Name = Annotated[str, Path(pattern=NAME, max_length=64)]
MAX_PROFILE_BYTES = 64 * 2**20
TICKET_BODY = body_schema("application/json", {"type": "object", "examples": [{"dpi": "1200x600", "bits": 2}]})


def posted_document(request: Request, what: str) -> dict[str, Any]:
    return parse_document(decode(b"".join(body_chunks(request, limit=MAX_TICKET_BYTES)), what), what)


def posted_values(request: Request) -> dict[str, Any]:
    return plain_keys(posted_document(request, "ticket"))


def posted_ticket(request: Request, services: Services) -> Ticket:
    return resolve_ticket(services, posted_values(request))


@router.post("/tickets/check", openapi_extra=TICKET_BODY)
@allow("sender")
def check_ticket(request: Request, services: Services) -> dict[str, Any]:
    """The ticket with its preset and defaults filled in, or 422 with what is wrong."""
    ticket = posted_ticket(request, services)
    for key, value in ticket.files().items():
        if value.startswith(resolve.STORED):
            stored_file(services, key, value)
    return ticket.as_json()


@router.get("/models")
@allow("sender")
def list_models(
    format: Annotated[FormatName, Query(description="The format whose models to list.")],
) -> list[schemas.MachineModel]:
    """The printers that the key `model` can name, with what each takes."""
    return [schemas.MachineModel(**model) for model in models_of(format)]


def _users(holders: list[references.Holder], kind: references.Kind, name: str) -> list[str]:
    return [*map(str, references.users_of(holders, kind, name))]


@router.get("/presets")
@allow("sender")
def list_presets(services: Services) -> list[schemas.Preset]:
    with services.database.read() as connection:
        stored, holders = assets.presets(connection), references.holders(connection)
    found: list[dict[str, Any]] = [
        {"name": name, "description": text, "built_in": True, "ticket": presets.preset_values(name)}
        for name, text in presets.descriptions().items()
    ]
    for row in stored:
        own = {"ticket": json.loads(row.content), "inherited": row.inherited or [], "version": library.version_of(row)}
        found.append({"name": row.name, "description": "", "built_in": False, **own})
    return [schemas.Preset(**each, used_by=_users(holders, "preset", each["name"])) for each in found]


@router.put("/presets/{name}", status_code=204, openapi_extra=TICKET_BODY)
@allow("admin", "saved the preset")
def save_preset(
    name: Name,
    request: Request,
    services: Services,
    once: Once,
    based_on: BasedOn,
    keep_printer: Annotated[
        bool, Query(description="With false, it names no printer, and has this one's keys as `inherited`.")
    ] = True,
    inherited: Annotated[list[str] | None, Query(description="Keys that count only for a job with no printer.")] = None,
    strict: Annotated[bool, Query(description="Refuse if a printer that uses it could then not print.")] = False,
) -> None:
    """Keep a ticket, so that others can name it as their `preset`."""
    values = posted_values(request)
    weak = [key for key in inherited or () if key in values]
    with once:
        library.save_preset(
            services, name, values, keep_printer=keep_printer, inherited=weak, based_on=based_on, is_strict=strict
        )


@router.post("/presets/{name}/rename", status_code=204)
@allow("admin", "renamed the preset")
def rename_preset(name: Name, to: schemas.Rename, services: Services, once: Once) -> None:
    """The printers and jobs that name it follow."""
    with once:
        references.rename(services, "preset", name, to.name)


@router.delete("/presets/{name}", status_code=204)
@allow("admin", "deleted the preset")
def delete_preset(name: Name, services: Services, once: Once) -> None:
    with once:
        library.remove(services, "preset", name)


@router.get("/profiles")
@allow("sender")
def list_profiles(services: Services) -> list[schemas.Profile]:
    with services.database.read() as connection:
        holders = references.holders(connection)
        stored = assets.listing(connection, "profile", head=fitting.HEAD_BYTES)
    return [
        schemas.Profile(
            **row._mapping,
            version=library.version_of(row),
            fits=fitting.keys_for(row.head),
            used_by=_users(holders, "profile", row.name),
        )
        for row in stored
    ]


@router.put(
    "/profiles/{name}",
    status_code=204,
    openapi_extra=body_schema("application/octet-stream", BINARY),
)
@allow("admin", "stored the file")
def save_profile(
    name: Name,
    request: Request,
    services: Services,
    once: Once,
    based_on: BasedOn,
    file_name: Annotated[str, Query(pattern=PLAIN_TEXT, max_length=200, description="The file's own name.")] = "",
) -> None:
    """Keep any file that a ticket can name. A ticket then gives it as `stored:NAME`, and each job takes a copy.

    A file that is in use is replaced only by one that its printers and presets can use.
    """
    content = b"".join(body_chunks(request, limit=MAX_PROFILE_BYTES))
    if not content:
        raise TicketError(keyed("the file is empty; {send it as it is, as `curl -T FILE` does}"))
    with once:
        library.save_file(services, name, content, file_name=safe_name(file_name or name), based_on=based_on)


@router.post("/profiles/{name}/rename", status_code=204)
@allow("admin", "renamed the stored file")
def rename_profile(name: Name, to: schemas.Rename, services: Services, once: Once) -> None:
    """The printers, presets and jobs that name it follow."""
    with once:
        references.rename(services, "profile", name, to.name)


@router.get("/profiles/{name}", response_class=StreamingResponse, responses=ANY_FILE)
@allow("operator")
def get_profile(name: Name, services: Services) -> StreamingResponse:
    with services.database.read() as connection:
        stored = assets.load(connection, "profile", name)
    return attachment(stored.file_name, iter([stored.content]))


@router.delete("/profiles/{name}", status_code=204)
@allow("admin", "deleted the stored file")
def delete_profile(name: Name, services: Services, once: Once) -> None:
    with once:
        library.remove(services, "profile", name)
