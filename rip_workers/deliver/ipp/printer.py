"""Printing over IPP. The printer's job is created first, so that its id is recorded before anything can print."""

import math
import secrets
from contextlib import suppress
from functools import partial
from typing import Any

from rip_workers.base.names import safe_name
from rip_workers.deliver.base import (
    Abilities,
    Busy,
    NotReady,
    Printer,
    PrintJob,
    Receipt,
    Refused,
    SendInterrupted,
    SendObserver,
)
from rip_workers.deliver.ipp.abilities import REQUESTED_ATTRIBUTES, document_format, sides_of, size_of
from rip_workers.deliver.ipp.wire import Endpoint, Operation, Response
from rip_workers.drivers.format import Holds
from rip_workers.fields.paper import paper_size
from rip_workers.ticket import Ticket

_STATE = ["printer-state", "printer-state-reasons", "printer-is-accepting-jobs", "operations-supported"]
_JOB = ["job-id", "job-name", "job-state", "job-state-reasons", "job-originating-user-name", "time-at-processing"]
_STOPPED, _CANCELLED, _ABORTED, _COMPLETED = 5, 7, 8, 9
_NEEDS_OPERATOR = ("media-empty", "media-needed", "media-jam", "door-open", "cover-open", "paused")
_LACKS_DATA = {"job-incoming", "job-data-insufficient"}
_BAD_DOCUMENT = range(0x408, 0x413)  # too large, of the wrong format, with unsupported attributes, damaged


class IppPrinter(Printer):
    def __init__(self, endpoint: Endpoint) -> None:
        self._request, self._user = endpoint.request, endpoint.user

    def abilities(self) -> Abilities:
        response = self._request(
            Operation.GET_PRINTER_ATTRIBUTES, {"requested-attributes": [*REQUESTED_ATTRIBUTES, *_STATE]}
        )
        if not response.is_ok:
            raise NotReady(f"the printer did not report its capabilities ({response.message}); check its address")
        return {
            name: [value for value in response.values(name) if value is not None]
            for name in (*REQUESTED_ATTRIBUTES, *_STATE)
        }

    def require(self, ticket: Ticket) -> None:
        if ticket.file_format.holds is not Holds.JOB or ticket.makes_meshes:
            message = f"the format {ticket.format} cannot be sent to an IPP printer; drop the format, or give pwg"
            raise Refused.for_format(message)

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        self.require(print_job.ticket)
        abilities = self.abilities()
        kind = {"document-format": document_format(print_job.ticket, abilities)}
        _require_ready(abilities)
        receipt: Receipt = {"name": f"{safe_name(print_job.stem)} {secrets.token_hex(6)}"}
        name, job = {"job-name": receipt["name"]}, _job_attributes(print_job.ticket, abilities)
        if Operation.CREATE_JOB in abilities["operations-supported"]:
            receipt["id"] = self._create(name, job)
            document = {"job-id": receipt["id"], **kind, "last-document": True}
            send_document = partial(self._request, Operation.SEND_DOCUMENT, document)
        else:
            send_document = partial(self._request, Operation.PRINT_JOB, name | kind, job=job)
        committed = []

        def commit() -> None:
            observer.commit(receipt)
            committed.append(True)

        try:
            size = sum(path.stat().st_size for path in print_job.files)
            response = send_document(document=print_job.chunks(), size=size, connected=commit, stalled=observer.stalled)
        except NotReady as error:
            raise SendInterrupted(str(error)) if committed else error from None
        finally:
            if not committed:
                self._cancel(receipt.get("id"))
        if not response.is_ok and (response.status in _BAD_DOCUMENT or "id" not in receipt):
            self._cancel(receipt.get("id"))
            raise _refusal(response)
        if not response.is_ok or response.value("job-state") in (_CANCELLED, _ABORTED):
            raise SendInterrupted(f"the printer aborted the job ({response.message})")

    def _create(self, name: dict[str, str], job: dict[str, Any]) -> int:
        response = self._request(Operation.CREATE_JOB, name, job=job)
        job_id = response.value("job-id")
        if response.is_ok and isinstance(job_id, int):
            return job_id
        # A crash just after this request leaves a job with no document, which blocks other jobs on some printers.
        for other in self._request(Operation.GET_JOBS, {"requested-attributes": _JOB}).groups:
            if other.get("job-originating-user-name") == [self._user] and _lacks_data(Response(0, [other])):
                self._cancel(other["job-id"][0])
        raise _refusal(response)

    def _cancel(self, job_id: int | None) -> None:
        with suppress(NotReady):
            if job_id is not None:
                self._request(Operation.CANCEL_JOB, {"job-id": job_id})

    def has_printed(self, receipt: Receipt) -> bool | None:
        job = self._find(receipt)
        if not job:
            return None
        if _lacks_data(job):  # once it is cancelled, a sender that was only frozen cannot complete it
            self._cancel(job.value("job-id"))
            job = self._find(receipt)
            if not job:
                return None
            if job.value("job-state") < _CANCELLED:
                raise Busy("the printer still has a part of this job; cancel it there")
            return None if job.value("time-at-processing") else False
        if job.value("job-state") == _ABORTED and not job.value("time-at-processing"):
            return False
        return None if job.value("job-state") in (_CANCELLED, _ABORTED) else True

    def _find(self, receipt: Receipt) -> Response | None:
        """Returns the printer's record of the receipt's job, or None.

        The name must match too, since a restarted printer forgets its jobs and reuses their ids.
        """
        if "id" in receipt:
            asked = [(Operation.GET_JOB_ATTRIBUTES, {"job-id": receipt["id"]})]
        else:
            asked = [(Operation.GET_JOBS, {"which-jobs": which}) for which in ("not-completed", "completed")]
        for operation, which in asked:
            response = self._request(operation, which | {"requested-attributes": _JOB})
            if response.status >= 0x500:
                raise NotReady(f"the printer did not report the status of its jobs ({response.message})")
            for job in response.groups:
                if job.get("job-name") == [receipt["name"]] and job.get("job-state"):
                    return Response(0, [job])
        return None


