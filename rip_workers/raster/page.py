"""What the rasterizer hands to the stages after it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rip_workers.base.colours import Rgb

if TYPE_CHECKING:
    from numpy import ndarray

GREY = ("K",)
OPACITY = ("opacity",)
_CHUNK_PIXELS = 1 << 21


def chunk_rows(width: int) -> int:
    """Returns the rows to handle at a time where the result must not depend on the height of the caller's bands."""
    return max(1, _CHUNK_PIXELS // width)


class Crop(NamedTuple):
    """The part of a page that is printed, in shares of the page as a viewer shows it, from its top left corner."""

    left: float = 0
    top: float = 0
    right: float = 1
    bottom: float = 1
    turn: float = 0  # degrees clockwise that make that part upright


class CutPath(NamedTuple):
    """A line for the cutter, in millimetres to the right and down. One that is closed ends on its first point."""

    name: str
    points: tuple[tuple[float, float], ...]


class PageCuts(NamedTuple):
    width: float  # in millimetres, as the page is drawn
    height: float
    paths: list[CutPath]  # from the page's centre
    spots: list[str]  # all that the page draws with


@dataclass(frozen=True)
class Barcode:
    format: str
    text: str


@dataclass(frozen=True)
class Document:
    """What preflight found. It holds JSON values only, so it can travel to another machine."""

    kind: str
    pages: list[list[int]] | None  # [number, width, height] of each selected page; None for PostScript
    # A PDF whose pages need no edits and share one set of options, so rasterize need not open it again.
    ready: bool = False
    crops: list[list[float]] = field(default_factory=list)  # a page's number, and then its Crop
    has_bleed: list[int] = field(default_factory=list)  # the pages that the reader draws with the file's own bleed
    intent: list[str] | None = None  # the `icc.identity` of a PDF/X file's own CMYK profile
    joined: list[int] = field(default_factory=list)  # pages that are cut from the same drawing as the one before


@dataclass(frozen=True)
class Page:
    """One page as bands of ink amounts, (rows, width, channels), top to bottom.

    Each band is a fresh array. Read them to the end before asking for the next page.
    """

    number: int
    width: int
    height: int
    channels: tuple[str, ...]
    prescreened: bool  # 1-bit input that must pass bit for bit
    spot_colours: dict[str, Rgb]
    bands: Iterator["ndarray"]
    barcodes: list[Barcode] = field(default_factory=list)  # those in the artwork, filled in by its last band
    repeats: int | None = None  # the number of the page whose dots this one is to have
