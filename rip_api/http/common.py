"""What the routes share."""

from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Path, Request
from fastapi.concurrency import run_in_threadpool

from rip_api.http.problems import TooLarge
from rip_api.http.roles import Asker, require_own
from rip_workers.base.names import printable
from rip_workers.base.text.files import decode, parse_document
from rip_workers.queue.services import Services as QueueServices
from rip_workers.queue.staff.users import User
from rip_workers.store import queries
from rip_workers.store.objects import Readable
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.typed import plain_keys

BINARY = {"type": "string", "format": "binary"}
PLAIN_TEXT = r"^[^\x00-\x1f]*$"


async def _services(request: Request) -> QueueServices:
    return request.app.state.services


Services = Annotated[QueueServices, Depends(_services)]


async def _job_id(
    services: Services,
    user: Asker,
    given: Annotated[str, Path(alias="id", pattern=PLAIN_TEXT, max_length=64, description="Its id, or its number.")],
) -> str:
    """Returns the id of a job that the user may see, or for an operator any id."""
    if queries.as_number(given) is None and not user.only_own:
        return given
    return (await run_in_threadpool(visible_job, services, user, given)).id


def visible_job(services: QueueServices, user: User, given: str) -> queries.Record:
    """Returns the job with this id or number. Raises NotFound, also if the user may not see it."""
    number = queries.as_number(given)
    with services.database.read() as connection:
        job_id = given if number is None else queries.id_of(connection, number)
        return require_own(queries.get_job(connection, job_id), user, given)


JobId = Annotated[str, Depends(_job_id)]
FileName = Annotated[str, Path(pattern=PLAIN_TEXT, max_length=300)]


def source_of(request: Request) -> str:
    """Returns where a job comes from: the header Rip-Source, which is percent-encoded."""
    return printable(unquote(request.headers.get("rip-source", "")))[:200] or "API"


def read_small(stream: Readable, what: str) -> bytes:
    """Reads a whole form field, and raises TooLarge if it is longer than a ticket may be."""
    data = stream.read(MAX_TICKET_BYTES + 1)
    if len(data) > MAX_TICKET_BYTES:
        raise TooLarge(f"the {what} is over {MAX_TICKET_BYTES:,} bytes; is it in the right field?")
    return data


def ticket_values(data: bytes) -> dict[str, Any]:
    """Parses a ticket that was sent as JSON or TOML, without validating its values."""
    return plain_keys(parse_document(decode(data, "ticket"), "ticket"))


def body_schema(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Returns the `openapi_extra` that describes the body of a route which reads its body itself."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}