def _lacks_data(job: Response) -> bool:
    """Returns whether a job is still waiting for its document. A held job that has one gives another reason."""
    is_open = job.value("job-state") not in (_CANCELLED, _ABORTED, _COMPLETED)
    return is_open and not _LACKS_DATA.isdisjoint(job.values("job-state-reasons"))


def _require_ready(abilities: Abilities) -> None:
    reasons = [str(reason) for reason in abilities["printer-state-reasons"] if reason != "none"]
    faults = [reason for reason in reasons if reason.endswith("-error") or reason in _NEEDS_OPERATOR]
    if faults or abilities["printer-state"] == [_STOPPED] or abilities["printer-is-accepting-jobs"] == [0]:
        raise Busy(f"the printer is not accepting jobs ({', '.join(faults or reasons) or 'stopped'}); check it")


def _job_attributes(ticket: Ticket, abilities: Abilities) -> dict[str, Any]:
    """Returns the IPP job attributes for a ticket. `copies` is not sent, since the document holds all copies."""
    if ticket.format != "pwg":
        return {}
    job: dict[str, Any] = {"sides": sides_of(ticket)} if sides_of(ticket) != "one-sided" else {}
    for medium in abilities["media-supported"] if ticket.media else ():
        size = size_of(medium)
        if size and math.dist(paper_size(size), paper_size(str(ticket.media))) < 1:
            return job | {"media": medium}
    return job


def _refusal(response: Response) -> Exception:
    if response.status in _BAD_DOCUMENT:
        return Refused(f"the printer refuses the job ({response.message}); check the ticket against what it supports")
    return Busy(f"the printer cannot accept a job now ({response.message})")
