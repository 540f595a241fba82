"""The operations that make a job. None is answered as a success before the job is stored."""

import time
from collections.abc import Callable
from typing import Any

from rip_api.ipp import choices, documents, jobs
from rip_api.ipp.offer import Keys, Offer, offer_of
from rip_api.ipp.request import Refusal, Request
from rip_workers.base.errors import TicketError
from rip_workers.base.names import stem_of
from rip_workers.deliver.ipp.codec import GroupTag, Status, Tag
from rip_workers.queue.intake import ARTWORK, FromDialog, Intake
from rip_workers.queue.printing import expected, tickets
from rip_workers.raster.readers import PRINTERS_RASTERS
from rip_workers.store.queries import Record

_UNTITLED = "Untitled"
_MOST_NAMED = 20  # of the attributes that were ignored


def validate(request: Request) -> tuple[Offer, Keys]:
    """Returns the keys that the request asks for, and notes what is ignored. Raises Refusal if it makes no job."""
    offer = _offer(request)
    documents.require_known(request, offer)
    asked = request.message.group(GroupTag.JOB)
    if {"media", "media-col"} <= asked.keys():
        both = {name: asked[name] for name in ("media", "media-col")}
        raise Refusal(Status.CONFLICTING_ATTRIBUTES, "give media or media-col, not both", both)
    keys, unsupported = choices.chosen(asked, offer)
    if unsupported and request.value("ipp-attribute-fidelity", Tag.BOOLEAN):
        raise Refusal(Status.ATTRIBUTES_NOT_SUPPORTED, f"cannot be honoured: {', '.join(unsupported)}", unsupported)
    mandatory = set(request.values("job-mandatory-attributes", Tag.KEYWORD)) & unsupported.keys()
    if mandatory:
        raise Refusal(
            Status.ATTRIBUTES_NOT_SUPPORTED, f"cannot be honoured: {', '.join(sorted(mandatory))}", unsupported
        )
    try:
        tickets.resolve_ticket(request.services, keys | {"printer": request.printer.name})
    except TicketError as error:
        at_fault = {name: values for name, values in asked.items() if choices.chosen({name: values}, offer).keys}
        raise Refusal(Status.CONFLICTING_ATTRIBUTES, str(error), at_fault) from None
    request.ignored |= unsupported
    return offer, keys


def _offer(request: Request) -> Offer:
    offer = offer_of(request.services, request.printer)
    if offer.problem:
        raise Refusal(Status.NOT_ACCEPTING_JOBS, f"it cannot print: {offer.problem!s}")
    return offer


def _title(request: Request) -> str:
    return request.name("job-name") or request.name("document-name") or _UNTITLED


def _ignored(request: Request) -> list[str]:
    return [ascii(name[:64])[1:-1] for name in request.ignored][:_MOST_NAMED]


def print_job(request: Request) -> jobs.Job:
    offer, keys = validate(request)
    dialog = FromDialog(_title(request), request.sender, request.caller.address, _ignored(request))
    return _store(request, documents.Document(request), offer, keys, dialog, request.caller.user)


def create_job(request: Request) -> jobs.Job:
    _, keys = validate(request)
    row = expected.add(
        request.services,
        printer=request.printer.name,
        name=_title(request),
        sender=request.sender,
        sender_address=request.caller.address,
        owner=request.caller.user,
        asked={"keys": keys, "ignored": _ignored(request)},
    )
    return jobs.of_expected(row)


def send_document(request: Request, job: jobs.Job) -> jobs.Job:
    """A job has one document, and starts as soon as that is stored. A further, empty one only closes the job."""
    is_last = request.value("last-document", Tag.BOOLEAN)
    if is_last is None:
        raise Refusal(Status.BAD_REQUEST, "last-document is missing")
    if not job.is_expected:
        if any(request.document):
            raise Refusal(Status.ONLY_ONE_DOCUMENT, "the job has its document; print each as a job of its own")
        return job
    if job.has_ended:
        raise Refusal(Status.NOT_POSSIBLE, "the job was cancelled, or has expired; print it again")
    offer, row = _offer(request), job.row
    documents.require_known(request, offer)
    title = _title(request) if row.name == _UNTITLED else row.name
    dialog = FromDialog(title, row.sender, row.sender_address, row.asked["ignored"], row.number)
    return _store(
        request, documents.Document(request, _renewing(request, row)), offer, row.asked["keys"], dialog, row.owner
    )


def _renewing(request: Request, row: Record) -> Callable[[], None]:
    """Returns a function that keeps a job from expiring, for as long as it is called."""
    renewed = time.monotonic() - (time.time() - row.created)

    def renew() -> None:
        nonlocal renewed
        if time.monotonic() - renewed > expected.WAIT_SECONDS / 10:
            expected.renew(request.services, row.number)
            renewed = time.monotonic()

    return renew


def _store(
    request: Request, document: documents.Document, offer: Offer, keys: Keys, dialog: FromDialog, owner: str | None
) -> jobs.Job:
    values: dict[str, Any] = keys | {"printer": request.printer.name}
    kind = document.kind(offer)
    if kind in PRINTERS_RASTERS:
        values.pop("rotate", None)
    elif kind == offer.ticket.format != "pdf":
        values.pop("media", None)  # a dialog always names one
    source = f"{dialog.sender} at {dialog.sender_address}, by IPP"
    with Intake(request.services, expected_bytes=request.length, source=source, dialog=dialog, owner=owner) as intake:
        intake.add(ARTWORK, _UNTITLED, document)
        row = intake.accept(values, stem=stem_of(dialog.title.replace("/", "_").replace("\\", "_")))
    return jobs.of_row(row, request.printer)
