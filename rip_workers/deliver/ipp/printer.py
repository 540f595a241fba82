"""Printing over IPP. The printer's job is created first, so that its id is recorded before anything can print."""

import secrets
from contextlib import suppress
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
from rip_workers.deliver.ipp.abilities import REQUESTED_ATTRIBUTES, document_format
from rip_workers.deliver.ipp.codec import JobState, Operation, PrinterState, Status
from rip_workers.deliver.ipp.job_attributes import job_attributes
from rip_workers.deliver.ipp.login import LoginRefused, Session
from rip_workers.deliver.ipp.wire import Endpoint, Response
from rip_workers.drivers.format import Holds
from rip_workers.ticket import Ticket

_STATE = ["printer-state", "printer-state-reasons", "printer-is-accepting-jobs", "operations-supported"]
_JOB = ["job-id", "job-name", "job-state", "job-state-reasons", "job-originating-user-name", "time-at-processing"]
_NEEDS_OPERATOR = ("media-empty", "media-needed", "media-jam", "door-open", "cover-open", "paused")
_LACKS_DATA = {"job-incoming", "job-data-insufficient"}
_BAD_DOCUMENT = range(0x408, 0x413)  # too large, of the wrong format, with unsupported attributes, damaged
_WORTH_WAITING = Status.NOT_POSSIBLE, Status.SERVICE_UNAVAILABLE, Status.BUSY  # on which CUPS waits too
_NOT_NOW = Status.TEMPORARY_ERROR, Status.NOT_ACCEPTING_JOBS


