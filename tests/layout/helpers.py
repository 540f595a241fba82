import numpy as np
from PIL import Image

from rip_workers import Ticket, run
from tests.raster.artwork import saved
from tests.support.readers import read_grey

PT = 72 / 25.4


class Made:
    """A job's results. Its default of 254 dpi makes ten dots of a millimetre."""

    def __init__(self, source, folder, **keys):
        self.folder, self.ticket = folder, Ticket(**{"dpi": 254, "preview": False} | keys)
        self.report = run(source, folder, self.ticket)
        self.warnings = "\n".join(self.report["warnings"])
        self.pages = self.report.get("layout", {}).get("pages")

    def plate(self, ink="K", page=0):
        (entry,) = (each for each in self.report["pages"][page]["inks"] if each["ink"] == ink)
        return 255 - read_grey(self.folder / entry["file"])

    def place(self, piece):
        """The rows and columns of a piece in the report."""
        x, y = (dpi / 25.4 for dpi in self.ticket.dpi)
        left, top = round(piece["left_mm"] * x), round(piece["top_mm"] * y)
        return slice(top, top + round(piece["height_mm"] * y)), slice(left, left + round(piece["width_mm"] * x))


def write(path, content):
    """`content` is a PDF, or pixels at 254 dpi."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, np.ndarray):
        Image.fromarray(content.astype(np.uint8)).save(path, dpi=(254, 254))
    else:
        path.write_bytes(saved(content))
    return path


def block(width, height, border=0):
    """A black rectangle with a transparent border, in dots."""
    return np.pad(np.full((height, width, 4), (0, 0, 0, 255)), ((border, border), (border, 2 * border), (0, 0)))
