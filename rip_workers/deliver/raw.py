"""Printers that accept a raw byte stream and confirm nothing: on a TCP port, or behind a device file."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.deliver import serial_line, stream
from rip_workers.deliver.base import Busy, NotReady, Printer, PrintJob, Refused, SendInterrupted, SendObserver
from rip_workers.deliver.grbl.plain_socket import send_gcode
from rip_workers.deliver.guard import Allowlist
from rip_workers.ticket import Ticket
from rip_workers.ticket.formats import FORMATS

_HANG_UP_SECONDS = 0.05  # a port that serves another host, or has no printer behind it, hangs up within this


class _Raw(Printer):
    def require(self, ticket: Ticket) -> None:
        if not ticket.file_format.is_language:
            languages = ", ".join(name for name, row in FORMATS.items() if row.is_language)
            message = f"this printer needs its own language, not {ticket.format}; give a preset, or one of {languages}"
            raise Refused.for_format(message)

    def _require_job(self, print_job: PrintJob) -> None:
        if not print_job.is_cut:
            self.require(print_job.ticket)
        if _is_for_laser(print_job) and len(print_job.files) > 1:
            raise Refused(
                f"all {len(print_job.files)} pages would burn on the same workpiece; send one page at a time, "
                "or give the laser's address as grbl://, which waits for you before each"
            )


class RawSocket(_Raw):
    def __init__(self, host: str, port: int, allowlist: Allowlist) -> None:
        self._host, self._port, self._allowlist = host, port, allowlist

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        self._require_job(print_job)
        with self._allowlist.connect(self._host, self._port) as connection:
            connection.setblocking(False)
            if stream.has_hung_up(connection, _HANG_UP_SECONDS):
                raise NotReady(
                    f"{self._host}:{self._port} hangs up before it is sent anything; check that the printer is ready, "
                    "that no other computer is using it, and its port"
                )
            observer.commit({})
            with _interrupted_on_os_error():
                if _is_for_laser(print_job):
                    send_gcode(connection, print_job.files[0], observer)
                else:
                    stream.write(connection.fileno(), print_job.chunks(), observer, stream.ignore_reply)
                    stream.finish_socket(connection, observer, stream.ignore_reply)


class Device(_Raw):
    """A character device or a named pipe. An existing regular file is appended to."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        try:
            if stat.S_ISBLK(self._path.stat().st_mode):
                raise Refused(f"{self._path} is a disk, not a printer; check the address")
            handle = os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK | os.O_NOCTTY | os.O_NOFOLLOW)
        except OSError as error:
            raise NotReady(f"{self._path} cannot be opened ({error.strerror}); plug it in, or check the path") from None
        try:
            is_hardware = stat.S_ISCHR(os.fstat(handle).st_mode)
            if is_hardware and _is_for_laser(print_job):
                raise Refused(f"a laser must be fed line by line; give its address as grbl://{self._path}")
            self._require_job(print_job)
            if os.isatty(handle):
                self._send_on_serial_line(handle, print_job, observer)
                return
            observer.commit({})
            with _interrupted_on_os_error():
                stream.write(handle, print_job.chunks(), observer)
                if is_hardware:  # closing would drop what USB has not passed on yet
                    stream.write(handle, [b""], observer)
        finally:
            os.close(handle)

    def _send_on_serial_line(self, handle: int, print_job: PrintJob, observer: SendObserver) -> None:
        try:
            if not serial_line.try_lock(handle):
                raise Busy(f"{self._path} is in use; wait for the other job, or close the program that has it")
            serial_line.set_up_for_printer(handle)
        except OSError as error:
            raise NotReady(f"{self._path} cannot be set up ({error.strerror}); plug it in again") from None
        observer.commit({})
        try:
            with _interrupted_on_os_error():
                stream.write(handle, print_job.chunks(), observer)
                stream.finish_serial(handle, observer)
                serial_line.drain(handle)
        except BaseException:
            with suppress(OSError):  # or closing would wait for a printer that has said XOFF
                serial_line.discard_unsent(handle)
            raise


def _is_for_laser(print_job: PrintJob) -> bool:
    return print_job.ticket.file_format.machine == "laser" and not print_job.is_cut


@contextmanager
def _interrupted_on_os_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SendInterrupted(
            f"the connection to the printer was lost in mid-job ({error.strerror or error})"
        ) from None
