"""Routes that write calibration targets and read their scans. They keep nothing: the caller saves the result.

The work is in `calibration_work`, which is imported only when a route is called. Until then the API process loads
neither SciPy, Matplotlib nor Numba.
"""

import shutil
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse

from rip_api.http.common import Services, body_schema, read_small, ticket_values
from rip_api.http.downloads import ANY_FILE, attachment, zipped
from rip_api.http.library import TICKET_BODY, posted_ticket
from rip_api.http.schemas import Measured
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


def _with_stored_files(services: Services, ticket: Ticket, folder: Path) -> Ticket:
    """Copies the stored files that the ticket names into `folder`, and returns the ticket with their paths."""
    paths = {}
    for key, value in ticket.files().items():
        stored = stored_file(services, key, value)
        (folder / key).mkdir()
        paths[key] = folder / key / stored.file_name
        paths[key].write_bytes(stored.content)
    return ticket.with_files(paths)


@router.post("/targets", response_class=StreamingResponse, responses=ANY_FILE, openapi_extra=TICKET_BODY)
def targets(request: Request, services: Services) -> StreamingResponse:
    """A zip of the wedge and the dots as plates for this ticket; for a mesh format, of the grid of stacks."""
    return attachment("targets.zip", _targets(services, posted_ticket(request, services)))


def _targets(services: Services, ticket: Ticket) -> Iterator[bytes]:
    from rip_api.http import calibration_work

    with scratch_folder(services.scratch) as folder:
        with _one_at_a_time:
            ticket = _with_stored_files(services, ticket, folder)
            paths = calibration_work.write_target_files(ticket, folder)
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
    from rip_api.http import calibration_work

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
                return calibration_work.measure_stacks(paths, warnings, scratch=folder, **options)
            ticket = _with_stored_files(services, resolve_ticket(services, values), folder)
            return calibration_work.measure_plates(subject, paths, ticket, warnings, linear=linear, **options)
