"""Routes that write calibration targets and read their scans. They keep nothing: the caller saves the profile."""

import base64
import shutil
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from rip_api.http.common import Services, body_schema, read_small, ticket_values
from rip_api.http.downloads import ANY_FILE, attachment, zipped
from rip_api.http.library import TICKET_BODY, posted_ticket
from rip_api.http.upload import Form
from rip_workers.base.errors import TicketError
from rip_workers.base.names import base_name, safe_name
from rip_workers.base.scratch import scratch_folder
from rip_workers.queue.intake import resolve_ticket, stored_file
from rip_workers.store.objects import CHUNK_BYTES
from rip_workers.ticket import Ticket

router = APIRouter(prefix="/api/v1/calibration", tags=["calibration"])
_one_at_a_time = threading.Lock()  # this is heavy work in the API's own process
_BINARY = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": _BINARY | {"description": "The scan; for tone, also a CSV or CGATS file."},
        "ticket": {"type": "string", "description": "The ticket that the target was printed with, as JSON text."},
        "profile": _BINARY | {"description": "For tone and spread: a profile to add to."},
        "key": _BINARY | {"description": "For palette: the stacks_key.json that came with the grid."},
    },
}


class Measured(BaseModel):
    profile: str = Field(description="The profile's file. PUT it to /api/v1/profiles/NAME to keep it.")
    summary: list[str]
    warnings: list[str]
    plot: str | None = Field(None, description="A PNG, in base64.")
    colours: list[str] = Field([], description="For a palette, each stack's measured colour.")


def _with_stored_files(services: Services, ticket: Ticket, folder: Path) -> Ticket:
    paths = {}
    for key, value in ticket.files().items():
        profile = stored_file(services, key, value)
        (folder / key).mkdir()
        paths[key] = folder / key / profile.file_name
        paths[key].write_bytes(profile.content)
    return ticket.with_files(paths)


@router.post("/targets", response_class=StreamingResponse, responses=ANY_FILE, openapi_extra=TICKET_BODY)
def targets(request: Request, services: Services) -> StreamingResponse:
    """A zip of the wedge and the dots as plates for this ticket; for a mesh format, of the grid of stacks."""
    return attachment("targets.zip", _targets(services, posted_ticket(request, services)))


def _targets(services: Services, ticket: Ticket) -> Iterator[bytes]:
    from rip_workers.calibrate.targets.write import write_targets
    from rip_workers.relief.measure.grid import write_grid

    with scratch_folder(services.scratch) as folder:
        with _one_at_a_time:
            ticket = _with_stored_files(services, ticket, folder)
            paths = (
                write_grid(ticket, folder=folder, warn=lambda _: None)
                if ticket.makes_meshes
                else write_targets(ticket, folder)
            )
        yield from zipped(((path.name, path.stat().st_size, _chunks(path)) for path in paths), time.time())


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(CHUNK_BYTES), b"")


@router.post("/{subject}", openapi_extra=body_schema("multipart/form-data", _FORM))
def measure(
    subject: Literal["tone", "spread", "palette"],
    request: Request,
    services: Services,
    linear: Annotated[bool, Query(description="The scan's values are linear light, not sRGB.")] = False,
) -> Measured:
    """Read a scan of the wedge (tone), of the dots (spread) or of the grid of stacks (palette)."""
    form, warnings = Form(request, limit=services.limits.max_upload), list[str]()
    values: dict[str, Any] = {}
    paths: dict[str, Path] = {}
    with scratch_folder(services.scratch) as folder:
        for field, name in form:
            if field == "ticket":
                values = ticket_values(read_small(form, field))
            elif field in _FORM["properties"] and field not in paths:
                (folder / field).mkdir()
                paths[field] = folder / field / safe_name(base_name(name))
                with paths[field].open("wb") as file:
                    shutil.copyfileobj(form, file)
            else:
                raise TicketError(
                    f"the form field {field!r} is unknown or given twice; send file, ticket, profile or key"
                )
        if missing := {"file", *["key"] * (subject == "palette")} - set(paths):
            raise TicketError(
                f"the form lacks {' and '.join(sorted(missing))}; add it", fields=dict.fromkeys(missing, "is missing")
            )
        options: dict[str, Any] = {"limits": services.limits, "warn": warnings.append}
        with _one_at_a_time:
            if subject == "palette":
                return _palette(paths, warnings, scratch=folder, **options)
            ticket = _with_stored_files(services, resolve_ticket(services, values), folder)
            return _plates(subject, paths, ticket, warnings, linear=linear, **options)


def _plates(subject: str, paths: dict[str, Path], ticket: Ticket, warnings: list[str], **options: Any) -> Measured:
    from rip_workers.base.textfiles import read_text
    from rip_workers.calibrate.measure import measure_spread, measure_tone
    from rip_workers.press.calibration import Calibration, parse_calibration

    older = (
        parse_calibration(read_text(paths["profile"]), paths["profile"].name) if "profile" in paths else Calibration()
    )
    result = (
        measure_tone(paths["file"], ticket, **options)
        if subject == "tone"
        else measure_spread(paths["file"], ticket, **options)
    )
    plot = base64.b64encode(result.plot()).decode()
    return Measured(profile=older.updated(result.profile).text(), summary=result.summary, warnings=warnings, plot=plot)


def _palette(paths: dict[str, Path], warnings: list[str], **options: Any) -> Measured:
    from rip_workers.base.colours import to_hex
    from rip_workers.relief.colour.palette_file import palette_text
    from rip_workers.relief.measure.patches import measure_palette

    palette = measure_palette(paths["file"], paths["key"], **options)
    colours = [to_hex(colour) for colour in palette.colours[1:]]
    return Measured(
        profile=palette_text(palette), summary=[f"{len(colours)} stacks measured"], warnings=warnings, colours=colours
    )
