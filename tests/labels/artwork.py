"""Labels and sheets, drawn as PDF, and Poppler's pictures of them."""

import io
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zxingcpp
from PIL import Image

from rip_workers import Ticket, run
from tests.raster.artwork import document, font, piped, saved
from tests.support.readers import read_grey

TRACKING, ADDRESS = "1Z9990012345678901", "1 SAMPLE ST ANYTOWN 12345"
BOTH = {TRACKING, ADDRESS}
A4, LETTER, LABEL = (595, 842), (612, 792), (288, 432)


class Printed(NamedTuple):
    plates: list[np.ndarray]  # True where there is ink
    report: dict

    @property
    def plate(self):
        return self.plates[0]

    @property
    def warnings(self):
        return "\n".join(self.report["warnings"])


def printed(artwork, **keys):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "art")).write_bytes(artwork)
        report = run(path, folder, Ticket(**{"preset": "thermal-label", "preview": False} | keys))
        return Printed([read_grey(file) < 128 for file in sorted(Path(folder).glob("*_K.tif"))], report)


def read(plate):
    """Returns the angle of each code that reads, by its text."""
    picture = np.pad(~plate, 20, constant_values=True) * np.uint8(255)
    return {code.text: code.rotation for code in zxingcpp.read_barcodes(picture)}


def modules(kind, text):
    code = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, kind))
    return np.array(zxingcpp.write_barcode_to_image(code, scale=1, add_quiet_zones=False)) < 128


def runs(row):
    """Returns the start and the end of each run of ink."""
    return np.flatnonzero(np.diff(np.r_[0, row, 0])).reshape(-1, 2)


def code(kind, text, x, y, mil, height=None):
    rows, width = modules(kind, text)[:1] if height else modules(kind, text)[::-1], mil * 0.072
    return "".join(
        f"{x + start * width:.4f} {y + index * width:.4f} {(end - start) * width:.4f} {height or width:.4f} re f "
        for index, row in enumerate(rows)
        for start, end in runs(row)
    )


def text(x, y, size, *lines):
    return f"BT /F {size} Tf {1.25 * size} TL {x} {y} Td {''.join(f'({line}) Tj T* ' for line in lines)}ET "


def label(frame="", mil=13):
    """A 4 x 6 in label with wide gaps between its parts. `frame` is a dash pattern."""
    return (
        (f"q {frame} 0 d 0 0 288 432 re S Q " if frame else "")
        + text(12, 412, 7, "Sender Ltd", "2 Other Road", "Elsewhere 54321")
        + text(225, 380, 56, "P")
        + text(40, 320, 13, "SHIP TO: A. PERSON", "1 SAMPLE ST", "ANYTOWN 12345")
        + code("QRCode", ADDRESS, 20.3, 190.2, 25)
        + "10 170 268 3 re f "
        + code("Code128", TRACKING, 30.2, 70, mil, 75)
        + text(12, 12, 6, "Qty 1.50 kg, reference 4711")
    )


def at(x, y, content, turn=0):
    """Returns the content with its origin moved, and turned clockwise about it."""
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    return f"q {cos:.6f} {-sin:.6f} {sin:.6f} {cos:.6f} {x} {y} cm {content} Q "


def instructions(x, y):
    lines = ["Fold the page along the line, and fix the label to the parcel so that no barcode is covered or bent."] * 6
    return text(x, y, 14, "How to send") + text(x, y - 30, 10, *lines)


def fold(y, dash="[6 4]"):
    return f"q {dash} 0 d 0.5 w 10 {y} m 585 {y} l S Q "


def pdf(*contents, size=LABEL, **page_keys):
    return saved(document(*contents, size=size, Resources={"/Font": {"/F": font("Helvetica")}}, **page_keys))


def picture(artwork, dpi):
    """Returns the first page, smoothed as a scanner or a screenshot would."""
    sharp = Image.open(io.BytesIO(piped(artwork, "pdftoppm", "-r", str(3 * dpi), "-singlefile", "-")))
    return sharp.reduce(3)
