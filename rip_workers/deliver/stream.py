"""Writes a byte stream to a socket or a device, and waits until the other end has all of it."""

import fcntl
import os
import select
import socket
import sys
import termios
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from rip_workers.deliver.base import STALLED, SendObserver

OnReply = Callable[[bytes], None]  # is given what the printer sends back, and may raise

_POLL_SECONDS = 0.02
_STALL_SECONDS = 2
_CLOSE_SECONDS = 1  # most printers close the connection when they have read all; some never do
_LISTEN_SECONDS = 30


def ignore_reply(_reply: bytes) -> None:
    pass


def has_hung_up(connection: socket.socket, seconds: float) -> bool:
    """Returns whether the other end closes the connection within that time. A greeting is read and dropped."""
    deadline = time.monotonic() + seconds
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    try:
        while poll.poll(max(deadline - time.monotonic(), 0) * 1000):
            if not connection.recv(2**16):
                return True
            if time.monotonic() > deadline + seconds:
                break
    except OSError:
        return True
    return False


def write(handle: int, chunks: Iterable[bytes], observer: SendObserver, on_reply: OnReply | None = None) -> None:
    """Writes all chunks, with no timeout. With `on_reply` it also reads, so that the printer never blocks on us."""
    poll = select.poll()
    poll.register(handle, select.POLLOUT | (select.POLLIN if on_reply else 0))
    for chunk in chunks:
        rest = memoryview(chunk)
        while True:
            events = sum(event for _, event in poll.poll(1000))
            if on_reply and events & select.POLLIN:
                reply = os.read(handle, 2**16)
                on_reply(reply)
                if not reply:
                    poll.modify(handle, select.POLLOUT)
            observer.stalled(None if events else STALLED)
            if events & ~select.POLLIN:
                with suppress(BlockingIOError):
                    if rest:
                        rest = rest[os.write(handle, rest) :]
                    if not rest:
                        break


def finish_socket(connection: socket.socket, observer: SendObserver, on_reply: OnReply) -> None:
    """Ends the stream, and waits until the printer has acknowledged every byte, and then briefly for it to close.

    A printer that closes with bytes unread resets the connection, which raises OSError.
    """
    connection.shutdown(socket.SHUT_WR)
    backlog, is_closed = _Backlog(connection.fileno(), observer), False
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    while True:
        if is_closed:
            time.sleep(_POLL_SECONDS)
        elif poll.poll(_POLL_SECONDS * 1000):
            reply = connection.recv(2**16)
            on_reply(reply)
            is_closed = not reply
        is_empty = backlog.is_empty()
        fault = connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if fault:
            raise OSError(fault, os.strerror(fault))
        if is_empty and is_closed:
            return
        if is_empty and backlog.seconds_unchanged > _CLOSE_SECONDS:
            threading.Thread(target=_listen_until_closed, args=(connection.dup(),), daemon=True).start()
            return


def finish_serial(handle: int, observer: SendObserver) -> None:
    """Waits until the system has passed every byte to the port, which XOFF may delay for any time."""
    backlog = _Backlog(handle, observer)
    while not backlog.is_empty():
        time.sleep(_POLL_SECONDS)


def _listen_until_closed(connection: socket.socket) -> None:
    """Drops late replies. A closed socket would answer them with a reset, on which a printer may drop its buffer."""
    with connection:
        has_hung_up(connection, _LISTEN_SECONDS)


class _Backlog:
    """Watches the bytes that are written but not yet acknowledged, and reports a stall when they stop leaving."""

    def __init__(self, handle: int, observer: SendObserver) -> None:
        self._handle, self._observer = handle, observer
        self._count, self._changed = -1, time.monotonic()

    @property
    def seconds_unchanged(self) -> float:
        return time.monotonic() - self._changed

    def is_empty(self) -> bool:
        count = 0
        with suppress(OSError):  # for a socket, only Linux reports it
            count = int.from_bytes(fcntl.ioctl(self._handle, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        if count != self._count:
            self._count, self._changed = count, time.monotonic()
        self._observer.stalled(STALLED if count and self.seconds_unchanged > _STALL_SECONDS else None)
        return not count
