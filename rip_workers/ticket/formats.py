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

    @property
    def has_limits(self) -> bool:
        """Whether a page can be too large for it, which `encode.page.require_fit` then tells."""
        return bool(self.most_bytes)


FORMATS = {
    "tiff": Format(
        "tif", "image/tiff", Holds.INK, "tiff:TiffWriter", keys=("compression", "single_strip"), viewable=True
    ),
    "bmp": Format("bmp", "image/bmp", Holds.INK, "bmp:BmpWriter", keys=("file_bits",), most_bytes=2**32, viewable=True),
    "stl": Format("stl", "model/stl", Holds.INK, "stl:write", meshes=True, keys=("ascii_stl",)),
    "3mf": Format("3mf", "model/3mf", Holds.JOB, "threemf:write", meshes=True, keys=("slicer",)),
}


def format_names(*, meshes: bool) -> list[str]:
    return [name for name, row in FORMATS.items() if row.meshes == meshes]
