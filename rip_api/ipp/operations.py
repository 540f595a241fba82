"""Answers one IPP request (RFC 8011)."""

import logging
import re
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from rip_api.http.problems import TooLarge
from rip_api.ipp import description, jobs, submitting
from rip_api.ipp.condition import Machines
from rip_api.ipp.offer import offer_of
from rip_api.ipp.request import Refusal, Request
from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.deliver.ipp.codec import (
    Attributes,
    Group,
    GroupTag,
    Message,
    Operation,
    Status,
    Tag,
    attributes_of,
    tagged,
)
from rip_workers.queue import control
from rip_workers.queue.intake import BacklogFull
from rip_workers.queue.printing import deliveries, expected, printers
from rip_workers.store.queries import NotFound

log = logging.getLogger(__name__)
_STATUS: dict[type, Status] = {
    TooLarge: Status.TOO_LARGE,
    BacklogFull: Status.BUSY,
    expected.TooManyExpected: Status.BUSY,
    expected.NoLongerExpected: Status.JOB_CANCELLED,
    control.Conflict: Status.NOT_POSSIBLE,
    NotFound: Status.NOT_FOUND,
    InputError: Status.FORMAT_ERROR,
    TicketError: Status.BAD_REQUEST,
    ServiceError: Status.SERVICE_UNAVAILABLE,
    RipError: Status.TEMPORARY_ERROR,
}
_FIRST = "attributes-charset", "attributes-natural-language"
_OF_A_NEW_JOB = "job-id", "job-uri", "job-state", "job-state-reasons", "job-state-message"
_LONGEST_MESSAGE = 255  # bytes


def answer(request: Request, machines: Machines) -> Message:
    try:
        _require_well_formed(request)
        groups = _OPERATIONS[Operation(request.message.code)](request, machines)
    except Refusal as refusal:
        return refused(request.message, refusal)
    except RipError as error:
        return refused(request.message, refusal_for(error))
    if request.ignored:
        text = f"ignored: {', '.join(request.ignored)}"
        return _response(request.message, Status.OK_WITH_CHANGES, text, request.ignored, groups)
    return _response(request.message, Status.OK, "", {}, groups)


def refusal_for(error: RipError) -> Refusal:
    return Refusal(next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS), str(error))


def refused(request: Message, refusal: Refusal) -> Message:
    return _response(request, refusal.status, str(refusal), refusal.unsupported, [])


def _response(request: Message, status: Status, text: str, unsupported: Attributes, groups: list[Group]) -> Message:
    log.debug("IPP operation %#x: %s %r", request.code, status.name, text)
    head = dict(zip(_FIRST, (tagged(Tag.CHARSET, "utf-8"), tagged(Tag.LANGUAGE, "en")), strict=True))
    if text:
        shown = "".join(letter if letter.isprintable() else " " for letter in text)
        head["status-message"] = tagged(Tag.TEXT, shown.encode()[:_LONGEST_MESSAGE].decode(errors="ignore"))
    groups = [Group(GroupTag.OPERATION, head), *[Group(GroupTag.UNSUPPORTED, unsupported)] * bool(unsupported), *groups]
    return Message(request.version, status, request.request_id, groups)


def _require_well_formed(request: Request) -> None:
    message = request.message
    if message.version[0] not in (1, 2):
        raise Refusal(Status.VERSION_NOT_SUPPORTED, "use IPP 1.1 or 2.0")
    if message.request_id < 1:
        raise Refusal(Status.BAD_REQUEST, "the request-id must be at least 1")
    first = next(iter(message.groups), None)
    if not first or first.tag != GroupTag.OPERATION or tuple(first.attributes)[:2] != _FIRST:
        raise Refusal(Status.BAD_REQUEST, f"a request starts with {' and '.join(_FIRST)}")
    if str(request.value(_FIRST[0], Tag.CHARSET)).lower() not in ("utf-8", "us-ascii"):
        raise request.unsupported(_FIRST[0], Status.CHARSET_NOT_SUPPORTED, "use utf-8")
    if not (request.value("printer-uri", Tag.URI) or request.value("job-uri", Tag.URI)):
        raise Refusal(Status.BAD_REQUEST, "printer-uri is missing")
    if message.code not in _OPERATIONS:
        raise Refusal(Status.OPERATION_NOT_SUPPORTED, "operations-supported lists what the printer does")


def _selected(groups: Mapping[str, Mapping[str, Any]], requested: Collection[str]) -> Attributes:
    """Returns the attributes that are requested by their own name, by that of their group, or with all."""
    return attributes_of(
        {
            name: values
            for group, attributes in groups.items()
            for name, values in attributes.items()
            if name in requested or (name != "media-col-database" and (group in requested or "all" in requested))
        }
    )


def _requested(request: Request, *usual: str) -> set[str]:
    return set(request.values("requested-attributes", Tag.KEYWORD) or usual)


def _job_group(job: jobs.Job, requested: Collection[str]) -> Group:
    described = jobs.description(job)
    template = {"copies": described.pop("copies")} if "copies" in described else {}
    return Group(GroupTag.JOB, _selected({"job-description": described, "job-template": template}, requested))


