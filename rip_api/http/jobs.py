"""Routes that submit, show and steer jobs."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from rip_api.http import schemas
from rip_api.http.common import BINARY, PLAIN_TEXT, JobId, Services, body_schema, read_small, source_of, ticket_values
from rip_api.http.conditions import IdempotencyKey, Once, mark_repeat
from rip_api.http.problems import NotAllowed
from rip_api.http.roles import Asker, allow
from rip_api.http.upload import Form, declared_length
from rip_workers.base.messages import keyed
from rip_workers.queue import control
from rip_workers.queue.collecting import reprints, taking_out
from rip_workers.queue.intake import Intake
from rip_workers.queue.printing import cuts, deliveries, moving, printers, remaking
from rip_workers.queue.state import sheets
from rip_workers.store import queries
from rip_workers.ticket.model import file_keys
from rip_workers.ticket.pieces import MOST_COPIES

router = APIRouter(prefix="/api/v1/jobs", tags=["jobs"])
JOB_FORM = {
    "type": "object",
    "properties": {
        "file": BINARY | {"description": "The artwork. For a gang, repeat the field, or send a zip."},
        "ticket": {"type": "string", "description": "The ticket, as JSON text.", "examples": ['{"dpi": 600}']},
        "name": {"type": "string", "description": "The artwork's name. By default, that of the file."},
        "stem": {"type": "string", "description": "What the results' names start with. By default, the file's stem."},
        **{key: BINARY | {"description": f"The file for the ticket key `{key}`."} for key in file_keys()},
    },
}


@router.post("", status_code=202, openapi_extra=body_schema("multipart/form-data", JOB_FORM | {"required": ["file"]}))
@allow("sender")
def submit(
    request: Request, response: Response, services: Services, idempotency_key: IdempotencyKey = None
) -> schemas.Job:
    """Once this answers 202, the job is safely stored."""
    return _accept_job(request, response, services, idempotency_key, earlier=None)


@router.post("/{id}/rerun", status_code=202, openapi_extra=body_schema("multipart/form-data", JOB_FORM))
@allow("sender")
def rerun(
    job_id: JobId, request: Request, response: Response, services: Services, idempotency_key: IdempotencyKey = None
) -> schemas.Job:
    """A new job from this one's artwork and a whole new ticket. A file that keeps its name need not be sent again."""
    with services.database.read() as connection:
        earlier = queries.get_job(connection, job_id)
    return _accept_job(request, response, services, idempotency_key, earlier=earlier)


def _accept_job(
    request: Request, response: Response, services: Services, key: str | None, *, earlier: queries.Record | None
) -> schemas.Job:
    form, size, user = Form(request, limit=services.limits.max_upload), declared_length(request), request.state.user
    with Intake(
        services, idempotency_key=key or None, expected_bytes=size, source=source_of(request), owner=user.name
    ) as intake:
        values, texts = read_form(form, intake, earlier)
        if user.only_own and values.keys() & {"medium_price", "ink_price", "drop_volumes"}:
            raise NotAllowed(
                keyed("a sender cannot set what a job costs; drop {medium_price}, {ink_price} and {drop_volumes}")
            )
        job = intake.accept(values, stem=texts.get("stem"), name=texts.get("name"))
    return accepted_job(services, response, job, is_repeat=intake.is_repeat(job))


def accepted_job(services: Services, response: Response, job: queries.Record, *, is_repeat: bool) -> schemas.Job:
    """Returns the answer to a request that has made a job, or had made it before."""
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    if not (is_repeat or job.collect):
        return schemas.Job.with_files(job, [])
    if is_repeat:
        mark_repeat(response)
    return get_job(job.id, services)


def read_form(form: Form, intake: Intake, earlier: queries.Record | None) -> tuple[dict[str, Any], dict[str, str]]:
    """Hands the form's files to the intake, and an earlier job's too. Returns the ticket, and the name and stem."""
    values: dict[str, Any] = {}
    texts: dict[str, str] = {}
    for field, file_name in form:
        if field == "ticket":
            values = ticket_values(read_small(form, field))
        elif field in ("stem", "name"):
            texts[field] = read_small(form, field).decode(errors="replace")
        else:
            intake.add(field, file_name, form)
    return intake.add_from(earlier, values) if earlier else values, texts


