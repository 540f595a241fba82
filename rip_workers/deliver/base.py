"""The interface that every printer connection implements, and the errors that a delivery can end with.

Printing cannot be taken back. So each connection first does all that can be repeated, then calls `SendObserver.commit`,
and only then sends the first byte that can print.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.ticket import Ticket

Receipt = dict[str, Any]  # JSON, by which a delivery is found again after a crash
Abilities = Mapping[str, Any]  # JSON, as a printer describes itself
STALLED = "the printer takes no more data for now; see whether it is paused or out of paper"
_CHUNK_BYTES = 2**16


class NotReady(ServiceError):
    """Nothing was sent, and the printer may take it later."""


class Busy(NotReady):
    """The printer answers, and has another job or needs a person."""


class Refused(TicketError):
    """Nothing was printed, and the printer will never take these files."""

    @classmethod
    def for_format(cls, message: str) -> "Refused":
        return cls(f"format: {message}", fields={"format": message})


class SendInterrupted(ServiceError):
    """The sending ended after `commit`, so some or all may have printed."""


class PrintJob(NamedTuple):
    job_id: str
    stem: str
    ticket: Ticket
    files: Sequence[Path]

    def chunks(self) -> Iterator[bytes]:
        for path in self.files:
            with path.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk


class SendObserver(Protocol):
    def commit(self, receipt: Receipt) -> None:
        """Records that printing may now have begun. If it raises, nothing is sent."""

    def stalled(self, reason: str | None) -> None:
        """Is called every second or so while the printer takes no data, and then with None. It raises to give up."""


class Printer:
    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        """Returns once the printer has all of it. Raises NotReady, Refused or BrokenOff."""
        raise NotImplementedError

    def has_printed(self, receipt: Receipt) -> bool | None:
        """Settles a delivery that broke off: True if all arrived, False if none can print, None if there is no telling.

        Raises NotReady if the printer cannot be asked just now.
        """
        return None

    def abilities(self) -> Abilities | None:
        """Asks the printer what it takes, if it is of a kind that can say. Raises NotReady."""
        return None

    def require(self, ticket: Ticket) -> None:
        """Raises Refused if this kind of printer cannot take what the ticket makes."""


def machine_files(report: Mapping[str, Any]) -> list[str]:
    """Returns the names of the results that are for the machine, in the order of the pages."""
    parts = [plate for page in report["pages"] for plate in page["inks"]] or report["relief"]["filaments"]
    return list(dict.fromkeys(part["file"] for part in parts))
