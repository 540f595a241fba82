"""Printers that accept a raw byte stream and confirm nothing: on a TCP port, or behind a device file."""

import fcntl
import os
import select
import socket
import stat
import sys
import termios
import time
import tty
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.deliver.base import STALLED, NotReady, Printer, PrintJob, Refused, SendInterrupted, SendObserver
from rip_workers.deliver.guard import Allowlist
from rip_workers.ticket import Ticket
from rip_workers.ticket.formats import FORMATS

_CLOSE_SECONDS = 30  # most printers close the connection when they have read all; some never do


class _Raw(Printer):
    def require(self, ticket: Ticket) -> None:
        if not ticket.file_format.inks:
            languages = ", ".join(name for name, row in FORMATS.items() if row.inks)
            message = f"this printer needs its own language, not {ticket.format}; give a preset, or one of {languages}"
            raise Refused.for_format(message)


class RawSocket(_Raw):
    def __init__(self, host: str, port: int, allowlist: Allowlist) -> None:
        self._host, self._port, self._allowlist = host, port, allowlist

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        self.require(print_job.ticket)
        with self._allowlist.connect(self._host, self._port) as connection:
            observer.commit({})
            with _interrupted_on_os_error():
                connection.setblocking(False)
                _write(connection.fileno(), print_job.chunks(), observer, discard_replies=True)
                connection.shutdown(socket.SHUT_WR)
                _wait_for_close(connection, observer)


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
            self.require(print_job.ticket)
            is_serial = os.isatty(handle)
            if is_serial:
                if print_job.ticket.file_format.machine == "laser":
                    raise Refused("a laser on a serial line must be fed line by line; deliver to a folder instead")
                tty.setraw(handle)  # or the line would turn each byte 10 into two
            observer.commit({})
            with _interrupted_on_os_error():
                _write(handle, print_job.chunks(), observer, discard_replies=False)
                if is_serial:
                    termios.tcdrain(handle)
                elif stat.S_ISCHR(os.fstat(handle).st_mode):  # closing would drop what USB has not passed on yet
                    _write(handle, [b""], observer, discard_replies=False)
        finally:
            os.close(handle)


@contextmanager
def _interrupted_on_os_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SendInterrupted(
            f"the connection to the printer was lost in mid-job ({error.strerror or error})"
        ) from None


def _write(handle: int, chunks: Iterable[bytes], observer: SendObserver, *, discard_replies: bool) -> None:
    """Writes all chunks, with no timeout.

    With `discard_replies`, what the printer sends back is read and dropped, so that it never blocks on us.
    """
    poll = select.poll()
    poll.register(handle, select.POLLOUT | select.POLLIN * discard_replies)
    for chunk in chunks:
        rest = memoryview(chunk)
        while True:
            events = sum(event for _, event in poll.poll(1000))
            if events & select.POLLIN and not os.read(handle, 2**16):
                poll.modify(handle, select.POLLOUT)
            observer.stalled(None if events else STALLED)
            if events & ~select.POLLIN:
                with suppress(BlockingIOError):
                    if rest:
                        rest = rest[os.write(handle, rest) :]
                    if not rest:
                        break


def _wait_for_close(connection: socket.socket, observer: SendObserver) -> None:
    """Waits until the printer has acknowledged every byte and has closed the connection.

    A printer that closes with bytes unread resets the connection, which raises OSError.
    """
    is_closed, since = False, time.monotonic()
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    while True:
        fault = connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if fault:
            raise OSError(fault, os.strerror(fault))
        unacknowledged, waited = _unacknowledged(connection), time.monotonic() - since
        if not unacknowledged and (is_closed or waited > _CLOSE_SECONDS):
            return
        observer.stalled(STALLED if waited > 2 else None)
        if is_closed:
            time.sleep(0.01)
        elif poll.poll(1000):
            is_closed = not connection.recv(2**16)


def _unacknowledged(connection: socket.socket) -> int:
    with suppress(OSError):  # only Linux reports it
        return int.from_bytes(fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
    return 0
