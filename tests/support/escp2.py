"""A reader of ESC/P2 that follows the head as a printer would, and gives the drops that each colour lays down."""

import struct
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

# The colour numbers of ESC i, for the usual channels.
COLOURS = {"K": 0, "M": 1, "C": 2, "Y": 4, "LK": 16, "LM": 17, "LC": 18, "LLK": 48}


class Page(NamedTuple):
    paper: tuple | None  # width and length in inches
    rows: dict  # by colour: a list of y, x and the pitch in inches, and the drops of one nozzle

    def drops(self, colour, dpi):
        """Returns all that a colour prints, cut to its own bounds, and the inches from the left margin to those."""
        ys, xs, values = [], [], []
        for y, x, pitch, row in self.rows.get(colour, ()):
            assert all(
                (length * scale).denominator == 1 for length, scale in ((y, dpi[1]), (x, dpi[0]), (pitch, dpi[0]))
            )
            (columns,) = np.nonzero(row)
            ys.append(np.full(len(columns), int(y * dpi[1])))
            xs.append(int(x * dpi[0]) + columns * int(pitch * dpi[0]))
            values.append(row[columns])
        if not values:
            return np.zeros((0, 0), np.uint8), (0, 0)
        ys, xs, values = map(np.concatenate, (ys, xs, values))
        found = np.zeros((np.ptp(ys) + 1, np.ptp(xs) + 1), np.uint8)
        found[ys - ys.min(), xs - xs.min()] = values
        assert np.count_nonzero(found) == len(values), "no dot is fired twice"
        return found, (int(xs.min()), int(ys.min()))


class _Reader:
    def __init__(self, data):
        self.data, self.at, self.pages = data, 0, []
        self.reset()

    def reset(self):
        self.page_unit = self.down_unit = self.across_unit = Fraction(1, 360)
        self.x = self.y = self.top = Fraction(0)
        self.pitch = self.nozzle_gap = self.paper = None
        self.colour, self.rows = 0, defaultdict(list)

    def take(self, count):
        self.at += count
        assert self.at <= len(self.data), "the data is cut short"
        return self.data[self.at - count : self.at]

    def numbers(self, layout):
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def read(self):
        while self.at < len(self.data):
            byte = self.take(1)
            if byte == b"\x1b":
                self.command(self.take(1))
            elif byte == b"\r":
                self.x = Fraction(0)
            elif byte == b"\f":
                self.pages.append(Page(self.paper, self.rows))
                self.rows, self.y = defaultdict(list), Fraction(0)
            else:
                assert byte == b"\0", f"{byte} at {self.at} is no command"
        assert not self.rows, "the last page is not ejected"
        return self.pages

    def command(self, letter):
        if letter == b"@":
            assert not self.rows
            self.reset()
        elif letter == b"\x01":  # leaves packet mode
            while self.data.startswith(b"@EJL", self.at):
                self.at = self.data.index(b"\n", self.at) + 1
        elif letter == b"(":
            name = self.take(1)
            self.extended(name, self.take(*self.numbers("H")))
        elif letter == b"i":
            colour, is_packed, bits, size, count = self.numbers("BBBHH")
            self.raster(colour, is_packed, bits, size, count, self.pitch, self.nozzle_gap)
        elif letter == b".":
            is_packed, down, across, count, dots = self.numbers("BBBBH")
            self.raster(self.colour, is_packed, 1, -(-dots // 8), count, Fraction(across, 3600), Fraction(down, 3600))
        elif letter == b"r":
            (self.colour,) = self.take(1)
        elif letter == b"\\":
            self.x += self.numbers("h")[0] * self.across_unit
        else:
            assert letter in b"U\x19", f"ESC {letter} at {self.at} is unknown"
            self.take(1)

    def extended(self, name, body):
        number = int.from_bytes(body, "little")
        if name == b"R":  # remote mode, whose commands have two letters and a length
            while not self.data.startswith(b"\x1b\0\0\0", self.at):
                self.take(2)
                self.take(*self.numbers("H"))
            self.take(4)
        elif name == b"U":
            *units, base = struct.unpack("<BBBH", body) if len(body) == 5 else (*3 * body, 3600)
            self.page_unit, self.down_unit, self.across_unit = (Fraction(unit, base) for unit in units)
        elif name == b"D":
            base, down, across = struct.unpack("<HBB", body)
            self.nozzle_gap, self.pitch = Fraction(down, base), Fraction(across, base)
        elif name == b"S":
            self.paper = tuple(float(side * self.page_unit) for side in struct.unpack("<II", body))
        elif name == b"c":
            self.top = int.from_bytes(body[: len(body) // 2], "little", signed=True) * self.page_unit
        elif name == b"v":
            self.y += number * self.down_unit
        elif name == b"$":
            self.x = number * self.across_unit
        elif name == b"\\":
            self.x += Fraction(*struct.unpack("<Hh", body)[::-1])
        elif name == b"r":
            self.colour = body[0] << 4 | body[1]

    def unpacked(self, size):
        found = bytearray()
        while len(found) < size:
            (count,) = self.take(1)
            found += self.take(count + 1) if count < 128 else self.take(1) * (257 - count)
        assert len(found) == size
        return found

    def raster(self, colour, is_packed, bits, size, count, pitch, gap):
        data = np.frombuffer(self.unpacked(size * count) if is_packed else self.take(size * count), np.uint8)
        dots = np.unpackbits(data.reshape(count, size), axis=1)
        dots = 2 * dots[:, ::2] + dots[:, 1::2] if bits == 2 else dots
        for nozzle in np.flatnonzero(dots.any(axis=1)):
            self.rows[colour].append((self.top + self.y + int(nozzle) * gap, self.x, pitch, dots[nozzle]))


def read_escp2(data):
    return _Reader(data).read()