class IppPrinter(Printer):
    def __init__(self, endpoint: Endpoint) -> None:
        self._session, self._user = Session(endpoint), endpoint.user
        self._request = self._session.request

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
            message = (
                f"the format {ticket.format} cannot be sent to an IPP printer; drop the format, or give pwg or urf"
            )
            raise Refused.for_format(message)

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        self.require(print_job.ticket)
        abilities = self.abilities()
        kind = {"document-format": document_format(print_job.ticket, abilities)}
        _require_ready(abilities)
        receipt: Receipt = {"name": f"{safe_name(print_job.stem)} {secrets.token_hex(6)}"}
        name, job = {"job-name": receipt["name"]}, job_attributes(print_job, abilities)
        takes_two_steps = {Operation.CREATE_JOB, Operation.SEND_DOCUMENT} <= set(abilities["operations-supported"])
        job_id = self._create(name, job) if takes_two_steps else None
        if job_id is None:
            self._session.log_in(name | kind)
        else:
            receipt["id"] = job_id
        is_committed = False

        def commit() -> None:
            nonlocal is_committed
            if not is_committed:
                observer.commit(receipt)
                is_committed = True

        def upload(operation: Operation, attributes: dict[str, Any], job: dict[str, Any]) -> Response:
            size = sum(path.stat().st_size for path in print_job.files)
            return self._request(
                operation, attributes, print_job.chunks, job=job, size=size, connected=commit, stalled=observer.stalled
            )

        try:
            if job_id is not None:
                response = upload(Operation.SEND_DOCUMENT, {"job-id": job_id, **kind, "last-document": True}, {})
                if response.status == Status.OPERATION_NOT_SUPPORTED and self._cancel(job_id):
                    job_id = None
            if job_id is None:
                response = upload(Operation.PRINT_JOB, name | kind, job)
        except LoginRefused:
            if is_committed:
                self._cancel(job_id)
            raise
        except NotReady as error:
            raise SendInterrupted(str(error)) if is_committed else error from None
        finally:
            if not is_committed:
                self._cancel(job_id)
        if not response.is_ok and (
            response.status in (*_BAD_DOCUMENT, Status.OPERATION_NOT_SUPPORTED) or job_id is None
        ):
            self._cancel(job_id)
            raise _refusal(response)
        if not response.is_ok or response.value("job-state") in (JobState.CANCELLED, JobState.ABORTED):
            raise SendInterrupted(f"the printer aborted the job ({response.message})")

    def _create(self, name: dict[str, str], job: dict[str, Any]) -> int | None:
        """Returns the id of a new job, or None if the printer turns out to take only Print-Job."""
        response = self._request(Operation.CREATE_JOB, name, job=job)
        job_id = response.value("job-id")
        if response.is_ok and isinstance(job_id, int):
            return job_id
        if response.is_ok or response.status == Status.OPERATION_NOT_SUPPORTED:
            return None
        if response.status in (*_WORTH_WAITING, *_NOT_NOW):
            self._cancel_abandoned_jobs()
        if response.status in _NOT_NOW:
            raise NotReady(f"the printer takes no jobs at present ({response.message}); check it")
        raise _refusal(response)

    def _cancel_abandoned_jobs(self) -> None:
        """Cancels our jobs that have no document. A crash can leave one, which blocks other jobs on some printers."""
        with suppress(LoginRefused):
            for other in self._request(Operation.GET_JOBS, {"requested-attributes": _JOB}).groups:
                if other.get("job-originating-user-name") == [self._user] and _lacks_data(Response(0, [other])):
                    self._cancel(other["job-id"][0])

    def _cancel(self, job_id: int | None) -> bool:
        """Asks the printer to cancel a job, and returns whether it did."""
        with suppress(NotReady):
            return job_id is not None and self._request(Operation.CANCEL_JOB, {"job-id": job_id}).is_ok
        return False

    def has_printed(self, receipt: Receipt) -> bool | None:
        job = self._find(receipt)
        if not job:
            return None
        if _lacks_data(job):  # once it is cancelled, a sender that was only frozen cannot complete it
            self._cancel(job.value("job-id"))
            job = self._find(receipt)
            if not job:
                return None
            if job.value("job-state") < JobState.CANCELLED:
                raise Busy("the printer still has a part of this job; cancel it there")
            return None if job.value("time-at-processing") else False
        if job.value("job-state") == JobState.ABORTED and not job.value("time-at-processing"):
            return False
        return None if job.value("job-state") in (JobState.CANCELLED, JobState.ABORTED) else True

    def _find(self, receipt: Receipt) -> Response | None:
        """Returns the printer's record of the receipt's job, or None.

        The name must match too, since a restarted printer forgets its jobs and reuses their ids.
        """
        if "id" in receipt:
            asked = [(Operation.GET_JOB_ATTRIBUTES, {"job-id": receipt["id"]})]
        else:
            asked = [(Operation.GET_JOBS, {"which-jobs": which}) for which in ("not-completed", "completed")]
        for operation, which in asked:
            try:
                response = self._request(operation, which | {"requested-attributes": _JOB})
            except LoginRefused:
                return None
            if response.status >= 0x500 and response.status != Status.OPERATION_NOT_SUPPORTED:
                raise NotReady(f"the printer did not report the status of its jobs ({response.message})")
            for job in response.groups:
                if job.get("job-name") == [receipt["name"]] and job.get("job-state"):
                    return Response(0, [job])
        return None


def _lacks_data(job: Response) -> bool:
    """Returns whether a job is still waiting for its document. A held job that has one gives another reason."""
    is_open = job.value("job-state") not in (JobState.CANCELLED, JobState.ABORTED, JobState.COMPLETED)
    return is_open and not _LACKS_DATA.isdisjoint(job.values("job-state-reasons"))


def _require_ready(abilities: Abilities) -> None:
    """Raises Busy if the printer needs an operator. An idle one may report an error for a tray that is not needed."""
    reasons = [str(reason) for reason in abilities["printer-state-reasons"] if reason != "none"]
    faults = [reason for reason in reasons if reason.endswith("-error") or reason in _NEEDS_OPERATOR]
    is_stuck = abilities["printer-state"] == [PrinterState.STOPPED] or (
        faults and abilities["printer-state"] == [PrinterState.PROCESSING]
    )
    if is_stuck or abilities["printer-is-accepting-jobs"] == [0]:
        raise Busy(f"the printer is not accepting jobs ({', '.join(faults or reasons) or 'stopped'}); check it")


def _refusal(response: Response) -> Exception:
    if response.status in _WORTH_WAITING:
        return Busy(f"the printer cannot accept a job now ({response.message})")
    if response.status in _BAD_DOCUMENT:
        return Refused(f"the printer refuses the job ({response.message}); check the ticket against what it supports")
    return Refused(f"the printer refuses the job ({response.message}); check its display and its address")