@router.get("")
@allow("sender")
def list_jobs(
    services: Services,
    user: Asker,
    state: Annotated[list[schemas.StateFilter] | None, Query(description="Repeat it to take several states.")] = None,
    search: Annotated[
        str,
        Query(
            pattern=PLAIN_TEXT,
            max_length=200,
            description="Part of a name or an order, a number, or the start of an id.",
        ),
    ] = "",
    since: Annotated[datetime | None, Query(description="Submitted at or after this time; UTC unless it says.")] = None,
    undecided: Annotated[bool, Query(description="Only those that need approval, or may not have printed.")] = False,
    before: Annotated[int | None, Query(ge=1, le=2**53, description="The `next` of the previous page.")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    count: Annotated[bool, Query(description="Also count all the jobs that match.")] = False,
) -> schemas.JobList:
    """Newest first."""
    start = since.replace(tzinfo=since.tzinfo or UTC).timestamp() if since else None
    with services.database.read() as connection:
        matching = queries.matching(
            connection,
            before=before,
            states=state or (),
            search=search,
            since=start,
            undecided=undecided,
            owner=user.only_own,
        )
        jobs = queries.newest(connection, matching, limit + 1)
        total = queries.count(connection, matching) if count else None
        around = _surroundings(connection, jobs)
    shown = [schemas.JobSummary.of(job, around) for job in jobs[:limit]]
    return schemas.JobList(jobs=shown, next=shown[-1].number if len(jobs) > limit else None, total=total)


@router.get("/{id}")
@allow("sender")
def get_job(job_id: JobId, services: Services) -> schemas.Job:
    with services.database.read() as connection:
        job, files = queries.job_with_files(connection, job_id)
        return schemas.Job.with_files(job, files, _surroundings(connection, [job]))


def _surroundings(connection: Connection, shown: Sequence[queries.Record]) -> schemas.Surroundings:
    on_sheets = sheets.sheets_of(connection, shown)
    is_collected = any(job.collect in sheets.MEMBER for job in shown)
    with_address = {printer.name for printer in printers.listing(connection) if printer.uri} if is_collected else set()
    return schemas.Surroundings(
        printers.wait_reasons(connection, [*shown, *on_sheets.values()]), on_sheets, with_address
    )


@router.get("/{id}/events")
@allow("sender")
def list_events(job_id: JobId, services: Services) -> list[schemas.Event]:
    """The job's history, oldest first."""
    with services.database.read() as connection:
        queries.get_job(connection, job_id)
        return [schemas.Event.of(event) for event in queries.events_of(connection, job_id)]


@router.post("/{id}/cancel")
@allow("sender")
def cancel(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Stop the job and free its bands. Its artwork is kept, so that it can be retried."""
    with once:
        control.cancel(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/hold")
@allow("operator")
def hold(
    job_id: JobId,
    services: Services,
    once: Once,
    piece: Annotated[
        int | None, Query(ge=1, le=10**8, description="Of a collected job: hold one copy of this, as a job of its own.")
    ] = None,
) -> schemas.Job:
    """Pause the job, keeping what is done. One that waits for its printer is not sent."""
    with once:
        if piece:
            taking_out.take_out(services, job_id, piece)
        else:
            control.hold(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/release")
@allow("operator")
def release(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Let a held job go on."""
    with once:
        control.release(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/retry")
@allow("sender")
def retry(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Start a failed or cancelled job again."""
    with once:
        remaking.retry(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/reprint")
@allow("sender")
def reprint(
    job_id: JobId,
    response: Response,
    services: Services,
    once: Once,
    idempotency_key: IdempotencyKey = None,
    piece: Annotated[int | None, Query(ge=1, le=10**8, description="Only this piece of a sheet or a roll.")] = None,
    copies: Annotated[int, Query(ge=1, le=MOST_COPIES, description="Of that piece.")] = 1,
) -> schemas.Job:
    """Send the job to its printer again. If that has changed, the job is first made again.

    For a piece, or a job that shared a sheet, the answer is a new job.
    """
    with services.database.read() as connection:
        job = queries.get_job(connection, job_id)
    if piece or job.collect in sheets.MEMBER:
        new = reprints.of_job(services, job, counts={piece: copies} if piece else None, key=idempotency_key)
        return get_job(new.id, services)
    with once:
        deliveries.reprint(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/move")
@allow("operator")
def move(job_id: JobId, to: schemas.Move, services: Services, once: Once) -> schemas.Job:
    """Give a job that waits for its printer, or was not printed, to another. It is made again if need be."""
    with once:
        moving.move(services, job_id, to.printer)
    return get_job(job_id, services)


@router.post("/{id}/delivery/approve")
@allow("operator")
def approve_delivery(
    job_id: JobId,
    services: Services,
    once: Once,
    page: Annotated[int | None, Query(ge=1, description="For a laser: refuse unless this page is next.")] = None,
) -> schemas.Job:
    """Print a job that its printer has held back, or start a laser's next page."""
    with once:
        deliveries.approve(services, job_id, page=page)
    return get_job(job_id, services)


@router.post("/{id}/delivery/confirm")
@allow("operator")
def confirm_delivery(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Say that an unsure delivery did print."""
    with once:
        deliveries.confirm(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/delivery/cancel")
@allow("sender")
def cancel_delivery(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Do not print the job, and keep its files. If it is being sent, it is interrupted and becomes unsure."""
    with once:
        deliveries.cancel(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/cut")
@allow("operator")
def start_cut(
    job_id: JobId,
    services: Services,
    once: Once,
    sheet: Annotated[int | None, Query(ge=1, description="The sheet that is loaded, if it is not the next.")] = None,
) -> schemas.Job:
    """Say that a printed sheet is loaded in the cutter, which sends its cut."""
    with once:
        cuts.start(services, job_id, sheet=sheet)
    return get_job(job_id, services)


@router.post("/{id}/cut/confirm")
@allow("operator")
def confirm_cut(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Say that the sheet of an unsure cut needs no more cutting."""
    with once:
        cuts.confirm(services, job_id)
    return get_job(job_id, services)


@router.post("/{id}/cut/cancel")
@allow("operator")
def cancel_cut(job_id: JobId, services: Services, once: Once) -> schemas.Job:
    """Cut no more sheets. If a cut is being sent, it is interrupted and becomes unsure."""
    with once:
        cuts.cancel(services, job_id)
    return get_job(job_id, services)


@router.patch("/{id}")
@allow("operator")
def change(job_id: JobId, change: schemas.Change, services: Services) -> schemas.Job:
    """Give another priority to a job that is unfinished, or waits for its printer."""
    control.set_priority(services, job_id, change.priority)
    return get_job(job_id, services)


@router.delete("/{id}", status_code=204)
@allow("sender", "deleted job")
def delete(job_id: JobId, request: Request, services: Services, once: Once) -> None:
    """Remove the job and all its files, stopping it if it runs."""
    with once:
        job = control.remove(services, job_id)
        request.state.subject = f"{job.number}, {job.name}"
