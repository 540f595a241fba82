"""IPP over HTTP. A request's attributes are read in the event loop, so that a slow stranger holds no thread."""

import functools
import itertools
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path

import anyio
from anyio.to_thread import run_sync
from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from rip_api.http import guard
from rip_api.http.own_address import IPP_PATH
from rip_api.http.problems import problem
from rip_api.http.roles import allow
from rip_api.http.upload import SILENCE_SECONDS, UPLOAD_SETTING, check_size, chunks_of, declared_length
from rip_api.ipp import access, operations
from rip_api.ipp import request as ipp
from rip_api.ipp.condition import Machines
from rip_api.ipp.description import ICON_SIZES, MAKE
from rip_workers.base.errors import RipError
from rip_workers.base.names import printable
from rip_workers.deliver.ipp.codec import MEDIA_TYPE, Decoder, Malformed, Message, Operation, Status, TooLong, encode
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.queue.state.actor import acting_as
from rip_workers.store.queries import Record

router = APIRouter(include_in_schema=False)
MOST_ATTRIBUTE_BYTES = 2**16
_ATTRIBUTE_SECONDS = 30
_WITH_DOCUMENT = Operation.PRINT_JOB, Operation.SEND_DOCUMENT


class IppService:
    """What the routes keep between requests. They have threads of their own, and so take none from the API.

    If `is_described`, anyone may read a printer's description, since print dialogs ask for it before they log in.
    """

    def __init__(self, services: Services, *, is_described: bool) -> None:
        self.services, self.is_described, self.machines = services, is_described, Machines(services)
        self.uploading, self.answering = anyio.CapacityLimiter(64), anyio.CapacityLimiter(8)

    def find(self, name: str) -> Record | None:
        with self.services.database.read() as connection:
            return printers.find(connection, printable(name))


@router.post(IPP_PATH + "{name}")
@router.post(IPP_PATH + "{name}/{job}")
@allow("anyone")  # `access` decides
async def serve(request: Request, name: str) -> Response:
    service: IppService = request.app.state.ipp
    # A browser names the page's origin in every POST, and sends this type to another site only if that agrees first.
    if "origin" in request.headers:
        return problem(403, "a web page cannot print by IPP; use this server's own page")
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != MEDIA_TYPE:
        return problem(415, f"this is a printer's address for print dialogs, which send {MEDIA_TYPE}")
    printer = await run_sync(service.find, name, limiter=service.answering)
    caller = await access.caller_of(request, printer)
    if not (caller.may_print or service.is_described):
        return _challenge(request)
    stream, decoder = request.stream(), Decoder(limit=MOST_ATTRIBUTE_BYTES)
    try:
        message = await _attributes(stream, decoder)
    except Malformed as error:
        text = f"the request is not IPP: {error}"
        status = Status.TOO_LARGE if isinstance(error, TooLong) else Status.BAD_REQUEST
        return (
            _sent(operations.refused(decoder.begun, ipp.Refusal(status, text))) if decoder.begun else problem(400, text)
        )
    if not caller.may_print and message.code != Operation.GET_PRINTER_ATTRIBUTES:
        return _challenge(request)
    if not printer:
        return _sent(operations.refused(message, ipp.Refusal(Status.NOT_FOUND, "there is no printer of this name")))
    limit, length = service.services.limits.max_upload, declared_length(request)
    try:
        check_size(max(length, len(decoder.rest)), limit, UPLOAD_SETTING)
    except RipError as error:
        return _sent(operations.refused(message, operations.refusal_for(error)))
    rest = chunks_of(stream, limit=limit, setting=UPLOAD_SETTING, size=len(decoder.rest))
    asked = ipp.Request(
        service.services, printer, caller, message, itertools.chain([bytes(decoder.rest)], rest), length
    )
    limiter = service.uploading if message.code in _WITH_DOCUMENT else service.answering
    with acting_as(caller.in_history):
        answer = await run_sync(operations.answer, asked, service.machines, limiter=limiter)
    if caller.may_print and answer.code >= Status.BAD_REQUEST and answer.code != Status.TOO_LARGE:
        await _discard(stream, limit)
    return _sent(answer)


async def _attributes(stream: AsyncIterator[bytes], decoder: Decoder) -> Message:
    with suppress(ClientDisconnect), anyio.move_on_after(_ATTRIBUTE_SECONDS):
        async for chunk in stream:
            message = decoder.feed(chunk)
            if message:
                return message
    raise Malformed("it is cut short")


async def _discard(stream: AsyncIterator[bytes], limit: int) -> None:
    """Reads a refused document, since many clients look for the answer only once they have sent all."""
    with suppress(ClientDisconnect, TimeoutError, StopAsyncIteration):
        while limit > 0:
            with anyio.fail_after(SILENCE_SECONDS):
                limit -= len(await anext(stream))


def _sent(message: Message) -> Response:
    return Response(encode(message), media_type=MEDIA_TYPE)


def _challenge(request: Request) -> Response:
    if guard.needs_tls(request):
        return problem(403, "a login is taken only over TLS; add the printer with ipps://")
    refusal = problem(401, "log in with your name and password, or with any name and a token")
    refusal.headers["WWW-Authenticate"] = f'Basic realm="{MAKE}", charset="UTF-8"'
    return refusal


@router.get("/ipp/icon-{size}.png")
@allow("anyone")
def icon(size: int) -> Response:
    return (
        Response(_icon(size), media_type="image/png") if size in ICON_SIZES else problem(404, "there is no such icon")
    )


@functools.cache
def _icon(size: int) -> bytes:
    import resvg_py

    drawing = (Path(__file__).parents[1] / "web/static/icon.svg").read_text()
    return bytes(resvg_py.svg_to_bytes(svg_string=drawing, width=size, height=size, skip_system_fonts=True))
