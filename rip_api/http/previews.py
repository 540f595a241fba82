"""The route that shows a job before it is run. A worker draws it, and nothing is kept."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from rip_api.http.common import PLAIN_TEXT, Services, body_schema, visible_job
from rip_api.http.jobs import JOB_FORM, read_form
from rip_api.http.roles import allow
from rip_api.http.schemas import WithWarnings
from rip_api.http.upload import Form, declared_length
from rip_api.http.waiting import wait_for_job
from rip_api.http.wording import wording
from rip_workers.base.notices import listed
from rip_workers.drivers.ready_made import title_of
from rip_workers.queue import interactive
from rip_workers.queue.intake import Intake
from rip_workers.store import queries

router = APIRouter(prefix="/api/v1/previews", tags=["jobs"])


class Sketch(WithWarnings):
    picture: str = Field(description="The first page on its medium: a PNG, in base64.")
    size_mm: list[float]
    pages: int | None = Field(description="Null for PostScript, which is not counted beforehand.")
    inks: list[str] = Field([])
    white: str | None = Field(None, description="The plate White, dark where it prints: a PNG, in base64.")
    cut: str | None = Field(None, description="The cut paths, as SVG.")
    pieces: int | None = Field(None, description="With a layout: how many lie on this page.")
    length_mm: float | None = Field(None, description="With a layout: of all pages together.")
    used_percent: float | None = None
    has_colour: bool | None = Field(None, description="Whether the artwork is coloured. Null for a gang.")
    ready_made: str | None = Field(None, description="The language of a file that is sent as it is, and not drawn.")
    cost: dict[str, Any] | None = Field(None, description="With prices: an estimate of the report's `cost`.")
    spots: list[str] = Field([], description="The spot colours on this page of the artwork.")


@router.post("", openapi_extra=body_schema("multipart/form-data", JOB_FORM))
@allow("sender")
async def preview(
    request: Request,
    services: Services,
    job: Annotated[str, Query(pattern=PLAIN_TEXT, max_length=64, description="Take this job's artwork.")] = "",
) -> Sketch:
    """Preview the first page from a job's form. A layout or size that would fail the job is refused here too."""
    job_id = await run_in_threadpool(_accept, request, services, job)
    await wait_for_job(request, job_id)
    return await run_in_threadpool(_sketch, services, job_id)


def _accept(request: Request, services: Services, job: str) -> str:
    earlier = visible_job(services, request.state.user, job) if job else None
    form = Form(request, limit=services.limits.max_upload)
    with Intake(services, interactive=True, expected_bytes=declared_length(request)) as intake:
        return intake.accept_interactive(read_form(form, intake, earlier)[0], "preview").id


def _sketch(services: Services, job_id: str) -> Sketch:
    with services.database.read() as connection:
        language = queries.get_job(connection, job_id).language
    with interactive.results(services, job_id) as ((file,), notices):
        if language:
            return Sketch(picture="", size_mm=[], pages=None, ready_made=title_of(language), **listed([]))
        return Sketch(**json.loads(services.store.get(file.key)), **listed(notices, wording()))