def _named_job(request: Request) -> jobs.Job:
    """Returns the job that the request is about. Another's job is not found, for a caller that may not see it."""
    in_uri = re.search(r"/([0-9]{1,10})$", request.value("job-uri", Tag.URI) or "")
    number = int(in_uri[1]) if in_uri else request.value("job-id", Tag.INTEGER)
    if number is None:
        raise Refusal(Status.BAD_REQUEST, "job-id is missing")
    for job in jobs.find(request, numbers=[number]):
        return job
    raise Refusal(Status.NOT_FOUND, f"the printer has no job {number}")


def _print_job(request: Request, _: Machines) -> list[Group]:
    return [_job_group(submitting.print_job(request), _OF_A_NEW_JOB)]


def _validate_job(request: Request, _: Machines) -> list[Group]:
    submitting.validate(request)
    return []


def _create_job(request: Request, _: Machines) -> list[Group]:
    return [_job_group(submitting.create_job(request), _OF_A_NEW_JOB)]


def _send_document(request: Request, _: Machines) -> list[Group]:
    return [_job_group(submitting.send_document(request, _named_job(request)), _OF_A_NEW_JOB)]


def _close_job(request: Request, _: Machines) -> list[Group]:
    """A job that has its document is closed already, and one that has none has nothing to print."""
    job = _named_job(request)
    if job.is_expected:
        _cancel(request, job)
    return [_job_group(_named_job(request), _OF_A_NEW_JOB)]


def _cancel(request: Request, job: jobs.Job) -> None:
    """Cancels a job wherever it stands. It may move on meanwhile, and is then looked up again."""
    while job.can_be_cancelled:
        with suppress(control.Conflict):
            if job.is_expected:
                expected.cancel(request.services, job.row.number)
            elif job.row.state == "done":
                deliveries.cancel(request.services, job.row.id)
            else:
                control.cancel(request.services, job.row.id)
            return
        now = jobs.find(request, numbers=[job.row.number])
        if not now or now[0] == job:
            break
        job = now[0]
    raise Refusal(Status.NOT_POSSIBLE, f"job {job.row.number} has ended already")


def _cancel_job(request: Request, _: Machines) -> list[Group]:
    _cancel(request, _named_job(request))
    return []


def _numbers(request: Request) -> list[int]:
    numbers = request.values("job-ids", Tag.INTEGER)
    if len(numbers) > jobs.MOST_LISTED:
        raise request.unsupported("job-ids", Status.ATTRIBUTES_NOT_SUPPORTED, f"give at most {jobs.MOST_LISTED}")
    return numbers


def _cancel_my_jobs(request: Request, _: Machines) -> list[Group]:
    numbers = _numbers(request)
    while found := jobs.find(request, numbers=numbers, which="not-completed", only_own=True):
        if len(found) < len(set(numbers)):
            break
        for job in found:
            with suppress(Refusal):
                _cancel(request, job)
        if len(found) < jobs.MOST_LISTED or numbers:
            return []
    if numbers:
        raise request.unsupported("job-ids", Status.NOT_POSSIBLE, "not all of these are unfinished jobs of yours")
    return []


def _get_job_attributes(request: Request, _: Machines) -> list[Group]:
    return [_job_group(_named_job(request), _requested(request, "all"))]


def _get_jobs(request: Request, _: Machines) -> list[Group]:
    numbers, limit = _numbers(request), request.value("limit", Tag.INTEGER)
    which = request.value("which-jobs", Tag.KEYWORD) or ("all" if numbers else "not-completed")
    if which not in description.WHICH_JOBS:
        raise request.unsupported("which-jobs", Status.ATTRIBUTES_NOT_SUPPORTED, "see which-jobs-supported")
    limit = min(limit, jobs.MOST_LISTED) if limit and limit > 0 else jobs.MOST_LISTED
    only_own, requested = bool(request.value("my-jobs", Tag.BOOLEAN)), _requested(request, "job-id", "job-uri")
    return [
        _job_group(job, requested)
        for job in jobs.find(request, numbers=numbers, which=which, only_own=only_own, limit=limit)
    ]


def _get_printer_attributes(request: Request, machines: Machines) -> list[Group]:
    printer = machines.refreshed(request.printer)
    offer = offer_of(request.services, printer)
    described = description.printer_description(printer, offer, machines, request.caller, _OPERATIONS, time.time())
    groups = {"printer-description": described, "job-template": description.job_template(offer)}
    return [Group(GroupTag.PRINTER, _selected(groups, _requested(request, "all")))]


def _identify_printer(request: Request, _: Machines) -> list[Group]:
    printers.identify(request.services, request.printer.name)
    return []


_OPERATIONS: dict[Operation, Callable[[Request, Machines], list[Group]]] = {
    Operation.PRINT_JOB: _print_job,
    Operation.VALIDATE_JOB: _validate_job,
    Operation.CREATE_JOB: _create_job,
    Operation.SEND_DOCUMENT: _send_document,
    Operation.CANCEL_JOB: _cancel_job,
    Operation.GET_JOB_ATTRIBUTES: _get_job_attributes,
    Operation.GET_JOBS: _get_jobs,
    Operation.GET_PRINTER_ATTRIBUTES: _get_printer_attributes,
    Operation.CANCEL_MY_JOBS: _cancel_my_jobs,
    Operation.CLOSE_JOB: _close_job,
    Operation.IDENTIFY_PRINTER: _identify_printer,
}
