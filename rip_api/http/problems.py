"""The product's errors as HTTP answers. Every one has the shape of `Problem`."""

import logging
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from rip_api.http.schemas import Problem
from rip_api.http.wording import worded
from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.names import printable
from rip_workers.queue.control import Conflict
from rip_workers.queue.intake import BacklogFull
from rip_workers.queue.staff.guessing import TooManyGuesses
from rip_workers.store.objects import MissingObject, StoreFull
from rip_workers.store.queries import NotFound

log = logging.getLogger(__name__)


class TooLarge(InputError):
    """An upload is past the limit."""


class NotAllowed(RipError):
    """The user's role does not allow it."""

    exit_code = 2
    code = "not_allowed"


_STATUS: dict[type, int] = {
    NotAllowed: 403,
    TooManyGuesses: 429,
    NotFound: 404,
    MissingObject: 404,
    Conflict: 409,
    TooLarge: 413,
    TicketError: 422,
    InputError: 422,
    BacklogFull: 429,
    ServiceError: 503,
    StoreFull: 507,
}
_RETRY_AFTER = {429: 30, 503: 5, 507: 300}
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem} for status in (400, 401, 403, *_STATUS.values())
}


def problem(status: int, detail: str, fields: dict[str, str] | None = None, **more: Any) -> JSONResponse:
    headers = {"Retry-After": str(_RETRY_AFTER[status])} if status in _RETRY_AFTER else {}
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    shown = {printable(key): printable(message) for key, message in (fields or {}).items()}
    return JSONResponse(Problem(detail=printable(detail), fields=shown, **more).model_dump(), status, headers)


def answer_for(error: RipError) -> JSONResponse:
    status = next((_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS), 500)
    if status >= 500:
        log.warning("%s", error)
    messages = error.field_messages if isinstance(error, TicketError) else {}
    fields, notice = {key: worded(message) for key, message in messages.items()}, error.notice
    answer = problem(status, worded(notice.message), fields, code=notice.code, keys=notice.keys)
    if isinstance(error, TooManyGuesses):
        answer.headers["Retry-After"] = str(error.seconds)
    return answer


def add_error_handlers(app: FastAPI) -> None:
    """Makes the app answer the product's errors, and invalid requests, with a `Problem`."""

    @app.exception_handler(RipError)
    def own_error(_: Request, error: RipError) -> JSONResponse:
        return answer_for(error)

    @app.exception_handler(RequestValidationError)
    def bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
        fields = {str(fault["loc"][-1]): fault["msg"] for fault in error.errors()}
        return problem(422, "; ".join(f"{name}: {message}" for name, message in fields.items()), fields)
