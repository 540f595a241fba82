"""Printers on loopback: one on a raw socket, CUPS's ippeveprinter, and a relay that can meddle with its requests."""

import http.client
import os
import re
import shutil
import socket
import struct
import threading
from contextlib import closing, suppress

from rip_api.network import free_port
from tests.support.servers import Program
from tests.support.waiting import wait_for

LOOPBACK = {"RIP_PRINTER_NETWORKS": "127.0.0.1/32"}


class Listener:
    """Serves each connection in a thread. `at(point)` is called on the way; if it returns true, that one is reset."""

    buffer_bytes = None  # what the system acknowledges while nothing is read; None is its default

    def __init__(self):
        self.port, self.at, self._socket = free_port(), lambda point: False, None

    def on(self):
        self._socket = socket.create_server(("127.0.0.1", self.port))
        if self.buffer_bytes:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, self.buffer_bytes)
        threading.Thread(target=self._accept, args=(self._socket,), daemon=True).start()
        return self

    def off(self):
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self, listening):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._guarded, args=(listening.accept()[0],), daemon=True).start()

    def _guarded(self, connection):
        with suppress(OSError), connection:
            if not self.serve(connection):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def __enter__(self):
        return self.on()

    def __exit__(self, *_):
        self.off()


class SocketPrinter(Listener):
    """`received` has what came over each connection that brought anything.

    Its buffer is small, so that it stops acknowledging a label when it stops reading, as a printer with no paper does.
    """

    buffer_bytes = 1024

    def __init__(self):
        super().__init__()
        self.uri, self.received = f"socket://127.0.0.1:{self.port}", []

    def serve(self, connection):
        if self.at("connected") or not (data := bytearray(connection.recv(16))):
            return False
        self.received.append(data)
        if self.at("begun"):
            return False
        connection.sendall(b"status: ready\r\n")
        while more := connection.recv(2**16):
            data += more
        return not self.at("read")


class IppEverywhere(Program):
    """It insists on a system bus for Avahi, and gets an empty one of its own, so that it announces itself nowhere."""

    def __init__(self, folder, *options):
        self.spool, port = folder / "spool", free_port()
        self.spool.mkdir(parents=True)
        address = f"unix:abstract=rip-test-{port}"
        self._bus = Program(
            ["dbus-daemon", "--session", "--nofork", "--print-address", "--address", address], folder / "bus.log"
        )
        program = shutil.which("ippeveprinter", path=f"{os.environ['PATH']}:/usr/sbin")
        command = [program, "-r", "off", "-n", "localhost", "-p", port, "-k", "-d", self.spool, "-K", folder]
        command += ["-c", shutil.which("true"), *(options or ("-f", "image/pwg-raster")), "Test"]
        environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": address}
        super().__init__(command, folder / "ipp.log", port=port, env=environment)
        self.uri = f"ipp://127.0.0.1:{port}/ipp/print"

    def printed(self):
        """The documents that it went on to print, in order."""
        paths = re.findall(r'Running command "\S+ (.+)"', self.log.read_text(errors="replace"))
        return [(self.spool / os.path.basename(path)).read_bytes() for path in paths]

    def __enter__(self):
        self._bus.start()
        wait_for(lambda: "guid=" in self._bus.log.read_text(), "the bus")
        return super().__enter__()

    def __exit__(self, *_):
        self.stop()
        self._bus.stop()


class IppRelay(Listener):
    """Its points are an operation's number with "before", "halfway" or "after". `rewrite` may change each answer."""

    def __init__(self, printer):
        super().__init__()
        self._target, self.uri = printer.port, f"ipp://127.0.0.1:{self.port}/ipp/print"
        self.rewrite = lambda answer: answer

    def serve(self, connection):
        with connection.makefile("rb") as stream:
            head = b"".join(iter(lambda: stream.readline() or b"\r\n", b"\r\n")) + b"\r\n"
            if not (length := re.search(rb"Content-Length: (\d+)", head)):
                return False
            if len(body := stream.read(int(length[1]))) < int(length[1]) or self.at((operation := body[3], "before")):
                return False
        with socket.create_connection(("127.0.0.1", self._target)) as onward:
            onward.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            onward.sendall(head + body[:-20])
            if self.at((operation, "halfway")):
                return False
            onward.sendall(body[-20:])
            with closing(http.client.HTTPResponse(onward)) as response:
                response.begin()
                answer = self.rewrite(response.read())
        if self.at((operation, "after")):
            return False
        connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(answer), answer))
        return True
