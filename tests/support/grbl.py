"""A laser that answers as GRBL 1.1's `interface.md` says, on a loopback port or on a pty.

with GrblOnSocket() as laser:    # or GrblOnPty()
    laser.pause_at = 50          # the head never finishes its 50th move, until this is None again
    ...                          # send to laser.uri
    assert laser.received == gcode and not laser.lost and not laser.is_beam_on
"""

import os
import pty
import re
import select
import socket
import threading
import tty
from collections import deque
from contextlib import suppress

BUFFER_BYTES, PLANNER_MOVES = 127, 15  # rings of 128 and 16
GREETING = "\r\nGrbl 1.1h ['$' for help]"


class Grbl:
    """The machine. Its head finishes a move only when no input is waiting, so a careless sender overflows it."""

    def __init__(self):
        self.settings = {30: 1000, 31: 0, 32: 1}
        self.state = None  # "Alarm", "Hold:0" or the like; None is Idle or Run
        self.answers = {}  # by the number of a line of G-code, from 1: "error:N", "ALARM:N" or "reset"
        self.pause_at = None
        self.is_mute = False
        self.received = bytearray()  # the lines of G-code that it has parsed
        self.real_time = bytearray()  # the real-time commands, but for status queries
        self.lines = self.moves = self.lost = self.fullest = self.resets = 0
        self.pages = 0  # programs that ran to their M2
        self.is_beam_on = False  # M3 or M4 is in force
        self.buffer, self.planner = bytearray(), deque()
        self._out, self._is_off = bytearray(), False

    def say(self, line):
        self._out += f"{line}\r\n".encode()

    def _take(self, data):
        for byte in data:
            if byte == ord("?"):
                self.say(f"<{self.state or ('Run' if self.planner else 'Idle')}|MPos:0.000,0.000,0.000|FS:0,0>")
            elif byte in b"!~\x18":
                self.real_time.append(byte)
                self._obey(byte)
            elif len(self.buffer) < BUFFER_BYTES:
                self.buffer.append(byte)
                self.fullest = max(self.fullest, len(self.buffer))
            else:
                self.lost += 1

    def _obey(self, byte):
        if byte == 0x18:
            self._reset()
        elif byte == ord("!") and not self.state:
            self.state = "Hold:0"
        elif byte == ord("~") and self.state == "Hold:0":
            self.state = None

    def _reset(self):
        if self.planner and not self.state:
            self._alarm("ALARM:3")
        self.state = "Alarm" if self.state == "Alarm" else None
        self.buffer.clear()
        self.planner.clear()
        self.is_beam_on = False
        self.resets += 1
        self.say(GREETING)

    def _alarm(self, line):
        self.state, self.is_beam_on = "Alarm", False
        self.planner.clear()
        self.say(line)

    def _parse(self):
        """Takes whole lines from the buffer while the planner has room. M5 and M2 wait until it is empty."""
        while b"\n" in self.buffer and len(self.planner) < PLANNER_MOVES and self.state in (None, "Alarm"):
            line = bytes(self.buffer[: self.buffer.index(b"\n") + 1])
            if line.strip() in (b"M5", b"M2") and self.planner:
                return
            del self.buffer[: len(line)]
            self._run(line)

    def _run(self, line):
        if line == b"$$\n":
            for number, value in self.settings.items():
                self.say(f"${number}={value}")
            return self.say("ok")
        if not re.fullmatch(rb"([GMXYSF]-?[\d.]+)*\n", line):
            return self.say("error:1")
        self.received += line
        self.lines += 1
        answer = self.answers.get(self.lines, "error:9" if self.state == "Alarm" else "ok")
        if answer == "reset":
            self.planner.clear()
            return self._reset()
        if answer.startswith("ALARM"):
            return self._alarm(answer)
        if answer == "ok":
            if line.startswith(b"M"):
                self.is_beam_on = line.startswith((b"M3", b"M4"))
                self.pages += line == b"M2\n"
            elif b"X" in line:
                self.planner.append(line)
        return self.say(answer)

    def _can_move(self):
        return self.planner and not self.state and self.moves + 1 != self.pause_at

    def _serve(self, handle):
        """Runs the machine until the other end closes, or it is switched off."""
        with suppress(OSError):
            while not self._is_off:
                if self._out and not self.is_mute:
                    del self._out[: os.write(handle, self._out)]
                if select.select([handle], [], [], 0 if self._can_move() else 0.01)[0]:
                    data = os.read(handle, 4096)
                    if not data:
                        return
                    self._take(data)
                elif self._can_move():
                    self.planner.popleft()
                    self.moves += 1
                self._parse()

    def off(self):
        self._is_off = True
        self._thread.join()

    def __enter__(self):
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        return self


class GrblOnSocket(Grbl):
    """Takes one connection at a time. `raw_uri` is its address as a plain socket."""

    def __init__(self):
        super().__init__()
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.uri, self.raw_uri = f"grbl://127.0.0.1:{self.port}", f"socket://127.0.0.1:{self.port}"

    def _work(self):
        while not self._is_off:
            if select.select([self._socket], [], [], 0.01)[0]:
                with self._socket.accept()[0] as connection:
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._out.clear()
                    self._serve(connection.fileno())

    def __exit__(self, *_):
        self.off()
        self._socket.close()


class GrblOnPty(Grbl):
    """With `restarts`, it is a board that restarts when its port opens: the first input is lost, and it then greets."""

    def __init__(self, restarts=True):
        super().__init__()
        self._near, self.far = pty.openpty()
        self.path, self._restarts = os.ttyname(self.far), restarts
        self.uri = f"grbl://{self.path}"
        if not restarts:
            tty.setraw(self.far)  # or the line would echo what it says before it is opened

    def _take(self, data):
        if self._restarts:
            self._restarts = False
            self._out += b"\xf8\x00"
            return self.say(GREETING.strip())
        return super()._take(data)

    def _work(self):
        self._serve(self._near)

    def __exit__(self, *_):
        self.off()
        os.close(self._near)
        os.close(self.far)
