"""`rip print`."""

import os
import secrets
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from rip_api.cli.console import Batch, print_labelled, progress_bar, say, warn
from rip_api.cli.flags import Command, Files, jobs_of, label_of, with_ticket_values
from rip_api.cli.options import PASS_THROUGH
from rip_api.cli.run import run_one
from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.names import printable
from rip_workers.base.notices import Notice
from rip_workers.base.scratch import scratch_folder
from rip_workers.deliver.address import printer_at, without_password
from rip_workers.deliver.base import Busy, NotReady, Printer, PrintJob, Receipt, SendInterrupted, machine_files
from rip_workers.deliver.folder import Folder
from rip_workers.deliver.guard import Allowlist
from rip_workers.deliver.ipp.abilities import with_defaults
from rip_workers.deliver.ipp.printer import IppPrinter
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import with_preset
from rip_workers.ticket.presets import preset_values
from rip_workers.ticket.resolve import require_files


def command_for(_typed: Sequence[str]) -> Command:
    return with_ticket_values(print_files)


def print_files(
    files: Files,
    to: Annotated[
        str,
        typer.Option(
            help="socket://HOST:9100, ipp://HOST/ipp/print, grbl://HOST:23, a folder or a device.", metavar="URI"
        ),
    ],
    ticket: dict[str, Any],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Keep the results here too.", metavar="DIR")
    ] = None,
    pass_through: Annotated[bool, typer.Option("--pass-through", help=PASS_THROUGH)] = False,
) -> None:
    """Turn artwork into what a printer takes and send it there, with no server.

    \b
    rip print letter.pdf --to ipp://192.168.1.60/ipp/print
    rip print label.pdf --to socket://192.168.1.50 --preset zebra-203
    rip print photo.jpg --to grbl:///dev/ttyUSB0 --preset grbl-laser --width 8cm
    """
    uri = to if ":/" in to else os.path.join(os.getcwd(), to)
    printer = printer_at(uri, Allowlist())
    values, displaced = with_preset(ticket, preset_values)
    printer.known = printer.abilities()
    abilities = printer.known if isinstance(printer, IppPrinter) else None
    chosen = Ticket.from_merged(Merged(with_defaults(values, abilities) if abilities else values, displaced))
    require_files(chosen)
    printer.require(chosen)
    jobs = list(jobs_of(files, gang=chosen.gang))
    if len(jobs) > 1 and chosen.file_format.machine == "laser" and not isinstance(printer, Folder):
        _require_operator(printer, f"{len(jobs)} files")
    batch, stems, attended = Batch(), list[str](), _AttendedSender(printer)
    with ExitStack() as stack:
        folder = output or stack.enter_context(scratch_folder())
        for paths in jobs:
            label = label_of(paths)
            with batch.item(label):
                names = machine_files(run_one(paths, folder, chosen, stems, pass_through=pass_through))
                print_job = PrintJob(secrets.token_hex(8), stems[-1], chosen, [folder / name for name in names])
                if printer.is_attended:
                    attended.send(print_job, label)
                else:
                    _send(printer, print_job, _ConsoleObserver())
                say(f"{label}: sent to {without_password(to)}")
                if chosen.has_separate_cut:
                    warn(_unsent_cut(chosen, output).prefixed(f"{label}: "))
    batch.end()


def _unsent_cut(ticket: Ticket, output: Path | None) -> Notice:
    where = f"its file is in {output}" if output else "give -o DIR to keep its file"
    or_laser = keyed(", or give {cut_power}") if ticket.file_format.machine == "laser" else ""
    return Notice("cut_not_sent", f"the cut is not sent; {where}" + or_laser)


def _require_operator(printer: Printer, what: str) -> None:
    """Raises TicketError unless a person can be asked to change the workpiece between pages."""
    cause = f"{what} would burn on the same workpiece"
    if not printer.is_attended:
        raise TicketError(f"{cause}; send one at a time, or give the laser's address as grbl://")
    if not (sys.stdin and sys.stdin.isatty()):
        raise TicketError(f"{cause}, and there is no terminal to ask at; send one at a time, or run this in a terminal")


class _AttendedSender:
    """Sends pages one by one. The command itself starts the first, and a person at the terminal each further one."""

    def __init__(self, printer: Printer) -> None:
        self._printer, self._has_begun = printer, False

    def send(self, print_job: PrintJob, label: str) -> None:
        count = len(print_job.files)
        if count > 1:
            _require_operator(self._printer, f"{count} pages")
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # a closed terminal stops the laser, as Ctrl-C does
        for number, path in enumerate(print_job.files, 1):
            page = f"{label}, page {number} of {count}"
            if self._has_begun and not _is_confirmed(f"Put in the next workpiece. Burn {page}?"):
                print_labelled("stopped", f"{page} was not burned, nor anything after it")
                raise SystemExit(1)
            self._has_begun = True
            with _progress_shown(page) as show:
                _send(self._printer, print_job._replace(files=[path]), _ConsoleObserver(show))


def _is_confirmed(question: str) -> bool:
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


@contextmanager
def _progress_shown(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that shows progress: as a bar on a terminal, and elsewhere as a line for each tenth."""
    shown: set[int] = set()

    def print_tenth(share: float) -> None:
        percent = int(share * 10) * 10
        if percent not in shown:
            shown.add(percent)
            print_labelled("burning", f"{label}: {percent}%")

    with progress_bar(label) as bar:
        yield bar if sys.stderr.isatty() else print_tenth


class _ConsoleObserver:
    def __init__(self, show_progress: Callable[[float], None] = lambda share: None) -> None:
        self._show_progress = show_progress
        self.receipt: Receipt = {}
        self._shown: set[str] = set()

    def commit(self, receipt: Receipt) -> None:
        self.receipt = receipt

    def stalled(self, reason: str | None) -> None:
        if reason and reason not in self._shown:
            self._shown.add(reason)
            print_labelled("waiting", reason)

    def progress(self, share: float) -> None:
        self._show_progress(share)


def _send(printer: Printer, print_job: PrintJob, observer: _ConsoleObserver) -> None:
    """Sends a job, retrying while the printer is busy. An unreachable printer is an error at once."""
    while True:
        try:
            return printer.send(print_job, observer)
        except Busy as error:
            observer.stalled(str(error))
            time.sleep(0.5)
        except SendInterrupted as error:
            try:
                has_printed = printer.has_printed(observer.receipt)
            except NotReady:
                has_printed = None
            if has_printed:
                return None
            outcome = (
                "some or all of it may have printed, so look before you" if has_printed is None else "nothing printed;"
            )
            raise ServiceError(f"{error}; {outcome} print it again") from None
