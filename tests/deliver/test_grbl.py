"""`grbl://`, and G-code on other addresses, against a mock of GRBL."""

import os
import socket
import termios
from ipaddress import ip_network
from pathlib import Path

import numpy as np
import pytest

from rip_workers import Ticket, TicketError, run
from rip_workers.deliver import serial_line
from rip_workers.deliver.address import printer_at, require_allowed
from rip_workers.deliver.base import Busy, NotReady, Refused, SendInterrupted
from rip_workers.deliver.grbl import printer as grbl_printer
from rip_workers.deliver.guard import AddressNotAllowed, Allowlist
from tests.deliver.sending import Observer, send
from tests.support.artwork import write_image
from tests.support.grbl import GrblOnPty, GrblOnSocket
from tests.support.waiting import wait_for

LASER = {"preset": "grbl-laser"}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("engraving")
    grey = np.random.default_rng(0).integers(0, 256, (40, 80))
    run(write_image(folder / "a.png", grey, dpi=254), folder, Ticket(**LASER, preview=False))
    return folder / "a_p0001.gcode"


@pytest.fixture(params=[GrblOnSocket, GrblOnPty])
def laser(request):
    with request.param() as laser:
        yield laser


@pytest.fixture
def networked():
    with GrblOnSocket() as laser:
        yield laser


def test_the_mock_drops_what_overflows(networked, page):
    with socket.create_connection(("127.0.0.1", networked.port)) as connection:
        connection.sendall(page.read_bytes()[:1000])
        wait_for(lambda: networked.lost == 1000 - 127, "the overflow", 10)


def test_a_whole_engraving_arrives_with_no_byte_lost(laser, page):
    shares = send(laser.uri, [page], **LASER).shares
    assert laser.received == page.read_bytes() and laser.lines > 2000
    assert laser.lost == 0 and laser.fullest > 100, "the buffer is kept full"
    assert not (laser.planner or laser.is_beam_on or laser.real_time)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_it_ends_only_when_the_head_stands_still(networked, tmp_path):
    (path := tmp_path / "a.gcode").write_text("G0X1\nG0X2\n")
    networked.pause_at = 2

    def let_it_finish(call):
        if observer.shares.count(0.99) == 3:
            networked.pause_at = None

    observer = Observer(let_it_finish)
    send(networked.uri, [path], observer, **LASER)
    assert networked.moves == 2


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"state": "Alarm"}, NotReady, r"locked by an alarm; home it with \$H"),
        ({"state": "Run"}, NotReady, "at work"),
        ({"state": "Door:1"}, NotReady, "door"),
        ({"settings": {30: 1000, 32: 0}}, NotReady, r"set \$32=1"),
        ({"settings": {0: 10}}, NotReady, "needs GRBL 1.1"),
        ({"settings": {30: 255, 32: 1}}, Refused, "with full_power 255"),
    ],
)
def test_a_machine_that_is_not_ready_gets_nothing(networked, page, change, kind, message):
    vars(networked).update(change)
    observer = Observer()
    with pytest.raises(kind, match=message) as raised:
        send(networked.uri, [page], observer, **LASER)
    assert not isinstance(raised.value, Busy), "it would be started again unasked"
    assert observer.receipt is None and not networked.received and not networked.real_time


def test_a_port_that_never_answers_is_not_ready(networked, page, monkeypatch):
    monkeypatch.setattr(grbl_printer, "_START_SECONDS", 0.01)
    networked.is_mute = True
    with pytest.raises(NotReady, match="baud rate"):
        send(networked.uri, [page], **LASER)


def test_half_a_line_from_an_earlier_sender_is_not_run(networked, page):
    networked.buffer += b"G1X5S1000"
    send(networked.uri, [page], **LASER)
    assert networked.received == page.read_bytes()


@pytest.mark.parametrize(
    ("answer", "message"),
    [("error:33", "answered error:33"), ("ALARM:1", "limit switch"), ("reset", "was reset in mid-job")],
)
def test_a_fault_stops_the_page_with_the_beam_off(laser, page, answer, message):
    laser.answers[100] = answer
    with pytest.raises(SendInterrupted, match=message):
        send(laser.uri, [page], **LASER)
    assert laser.real_time == b"!\x18" and laser.lines < 120
    assert not (laser.is_beam_on or laser.planner or laser.buffer)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ZeroDivisionError])
