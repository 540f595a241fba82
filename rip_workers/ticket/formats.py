"""The table of output formats. It stands here so that a ticket can be checked without loading any writer."""

from enum import Enum
from typing import NamedTuple


class Holds(Enum):
    """What one file of a format holds."""

    INK = "one ink of one page, or one filament"
    PAGE = "all inks of one page"
    JOB = "all pages, or all filaments"


class Format(NamedTuple):
    suffix: str
    media_type: str
    holds: Holds
    writer: str  # `module:name` in the package `encode`, or for meshes in `relief.files`
    meshes: bool = False
    keys: tuple[str, ...] = ()  # those that only some formats take
    bits: tuple[int, ...] = (1, 2, 4, 8)
    most_bytes: int | None = None  # a file must be smaller; the writer then has a static `file_size(shape)`
    opening: bytes = b""  # if a file holds the job's plates: what comes before the first page
    viewable: bool = False  # whether `encode.readback` reads it; if not, the web page's viewer gets a hidden TIFF
    inks: tuple[str, ...] = ()  # a machine's language holds only these ink sets, and no negative polarity
    head_dpi: tuple[int, ...] = ()  # if the file states no resolution: those that its printers have
    widest: int | None = None  # in dots, unless the ticket has `head_dots`
    longest: int | None = None
    repeats_pages: bool = False  # for `copies`, where the printer cannot be told a count

    @property
    def has_limits(self) -> bool:
        """Whether a page can be too large for it, which `encode.page.require_fit` then tells."""
        return bool(self.most_bytes or self.widest or self.longest or "bed" in self.keys)


_THERMAL = ("copies", "darkness", "speed", "finishing", "head_dots")
_LASER = ("bed", "power", "full_power", "feed", "overscan", "two_way", "two_way_offset", "travel_feed", "acceleration")
FORMATS = {
    "tiff": Format(
        "tif", "image/tiff", Holds.INK, "tiff:TiffWriter", keys=("compression", "single_strip"), viewable=True
    ),
    "bmp": Format("bmp", "image/bmp", Holds.INK, "bmp:BmpWriter", keys=("file_bits",), most_bytes=2**32, viewable=True),
    "zpl": Format(
        "zpl", "application/vnd.zebra-zpl", Holds.JOB, "languages.zpl:ZplWriter",
        keys=(*_THERMAL, "tracking", "zpl_encoding"),
        bits=(1,), inks=("K",), head_dpi=(152, 203, 300, 600), widest=32000, longest=32000,
    ),
    "tspl": Format(
        "tspl", "application/vnd.tsc-tspl", Holds.JOB, "languages.tspl:TsplWriter",
        keys=(*_THERMAL, "tracking", "tracking_length"),
        bits=(1,), inks=("K",), head_dpi=(203, 300, 600), widest=32000,
    ),
    "escpos": Format(
        "escpos", "application/octet-stream", Holds.JOB, "languages.escpos:EscposWriter", keys=_THERMAL,
        bits=(1,), inks=("K",), head_dpi=(180, 203, 300), widest=1024, opening=b"\x1b@", repeats_pages=True,
    ),
    "pwg": Format(
        "pwg", "image/pwg-raster", Holds.JOB, "languages.pwg:PwgWriter", keys=("copies", "sides"),
        bits=(1, 8), inks=("K", "CMYK"), opening=b"RaS2", repeats_pages=True,
    ),
    "gcode": Format("gcode", "text/x.gcode", Holds.PAGE, "languages.gcode:GcodeWriter", keys=_LASER, inks=("K",)),
    "stl": Format("stl", "model/stl", Holds.INK, "stl:write", meshes=True, keys=("ascii_stl", "bed")),
    "3mf": Format("3mf", "model/3mf", Holds.JOB, "threemf:write", meshes=True, keys=("slicer", "bed")),
}  # fmt: skip
COMPOSITE = FORMATS["tiff"]._replace(holds=Holds.PAGE, writer="composite:CompositeWriter", viewable=False)


def format_names(*, meshes: bool) -> list[str]:
    return [name for name, row in FORMATS.items() if row.meshes == meshes]
