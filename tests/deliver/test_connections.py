"""Sockets and serial lines as printers really have them."""

import os
import pty
import select
import socket
import termios
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rip_workers.deliver import raw, stream
from rip_workers.deliver.base import STALLED, NotReady, Refused, SendInterrupted
from rip_workers.deliver.grbl import link, plain_socket
from tests.deliver.sending import Observer, send
from tests.support.grbl import GrblOnSocket
from tests.support.printers import Listener, SocketPrinter
from tests.support.waiting import wait_for

ZPL, LASER = {"preset": "zebra-203"}, {"preset": "grbl-laser"}
XON, XOFF = b"\x11", b"\x13"


@pytest.fixture
def label(tmp_path):
    (path := tmp_path / "a.zpl").write_bytes(bytes(range(256)) * 40)
    return path


@pytest.fixture
def page(tmp_path):
    moves = "".join(f"G1X{x}S500\n" for x in range(200))
    (path := tmp_path / "a.gcode").write_text(f"G21\nM4S0\n{moves}M5\nM2\n")
    return path


class Port(Listener):
    def __init__(self, serve):
        super().__init__()
        self.serve, self.uri = serve, f"socket://127.0.0.1:{self.port}"


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(2**16), b""))


@pytest.mark.parametrize("closes_cleanly", [True, False])
@pytest.mark.parametrize("greeting", [b"", b"port in use\r\n"])
def test_a_port_that_hangs_up_is_not_ready(label, monkeypatch, greeting, closes_cleanly):
    monkeypatch.setattr(raw, "_HANG_UP_SECONDS", 30)  # however busy this machine is
    observer = Observer()
    port = Port(lambda connection: connection.sendall(greeting) or closes_cleanly)
    message = "hangs up before" if closes_cleanly else "hangs up before|reset by peer"  # a reset may outrun `connect`
    with port, pytest.raises(NotReady, match=message):
        send(port.uri, [label], observer, **ZPL)
    assert observer.receipt is None


def test_a_printer_that_keeps_the_connection_open_is_neither_waited_for_nor_blamed(label, monkeypatch):
    monkeypatch.setattr(stream, "_STALL_SECONDS", 0.5)  # less than the wait for it to close
    received, is_sent, late = [], threading.Event(), []

    def serve(connection):
        received.append(read_all(connection))
        is_sent.wait()
        for _ in range(2):
            connection.sendall(b"status: ready\r\n")
        late.append(connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))
        return True

    with Port(serve) as port:
        reasons = send(port.uri, [label], **ZPL).reasons
        is_sent.set()
        assert wait_for(lambda: late, "its late replies, which must meet no reset", 10) == [0]
    assert received == [label.read_bytes()] and not any(reasons)
    assert len(reasons) < 100, "it looks every 20 ms at the least, and for one second"


def test_bytes_that_are_not_acknowledged_are_not_sent(label, monkeypatch):
    monkeypatch.setattr(stream, "_CLOSE_SECONDS", 0)
    monkeypatch.setattr(stream, "_STALL_SECONDS", 0.1)
    is_blamed = threading.Event()
    observer = Observer(lambda call: STALLED in observer.reasons and is_blamed.set())
    with SocketPrinter() as printer, pytest.raises(SendInterrupted, match="lost in mid-job"):
        printer.at = lambda point: is_blamed.wait()  # it reads nothing, and is then switched off
        send(printer.uri, [label], observer, **ZPL)


def test_a_serial_line_stops_at_xoff_and_goes_on_at_xon(tmp_path):
    (path := tmp_path / "a.tspl").write_bytes(data := bytes(range(256)) * 8)
    near, far = pty.openpty()

    def stop_the_line(call):
        if call == "commit":
            os.write(near, XOFF + b"status")
            wait_for(lambda: select.select([far], [], [], 0)[0], "the line to take the XOFF", 10)

    observer = Observer(stop_the_line)
    with ThreadPoolExecutor(1) as pool, open(near, "rb") as line, open(far, "rb"):
        sent = pool.submit(send, os.ttyname(far), [path], observer, preset="tspl-203")
        wait_for(lambda: STALLED in observer.reasons or sent.done(), "the stall", 10)
        has_arrived = bool(select.select([near], [], [], 0)[0])
        os.write(near, XON)
        assert not has_arrived and line.read(len(data)) == data
        sent.result(10)


def test_a_serial_line_without_xon_xoff_stays_so(tmp_path):
    (path := tmp_path / "a.tspl").write_bytes(b"\n")
    near, far = pty.openpty()
    with open(near, "rb"), open(far, "rb"):
        inputs, *rest = termios.tcgetattr(far)
        termios.tcsetattr(far, termios.TCSANOW, [inputs & ~termios.IXON, *rest])
        send(os.ttyname(far), [path], preset="tspl-203")
        assert not termios.tcgetattr(far)[0] & termios.IXON


def test_grbl_behind_a_plain_socket_loses_no_byte(page):
    with GrblOnSocket() as laser:
        send(laser.raw_uri, [page], **LASER)
    assert laser.received == page.read_bytes() and laser.pages == 1 and not laser.lost


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": "Alarm"}, "error:9: it is locked"),
        ({"answers": {50: "ALARM:2"}}, "ALARM:2"),
        ({"answers": {204: "error:20"}}, "error:20"),
    ],
)
def test_gcode_that_is_refused_on_a_socket_is_not_sent(page, change, message):
    with GrblOnSocket() as laser, pytest.raises(SendInterrupted, match=message):
        vars(laser).update(change)
        send(laser.raw_uri, [page], **LASER)
    assert laser.resets == 1 and not laser.is_beam_on


@pytest.mark.parametrize(("reply", "message"), [(b"", None), (b"error:9\r\n", "error:9"), (b"ok\r\n", "1 of 204")])
def test_a_controller_that_does_not_answer_at_once_gets_a_stream(page, monkeypatch, reply, message):
    monkeypatch.setattr(plain_socket, "_ANSWER_SECONDS", 0.01)
    monkeypatch.setattr(stream, "_CLOSE_SECONDS", 30)
    monkeypatch.setattr(link, "_RESET_SECONDS", 0)
    received = []
    with Port(lambda connection: received.append(read_all(connection)) or connection.sendall(reply) or True) as port:
        if message:
            with pytest.raises(SendInterrupted, match=message):
                send(port.uri, [page], **LASER)
        else:
            send(port.uri, [page], **LASER)
    assert received == [page.read_bytes()]


def test_several_pages_of_gcode_are_refused_on_a_socket_and_a_device(tmp_path, page):
    (device := tmp_path / "device").touch()
    with SocketPrinter() as printer:
        for uri in (printer.uri, str(device)):
            with pytest.raises(Refused, match="2 pages would burn on the same workpiece"):
                send(uri, [page, page], **LASER)
    assert not printer.received and not device.read_bytes()
