"""Sets up a serial line, so that every byte passes unchanged."""

import fcntl
import termios
from collections.abc import Iterator
from contextlib import contextmanager

_FLOW_CONTROL = termios.IXON | termios.IXOFF


def is_baud_rate(baud: int) -> bool:
    """Returns whether this system can set a line to that speed."""
    return baud > 0 and hasattr(termios, f"B{baud}")


def try_lock(handle: int) -> bool:
    """Locks the line until it is closed. Returns False if another sender has it."""
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def set_up_for_printer(handle: int) -> None:
    """Turns off all translation and echo. The speed, framing and flow control stay as `stty` set them."""
    with _as_os_error():
        inputs, _, control, _, *rest = termios.tcgetattr(handle)
        termios.tcsetattr(handle, termios.TCSANOW, [inputs & _FLOW_CONTROL, 0, control, 0, *rest])


def set_up_for_grbl(handle: int, baud: int) -> None:
    """Sets 8 data bits, no parity and no flow control, and drops what came in earlier.

    HUPCL is left off, so DTR stays up when the line is closed, and the next page does not restart the board.
    """
    with _as_os_error():
        characters = termios.tcgetattr(handle)[6]
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        control, speed = termios.CS8 | termios.CREAD | termios.CLOCAL, getattr(termios, f"B{baud}")
        termios.tcsetattr(handle, termios.TCSANOW, [0, 0, control, 0, speed, speed, characters])
        termios.tcflush(handle, termios.TCIFLUSH)


def drain(handle: int) -> None:
    """Waits until the last byte has left the port."""
    with _as_os_error():
        termios.tcdrain(handle)


def discard_unsent(handle: int) -> None:
    with _as_os_error():
        termios.tcflush(handle, termios.TCOFLUSH)


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except termios.error as error:
        raise OSError(*error.args) from None
