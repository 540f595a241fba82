"""`grbl://`: a laser that is checked before each page, and then fed line by line."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import cast

from rip_workers.deliver import serial_line
from rip_workers.deliver.base import NotReady, Printer, PrintJob, Refused, SendInterrupted, SendObserver
from rip_workers.deliver.grbl.answers import NOT_IDLE, fault_in, is_greeting, setting_in, state_in
from rip_workers.deliver.grbl.feeder import Feeder
from rip_workers.deliver.grbl.link import STATUS, Link
from rip_workers.deliver.guard import Allowlist
from rip_workers.drivers.gcode import GcodeOptions
from rip_workers.ticket import Ticket

_QUERY_SECONDS = 0.25  # GRBL asks for at most five status queries a second
_START_TRIES, _START_SECONDS = 4, 2.5  # a board that restarts when its port opens is deaf for about two seconds
_SETTINGS_SECONDS = 5
_FULL_POWER, _LASER_MODE = 30, 32  # the numbers of GRBL's settings


class Grbl(Printer):
    """It never raises Busy, since a page must not start by itself when another sender's job ends."""

    is_attended = True

    def require(self, ticket: Ticket) -> None:
        if ticket.format != "gcode":
            raise Refused.for_format(f"a GRBL laser takes gcode, not {ticket.format}; give the preset grbl-laser")

    def send(self, print_job: PrintJob, observer: SendObserver) -> None:
        """Burns one page, and returns once the head stands still."""
        self.require(print_job.ticket)
        if len(print_job.files) != 1:
            raise Refused(f"a laser takes one page at a time, not {len(print_job.files)}; start each page by itself")
        with ExitStack() as stack:
            file = stack.enter_context(print_job.files[0].open("rb"))
            size = print_job.files[0].stat().st_size
            try:
                link = Link(stack.enter_context(self._open()))
                _require_idle(link)
                _require_settings(_read_settings(link), cast(GcodeOptions, print_job.ticket))
            except OSError as error:
                cause = f"the connection to the laser failed ({error.strerror})"
                raise NotReady(f"{cause}; check its address, and close any other program that uses it") from None
            observer.commit({})
            try:
                with link.stopping_on_failure():
                    feeder = Feeder(link, observer, size, query_seconds=_QUERY_SECONDS)
                    feeder.feed(file)
                    feeder.wait_until_idle()
            except OSError as error:
                cause = f"the connection to the laser was lost in mid-job ({error.strerror})"
                raise SendInterrupted(f"{cause}; check that its beam is off") from None
        observer.progress(1)

    def _open(self) -> AbstractContextManager[int]:
        """Returns a context that holds a non-blocking file descriptor."""
        raise NotImplementedError


class NetworkGrbl(Grbl):
    def __init__(self, host: str, port: int, allowlist: Allowlist) -> None:
        self._host, self._port, self._allowlist = host, port, allowlist

    @contextmanager
    def _open(self) -> Iterator[int]:
        with self._allowlist.connect(self._host, self._port) as connection:
            connection.setblocking(False)
            yield connection.fileno()


class SerialGrbl(Grbl):
    def __init__(self, path: Path, baud: int) -> None:
        self._path, self._baud = path, baud

    @contextmanager
    def _open(self) -> Iterator[int]:
        try:
            handle = os.open(self._path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY | os.O_NOFOLLOW)
        except OSError as error:
            remedy = "plug the laser in, or check the path and its permissions"
            raise NotReady(f"{self._path} cannot be opened ({error.strerror}); {remedy}") from None
        try:
            if not os.isatty(handle):
                raise Refused(f"{self._path} is not a serial line; give the laser's port, such as grbl:///dev/ttyUSB0")
            if not serial_line.try_lock(handle):
                raise NotReady(f"{self._path} is in use; wait for the laser's job to end, or close the other program")
            serial_line.set_up_for_grbl(handle, self._baud)
            yield handle
        finally:
            os.close(handle)


def _require_idle(link: Link) -> None:
    state = _read_state(link).partition(":")[0]
    if state != "Idle":
        raise NotReady(NOT_IDLE.get(state, f"the laser is at work ({state}); start the page when it has finished"))


def _read_state(link: Link) -> str:
    """Returns the machine's state. It asks seldom, since input can keep a board in its bootloader."""
    for _ in range(_START_TRIES):
        link.write(STATUS)
        for line in link.lines_for(_START_SECONDS):
            state = state_in(line)
            if state:
                return state
            if is_greeting(line):
                link.write(STATUS)
    raise NotReady("the laser does not answer as GRBL does; switch it on, and check its address and its baud rate")


def _read_settings(link: Link) -> dict[int, float]:
    """Returns GRBL's settings by number.

    An interrupted sender may have left half a line. A bare newline would run it; `$$` makes it an error, so this asks
    twice.
    """
    fault = None
    for _ in range(2):
        settings: dict[int, float] = {}
        link.write(b"$$\n")
        for line in link.lines_for(_SETTINGS_SECONDS):
            if line == "ok":
                return settings
            fault, setting = fault_in(line), setting_in(line)
            if setting:
                settings[setting[0]] = setting[1]
            elif fault or is_greeting(line):
                break
        else:
            break
    raise NotReady(fault or "the laser does not list its settings; reset it, and check that it runs GRBL 1.1")


def _require_settings(settings: dict[int, float], options: GcodeOptions) -> None:
    """Raises if the settings would spoil the page. A controller that lists none at all cannot be checked."""
    if settings and settings.get(_LASER_MODE) != 1:
        raise NotReady("the machine is not in laser mode; set $32=1, which needs GRBL 1.1")
    full_power = settings.get(_FULL_POWER, options.full_power)
    if full_power != options.full_power:
        message = (
            f"the laser's full power ($30) is {full_power:g}, and the job was made for {options.full_power}, "
            f"so it would burn at the wrong power; make it again with full_power {full_power:g}"
        )
        raise Refused(message, fields={"full_power": message})
