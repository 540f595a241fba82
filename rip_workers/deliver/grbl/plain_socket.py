"""G-code on `socket://`, where the other end may be GRBL itself or a controller that stores the file in silence."""

import socket
import struct
from pathlib import Path
from typing import BinaryIO

from rip_workers.deliver import stream
from rip_workers.deliver.base import SendInterrupted, SendObserver
from rip_workers.deliver.grbl.answers import is_greeting
from rip_workers.deliver.grbl.feeder import Feeder, heed
from rip_workers.deliver.grbl.link import Link

_ANSWER_SECONDS = 2


def send_gcode(connection: socket.socket, path: Path, observer: SendObserver) -> None:
    """Sends one page. A machine that answers the first line is fed line by line, and any other gets a stream."""
    link = Link(connection.fileno())
    try:
        with path.open("rb") as file, link.stopping_on_failure():
            link.write(file.readline())
            if _is_answered(link):
                Feeder(link, observer, path.stat().st_size, query_seconds=_ANSWER_SECONDS).feed(file)
            else:
                _stream(connection, link, file, _count_lines(path), observer)
    except BaseException:
        # Closing then drops the moves that the system still holds, where it would otherwise go on sending them.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        raise


def _is_answered(link: Link) -> bool:
    for line in link.lines_for(_ANSWER_SECONDS):
        if line == "ok":
            return True
        if not is_greeting(line):
            heed(line)
    return False


def _stream(connection: socket.socket, link: Link, file: BinaryIO, lines: int, observer: SendObserver) -> None:
    """Sends the rest of a file of so many lines without waiting for answers, and heeds any that come."""
    answered = 0

    def on_reply(reply: bytes) -> None:
        nonlocal answered
        for line in link.split(reply):
            heed(line)
            answered += line == "ok"

    stream.write(connection.fileno(), iter(lambda: file.read(2**16), b""), observer, on_reply)
    stream.finish_socket(connection, observer, on_reply)
    if 0 < answered < lines:
        raise SendInterrupted(f"the laser answered only {answered} of {lines} lines; give its address as grbl://")


def _count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(1 for _ in file)
