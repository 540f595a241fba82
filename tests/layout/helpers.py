import ezdxf
import numpy as np
import shapely
import svgelements
from ezdxf.addons.hpgl2 import api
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


def cut_lines(made, page=0):
    """Each path's points, in millimetres from the top left corner."""
    path, height = made.folder / made.pages[page]["cut"]["file"], made.report["pages"][page]["height_mm"]
    if path.suffix == ".svg":
        shapes = (each for each in svgelements.SVG.parse(path, ppi=96).elements() if isinstance(each, svgelements.Path))
        return [np.array([(*segment.end,) for segment in shape]) * 25.4 / 96 for shape in shapes]
    if path.suffix == ".dxf":
        lines = [
            [(x, y) for x, y, _ in each.points()] + [tuple(each[0].dxf.location)[:2]] * each.is_closed
            for each in ezdxf.readfile(path).modelspace()
        ]
    else:
        recorded = api.record_plotter_output(b"\x1b%1B" + path.read_bytes(), api.MergeControl.NONE).recordings()
        parts = [[(x / 40, y / 40) for x, y in line.vertices()] for *_, line in recorded]
        lines = [
            shapely.get_coordinates(line)
            for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
        ]
    return [np.array(line) * (1, -1) + (0, height) for line in lines]