def test_a_cancel_leaves_the_beam_off_and_the_machine_ready(laser, page, stop):
    def cancel(call):
        if laser.moves == 49:
            assert laser.is_beam_on
            raise stop

    laser.pause_at = 50
    with pytest.raises(stop):
        send(laser.uri, [page], Observer(cancel), **LASER)
    assert laser.real_time == b"!\x18" and not (laser.is_beam_on or laser.planner)
    assert laser.state is None, "it braked before the reset, so it has kept its position"


def test_a_pause_at_the_machine_is_shown_and_waited_for(networked, page):
    def operate(call):
        if networked.pause_at and networked.moves == 49:
            networked.state, networked.pause_at = "Hold:0", None
        elif call == "stalled":
            networked.state = None

    networked.pause_at = 50
    reasons = send(networked.uri, [page], Observer(operate), **LASER).reasons
    assert "paused" in reasons[0] and reasons[-1] is None and networked.received == page.read_bytes()


@pytest.mark.parametrize(
    ("fail", "message"),
    [(lambda laser: setattr(laser, "is_mute", True), "stopped answering"), (GrblOnSocket.off, "was lost")],
)
def test_a_machine_that_falls_silent_is_not_waited_for(networked, page, monkeypatch, fail, message):
    monkeypatch.setattr(grbl_printer, "_QUERY_SECONDS", 0)
    monkeypatch.setattr("rip_workers.deliver.grbl.feeder._MOST_QUERIES", 3)
    monkeypatch.setattr("rip_workers.deliver.grbl.link._RESET_SECONDS", 0)
    with pytest.raises(SendInterrupted, match=f"{message}.*check that its beam is off"):
        send(networked.uri, [page], Observer(lambda call: call == "commit" and fail(networked)), **LASER)
    if networked.is_mute:
        wait_for(lambda: networked.resets == 1, "the reset", 10)


def test_several_pages_and_other_formats_are_refused(networked, page):
    assert printer_at(networked.uri, Allowlist()).is_attended
    with pytest.raises(Refused, match="one page at a time"):
        send(networked.uri, [page, page], **LASER)
    with pytest.raises(Refused, match="takes gcode, not zpl"):
        send(networked.uri, [page], preset="zebra-203")
    assert not networked.received


@pytest.mark.parametrize(("query", "speed"), [("", termios.B115200), ("?baud=57600", termios.B57600)])
def test_a_serial_line_gets_its_speed_and_one_sender(tmp_path, query, speed):
    (path := tmp_path / "a.gcode").write_text("M2\n")
    with GrblOnPty(restarts=False) as laser:
        send(laser.uri + query, [path], **LASER)
        _, _, control, _, *speeds, _ = termios.tcgetattr(laser.far)
        assert speeds == [speed, speed] and not control & termios.HUPCL
        assert serial_line.try_lock(laser.far)
        with pytest.raises(NotReady, match="is in use"):
            send(laser.uri, [path], **LASER)
        assert laser.pages == 1


def test_a_path_that_is_no_serial_line_is_left_alone(tmp_path, page):
    with pytest.raises(NotReady, match="plug the laser in"):
        send(f"grbl://{tmp_path}/tty", [page], **LASER)
    (tmp_path / "tty").touch()
    with pytest.raises(Refused, match="not a serial line"):
        send(f"grbl://{tmp_path}/tty", [page], **LASER)
    assert not os.path.getsize(tmp_path / "tty")


def test_a_laser_must_be_on_the_allowlist(tmp_path):
    allowlist = Allowlist([ip_network("127.0.0.1/32")], [Path(tmp_path, "dev")])
    assert require_allowed("grbl://127.0.0.1:23", allowlist) and require_allowed(f"grbl://{tmp_path}/dev/a", allowlist)
    for uri in ("grbl://127.0.0.2:23", f"grbl://{tmp_path}/a", f"grbl://{tmp_path}/dev/%2e%2e/a"):
        with pytest.raises(AddressNotAllowed):
            require_allowed(uri, allowlist)


@pytest.mark.parametrize(
    "uri", ["grbl://", "grbl:///", "grbl://a:b@h", "grbl://h/x", "grbl://h?baud=9600", "grbl:///a?b=1", "grbl:///%00"]
)
def test_a_wrong_address_is_told_the_right_forms(uri):
    with pytest.raises(TicketError, match="grbl://HOST:23"):
        printer_at(uri, Allowlist())


def test_an_odd_baud_rate_is_refused():
    with pytest.raises(TicketError, match="standard rate"):
        printer_at("grbl:///a?baud=12345", Allowlist())
