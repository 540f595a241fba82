"""`rip print`."""

import os
import secrets
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from rip_api.cli.console import Batch, print_labelled, say
from rip_api.cli.flags import Command, Files, jobs_of, label_of, with_ticket_values
from rip_api.cli.run import run_one
from rip_workers.base.errors import ServiceError
from rip_workers.base.scratch import scratch_folder
from rip_workers.deliver.address import printer_at, without_password
from rip_workers.deliver.base import Busy, NotReady, Printer, PrintJob, Receipt, SendInterrupted, machine_files
from rip_workers.deliver.guard import Allowlist
from rip_workers.deliver.ipp.abilities import with_defaults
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
        typer.Option(help="socket://HOST:9100, ipp://HOST/ipp/print, a folder, or a device file.", metavar="URI"),
    ],
    ticket: dict[str, Any],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Keep the results here too.", metavar="DIR")
    ] = None,
) -> None:
    """Turn artwork into what a printer takes and send it there, with no server.

    \b
    rip print letter.pdf --to ipp://192.168.1.60/ipp/print
    rip print label.pdf --to socket://192.168.1.50 --preset zebra-203
    """
    uri = to if ":/" in to else os.path.join(os.getcwd(), to)
    printer = printer_at(uri, Allowlist())
    values, displaced = with_preset(ticket, preset_values)
    abilities = printer.abilities()
    chosen = Ticket.from_merged(Merged(with_defaults(values, abilities) if abilities else values, displaced))
    require_files(chosen)
    printer.require(chosen)
    batch, stems = Batch(), list[str]()
    with ExitStack() as stack:
        folder = output or stack.enter_context(scratch_folder())
        for paths in jobs_of(files, gang=chosen.gang):
            label = label_of(paths)
            with batch.item(label):
                names = machine_files(run_one(paths, folder, chosen, stems))
                _send(printer, PrintJob(secrets.token_hex(8), stems[-1], chosen, [folder / name for name in names]))
                say(f"{label}: sent to {without_password(to)}")
    batch.end()


class _ConsoleObserver:
    def __init__(self) -> None:
        self.receipt: Receipt = {}
        self._shown: set[str] = set()

    def commit(self, receipt: Receipt) -> None:
        self.receipt = receipt

    def stalled(self, reason: str | None) -> None:
        if reason and reason not in self._shown:
            self._shown.add(reason)
            print_labelled("waiting", reason)


def _send(printer: Printer, print_job: PrintJob) -> None:
    """Sends a job, retrying while the printer is busy. An unreachable printer is an error at once."""
    observer = _ConsoleObserver()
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
