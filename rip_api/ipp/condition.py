"""The state of the machine behind a printer, in IPP's terms."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import func, select

from rip_workers.base.errors import RipError
from rip_workers.base.messages import Message, unpacked
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.ipp.codec import PrinterState
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.queue.state import pause
from rip_workers.store.queries import Record
from rip_workers.store.tables import ACTIVE, jobs

_FRESH_SECONDS, _PATIENCE_SECONDS = 2, 1
_UNREACHABLE = "offline-report", "connecting-to-device"


class Condition(NamedTuple):
    state: PrinterState
    reasons: tuple[str, ...]
    message: str
    jobs: int = 0  # that are not printed yet


@dataclass
class _Query:
    uri: str
    fault: str | None  # that the last finished query met
    ended: float | None = None
    done: threading.Event = field(default_factory=threading.Event)


class Machines:
    """Asks IPP printers how they are: each at most once at a time, and without keeping a print dialog waiting long."""

    def __init__(self, services: Services) -> None:
        self._services, self._lock = services, threading.Lock()
        self._queries: dict[str, _Query] = {}
        self._changes: dict[tuple[str, str], tuple[object, float]] = {}

    def refreshed(self, printer: Record) -> Record:
        """Returns the printer's row with what its machine says now, if it is one that can be asked."""
        if not printers.is_ipp(printer.uri):
            return printer
        with self._lock:
            last = self._queries.get(printer.name)
            last = last if last and last.uri == printer.uri else None
            if last and (last.ended is None or time.monotonic() - last.ended < _FRESH_SECONDS):
                return printer
            self._queries[printer.name] = query = _Query(printer.uri, last.fault if last else None)
        threading.Thread(target=self._ask, args=(printer, query), daemon=True).start()
        query.done.wait(_PATIENCE_SECONDS)
        with self._services.database.read() as connection:
            return printers.find(connection, printer.name) or printer

    def _ask(self, printer: Record, query: _Query) -> None:
        try:
            abilities, query.fault = printer_at(printer.uri, self._services.allowlist).abilities(), None
            if abilities != printer.abilities:
                with suppress(RipError):
                    printers.note_abilities(self._services, printer, abilities)
        except RipError as error:
            query.fault = str(error)
        finally:
            query.ended = time.monotonic()
            query.done.set()

    def since(self, printer: Record, what: str, value: object) -> float:
        """Returns when this process first saw the printer's state or setup with its present value."""
        with self._lock:
            seen = self._changes.get((printer.name, what))
            if not seen or seen[0] != value:
                self._changes[printer.name, what] = seen = value, time.time()
        return seen[1]

    def condition(self, printer: Record, problem: Message | None) -> Condition:
        with self._services.database.read() as connection:
            is_paused = printer.paused or pause.is_paused(connection)
            deliveries = printers.open_deliveries(connection, printer.name)
            count = deliveries["waiting"] + deliveries["sending"]
            if not printer.uri:
                count = (
                    connection.scalar(
                        select(func.count()).where(jobs.c.state.in_(ACTIVE), jobs.c.printer == printer.name)
                    )
                    or 0
                )
        found = self._of_machine(printer, is_sending=bool(deliveries["sending"]), has_jobs=count > 0)
        others = tuple(reason for reason in found.reasons if reason != "paused")
        if problem:
            found = Condition(PrinterState.STOPPED, ("other-error",), f"it cannot print: {problem!s}")
        elif is_paused:
            found = Condition(PrinterState.STOPPED, ("paused", *others), "it is paused; jobs are kept until it goes on")
        return found._replace(jobs=count)

    def _of_machine(self, printer: Record, *, is_sending: bool, has_jobs: bool) -> Condition:
        """A raw port or a device cannot be asked without disturbing it, so its last delivery speaks for it."""
        state = PrinterState.PROCESSING if has_jobs else PrinterState.IDLE
        trouble, reasons = str(unpacked(printer.trouble or "")), tuple[str, ...]()
        query = self._queries.get(printer.name)
        if printers.is_ipp(printer.uri):
            if query and query.fault:
                return Condition(PrinterState.STOPPED, _UNREACHABLE, query.fault)
            said = printer.abilities or {}
            reasons = tuple(filter(_is_reason, map(str, said.get("printer-state-reasons", ()))))
            if said.get("printer-state") == [PrinterState.STOPPED] or said.get("printer-is-accepting-jobs") == [0]:
                return Condition(PrinterState.STOPPED, reasons or ("other-error",), "the printer has stopped; check it")
            if said.get("printer-state") == [PrinterState.PROCESSING]:
                state = PrinterState.PROCESSING
            if not printer.retry_at:
                return Condition(state, reasons, trouble if has_jobs else "")
        if trouble and has_jobs:
            is_reached = is_sending or printer.retry_at
            return Condition(PrinterState.STOPPED, (*reasons, "other-error") if is_reached else _UNREACHABLE, trouble)
        return Condition(state, reasons, trouble and f"at the last try, {trouble}")


def _is_reason(text: str) -> bool:
    return text != "none" and len(text) < 256 and text.isascii() and text.replace("-", "").replace(".", "").isalnum()
