"""The interface that every printer connection implements, and the errors that a delivery can end with.

Printing cannot be taken back. So each connection first does all that can be repeated, then calls `SendObserver.commit`,
and only then sends the first byte that can print.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.ticket import Ticket

Receipt = dict[str, Any]  # JSON that identifies a delivery, to find it again after a crash
Abilities = Mapping[str, Any]  # JSON: the capabilities that a printer reports
STALLED = "the printer is not accepting data; check whether it is paused or out of paper"
_CHUNK_BYTES = 2**16


class NotReady(ServiceError):
    """Nothing was sent, and the printer may accept the job later."""


class Busy(NotReady):
    """The printer is reachable, but has another job or needs an operator."""


class Refused(TicketError):
    """Nothing was printed, and the printer will never accept these files."""

    @classmethod
    def for_format(cls, message: str) -> "Refused":
        return cls(f"format: {message}", fields={"format": message})


class SendInterrupted(ServiceError):
    """Sending failed after `commit`, so some or all of the job may have printed."""


class PrintJob(NamedTuple):
    """A finished job's files, ready to send to a printer."""

    job_id: str
    stem: str
    ticket: Ticket
    files: Sequence[Path]
    is_cut: bool = False  # the files are cut files, and not in the ticket's format

    def chunks(self) -> Iterator[bytes]:
        for path in self.files:
            with path.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk


class SendObserver(Protocol):
    """The callbacks through which `Printer.send` reports its progress."""

    def commit(self, receipt: Receipt) -> None:
        """Records that printing may now have begun. If it raises, nothing is sent."""

    def stalled(self, reason: str | None) -> None:
        """Is called about once a second while the printer accepts no data, then with None. Raises to abort."""

    def progress(self, share: float) -> None:
        """Is called several times a second by a machine that is fed as it works, from 0 to 1. Raises to abort."""


class Printer:
    is_attended = False  # a person must start each page, which is then sent alone
    known: Abilities | None = None  # what `abilities` last returned for this address, if the caller has stored it

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        """Sends the job, and returns once the printer has all of it. Raises NotReady, Refused or SendInterrupted."""
        raise NotImplementedError

    def has_printed(self, receipt: Receipt) -> bool | None:
        """Returns True if an interrupted delivery arrived in full, False if none of it can print, None if unknown.

        Raises NotReady if the printer cannot be queried now.
        """
        return None

    def abilities(self) -> Abilities | None:
        """Returns the printer's capabilities or a folder's identity, or None if it has neither. Raises NotReady."""
        return None

    def require(self, ticket: Ticket) -> None:
        """Raises Refused if this kind of printer cannot accept the ticket's output."""


def machine_files(report: Mapping[str, Any]) -> list[str]:
    """Returns the names of the results that are for the machine, in the order of the pages."""
    if "ready_made" in report:
        return [report["ready_made"]["file"]]
    parts = [plate for page in report["pages"] for plate in page["inks"]] or report["relief"]["filaments"]
    return list(dict.fromkeys(part["file"] for part in parts))


def cut_files(report: Mapping[str, Any]) -> list[str]:
    """Returns the names of the cut files of the pages that print, in their order."""
    printed = {page["page"] for page in report["pages"]}
    sheets = report.get("layout", {}).get("pages", ())
    return [sheet["cut"]["file"] for sheet in sheets if sheet["cut"] and sheet["page"] in printed]
