"""The machines' languages, read back to pictures in which 0 is black and 255 is white."""

import io
import re
import struct
from typing import NamedTuple

import numpy as np
import pikepdf
import pygcode
from zebrafy import ZebrafyZPL

from tests.support.readers import output_of


def _picture(data, row_bytes, *, black):
    bits = np.unpackbits(np.frombuffer(data, np.uint8).reshape(-1, row_bytes), axis=1)
    return np.where(bits == black, 0, 255).astype(np.uint8)


def read_zpl(data):
    """zebrafy decodes each field and checks its CRC. The fields are then placed as ^FO says."""
    pages = []
    for label in re.findall(r"\^XA(.*?)\^XZ", data.decode("ascii"), re.DOTALL):
        width, height = (int(re.search(rf"\^{command}(\d+)", label)[1]) for command in ("PW", "LL"))
        page = np.full((height, -(-width // 8) * 8), 128, np.uint8)
        for top, field in zip(re.findall(r"\^FO0,(\d+)", label), ZebrafyZPL(label).to_images(), strict=True):
            page[int(top) : int(top) + field.height] = np.asarray(field.convert("L"))
        pages += [page] * int(re.search(r"\^PQ(\d+)", label)[1])
    return pages


def read_tspl(data):
    pages, file = [], io.BytesIO(data)
    while line := file.readline():
        if bitmap := re.match(rb"BITMAP 0,0,(\d+),(\d+),0,", line):
            file.seek(bitmap.end() - len(line), io.SEEK_CUR)
            page = _picture(file.read(int(bitmap[1]) * int(bitmap[2])), int(bitmap[1]), black=0)
        elif line.startswith(b"PRINT "):
            sets, copies = map(int, line[6:].split(b","))
            pages += [page] * sets * copies
        else:
            assert re.fullmatch(
                rb"((SIZE|GAP|BLINE|DENSITY|SPEED|SET) [ -~]+|(DIRECTION|REFERENCE) 0,0|CLS|)\r\n", line
            )
    return pages


def read_escpos(data):
    """A page ends at a cut or a feed."""
    pages, blocks, at = [], [], 0
    commands = re.compile(rb"\x1b@|\x1d\(K\x02\x00..|\x1d\(D\x03\x00...|\x1dv0\x00(....)|(\x1dVB.|\x1bd.)", re.DOTALL)
    while at < len(data):
        command = commands.match(data, at)
        at = command.end()
        if command[1]:
            row_bytes, rows = struct.unpack("<HH", command[1])
            blocks.append(_picture(data[at : (at := at + row_bytes * rows)], row_bytes, black=1))
        elif command[2]:
            pages, blocks = [*pages, np.vstack(blocks)], []
    return [*pages, np.vstack(blocks)] if blocks else pages


def read_pwg(data):
    """CUPS turns each page into a PDF page with one lossless image."""
    command = "env", "FINAL_CONTENT_TYPE=application/pdf", "/usr/lib/cups/filter/rastertopdf", 1, "user", "title", 1, ""
    pages = []
    with pikepdf.open(io.BytesIO(output_of(*command, data=data))) as pdf:
        for page in pdf.pages:
            (image,) = page.Resources.XObject.values()
            if image.BitsPerComponent == 1:
                pages.append(_picture(image.read_bytes(), -(-image.Width // 8), black=0)[:, : image.Width])
            else:
                pages.append(
                    np.frombuffer(image.read_bytes(), np.uint8).reshape(image.Height, image.Width, -1).squeeze()
                )
    return pages


class Move(NamedTuple):
    start: tuple[float, float]
    end: tuple[float, float]
    rapid: bool
    power: float  # as a machine that knows no laser mode would have it: on, even in a rapid move
    feed: float


def replay(text):
    """Returns the moves of pygcode's machine, which must end with the beam off."""
    machine, moves = pygcode.Machine(), []
    for line in text.splitlines():
        start = machine.pos.X, machine.pos.Y
        machine.process_block(pygcode.Line(line).block)
        mode, end = machine.mode, (machine.pos.X, machine.pos.Y)
        is_on = not isinstance(mode.spindle, pygcode.GCodeStopSpindle)
        if end != start:
            rapid = isinstance(mode.motion, pygcode.GCodeRapidMove)
            moves.append(Move(start, end, rapid, mode.spindle_speed.word.value * is_on, mode.feed_rate.word.value))
    assert not is_on
    return moves


def burned(moves, shape, dpi, *, left, offset=0):
    """Returns the power that each dot got. Burns must start and end on the edges of dots, along their middle."""
    powers = np.zeros(shape)
    for (x0, y0), (x1, y1), _, power, _ in moves:
        if power:
            shift = left + offset * (x1 < x0)
            places = np.array([min(x0, x1) - shift, max(x0, x1) - shift, y0]) * (dpi[0], dpi[0], dpi[1]) / 25.4
            places[2] = shape[0] - 0.5 - places[2]
            first, end, row = np.rint(places).astype(int)
            assert y0 == y1 and np.allclose(places, (first, end, row), atol=0.02) and first >= 0 and row >= 0
            powers[row, first:end] += power
    return powers
