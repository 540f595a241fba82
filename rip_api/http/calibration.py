"""Routes that write calibration targets and read their scans. Workers do the work, and nothing is kept."""

import json
import time
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from rip_api.http.common import BINARY, PLAIN_TEXT, Services, body_schema, read_small, ticket_values
from rip_api.http.downloads import ANY_FILE, attachment, zipped
from rip_api.http.library import TICKET_BODY, posted_values
from rip_api.http.roles import allow
from rip_api.http.schemas import CalibrationPage, Measured
from rip_api.http.upload import Form, declared_length
from rip_api.http.waiting import wait_for_job
from rip_api.http.wording import wording
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message
from rip_workers.base.notices import listed
from rip_workers.base.units import parse_length
from rip_workers.press.calibration import Inputs, Outputs, Scale
from rip_workers.queue import interactive
from rip_workers.queue.intake import Intake

router = APIRouter(prefix="/api/v1/calibration", tags=["calibration"])
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": BINARY | {"description": "The scan; or measurements as CSV, CGATS or CxF."},
        "ticket": {"type": "string", "description": "The ticket that the target was printed with, as JSON text."},
        "profile": BINARY | {"description": "A profile to add to, or for drift to compare with."},
        "key": BINARY | {"description": "For palette: the stacks_key.json that came with the grid."},
    },
}


@router.post("/targets", response_class=StreamingResponse, responses=ANY_FILE, openapi_extra=TICKET_BODY)
@allow("admin")
async def targets(
    request: Request,
    services: Services,
    dot_size: Annotated[str, Query(max_length=40, description="The side of the isolated dots.")] = "0.1mm",
) -> StreamingResponse:
    """A zip of the wedge and the dots as plates for this ticket; for a mesh format, of the grid of stacks."""
    try:
        dot_mm = parse_length(dot_size)
    except ValueError as error:
        raise TicketError(f"the size of the dots: {error}") from None

    def chunks() -> Iterator[bytes]:
        with interactive.results(services, job_id) as (files, _):
            yield from zipped(((file.name, file.size, services.store.chunks(file.key)) for file in files), time.time())

    job_id = await run_in_threadpool(_accept_ticket, request, services, "targets", {"dot_mm": dot_mm})
    await wait_for_job(request, job_id)
    return await run_in_threadpool(attachment, "targets.zip", chunks())


@router.post("/profile", openapi_extra=TICKET_BODY)
@allow("admin")
async def show_profile(request: Request, services: Services) -> Measured:
    """The stored calibration or palette that a ticket or its printer names, part by part."""
    job_id = await run_in_threadpool(_accept_ticket, request, services, "profile", {})
    await wait_for_job(request, job_id)
    return await run_in_threadpool(_measured, services, job_id)


@router.post("/pages/{page}", openapi_extra=TICKET_BODY)
@allow("admin")
async def medium_page(
    page: Literal["limits", "chart", "strip", "spot"],
    request: Request,
    services: Services,
    spot: Annotated[str, Query(pattern=PLAIN_TEXT, max_length=127, description="For spot: its name or colour.")] = "",
) -> CalibrationPage:
    """A page to print for a new medium, or a chart of recipes around a spot colour's."""

    def made() -> CalibrationPage:
        with interactive.results(services, job_id) as ((file,), _):
            fields = json.loads(services.store.get(file.key))
        return CalibrationPage(**fields | {"advice": Message(tuple(fields["advice"])).worded(wording())})

    job_id = await run_in_threadpool(_accept_ticket, request, services, "page", {"name": page, "spot": spot})
    await wait_for_job(request, job_id)
    return await run_in_threadpool(made)


def _accept_ticket(request: Request, services: Services, subject: str, options: dict[str, Any]) -> str:
    with Intake(services, interactive=True) as intake:
        return intake.accept_interactive(posted_values(request), subject, **options).id


@router.post("/{subject}", openapi_extra=body_schema("multipart/form-data", _FORM))
@allow("admin")
async def measure(
    subject: Literal["scan", "tone", "spread", "palette", "colour", "drift"],
    request: Request,
    services: Services,
    linear: Annotated[bool, Query(description="The scan's values are linear light, not sRGB.")] = False,
    scale: Annotated[Scale, Query(description="For tone: even steps to the eye, or in dot area.")] = "visual",
    inputs: Annotated[Inputs, Query(description="For a table of tones: what its first column holds.")] = "auto",
    outputs: Annotated[Outputs, Query(description="For a table of tones: what was measured.")] = "auto",
) -> Measured:
    """Read a scan of the wedge (tone), of the dots (spread) or of the grid of stacks (palette).

    Or read the chart (colour) or the strip (drift), from a scan, CGATS or CxF.
    With scan, the target's code says which it is. For a mesh format it is the grid, whose key may then be left out.
    """
    options = {"scale": scale, "inputs": inputs, "outputs": outputs} if subject in ("tone", "scan") else {}
    job_id = await run_in_threadpool(_accept_scan, request, services, subject, {"linear": linear, **options})
    await wait_for_job(request, job_id)
    return await run_in_threadpool(_measured, services, job_id)


def _accept_scan(request: Request, services: Services, subject: str, options: dict[str, Any]) -> str:
    form, sent = Form(request, limit=services.limits.max_upload), set[str]()
    values: dict[str, Any] = {}
    with Intake(services, interactive=True, expected_bytes=declared_length(request)) as intake:
        for field, name in form:
            if field == "ticket":
                values = ticket_values(read_small(form, field))
            elif field in _FORM["properties"] and field not in sent:
                sent.add(field)
                intake.add(field, name, form)
            else:
                raise TicketError(
                    f"the form field {field!r} is unknown or given twice; send file, ticket, profile or key"
                )
        missing = {"file", *["key"] * (subject == "palette")} - sent
        if missing:
            raise TicketError(
                f"the form lacks {' and '.join(sorted(missing))}; add it", fields=dict.fromkeys(missing, "is missing")
            )
        return intake.accept_interactive({} if subject == "palette" else values, subject, **options).id


def _measured(services: Services, job_id: str) -> Measured:
    with interactive.results(services, job_id) as ((file,), notices):
        return Measured(**json.loads(services.store.get(file.key)), **listed(notices, wording()))
