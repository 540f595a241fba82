"""What the rasterizer hands to the stages after it."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rip_workers.base.colours import Rgb
from rip_workers.base.units import Resolution
from rip_workers.fields.own_inks import Lab
from rip_workers.inks.request import Chosen, SpotMix
from rip_workers.raster.geometry import Extent, Geometry

if TYPE_CHECKING:
    from numpy import ndarray

GREY = ("K",)
OPACITY = ("opacity",)
LABEL_SAMPLES = 3  # samples per dot on each axis, in the drawing used for solid lines and for reading barcodes
DECODED_FOLDER = "decoded"  # within a source's scratch folder: the pictures that need not be decoded again
_CHUNK_PIXELS = 1 << 21


def chunk_rows(width: int) -> int:
    """Returns a fixed number of rows to process at a time, for work that must not depend on the band height."""
    return max(1, _CHUNK_PIXELS // width)


def share_decoded(scratch: Path, shared: Path) -> None:
    """Makes the source with this scratch folder keep its decoded pictures in `shared`, where others find them."""
    (shared / DECODED_FOLDER).mkdir(exist_ok=True)
    (scratch / DECODED_FOLDER).symlink_to(shared.absolute() / DECODED_FOLDER)


class CutPath(NamedTuple):
    """A line for the cutter, in millimetres to the right and down. One that is closed ends on its first point."""

    name: str
    points: tuple[tuple[float, float], ...]


class PageCuts(NamedTuple):
    width: float  # in millimetres, as the page is drawn
    height: float
    paths: list[CutPath]  # from the page's centre
    spots: list[str]  # all spot colours that the page uses
    layers: tuple[str, ...] = ()  # the names of an SVG's layers


@dataclass(frozen=True)
class Barcode:
    format: str
    text: str


class PictureOnPage(NamedTuple):
    """A raster picture within a page, whose pixels would show if it were printed too large."""

    box: tuple[float, float, float, float]  # left, top, right and bottom of what is visible, in mm within the Extent
    ppi: float  # the lower of its two axes, at the page's own size


class Contents(NamedTuple):
    """What a reader finds in a file before it draws anything."""

    extents: dict[int, Extent] | None  # of each selected page; None for PostScript, which must be run first
    ready: bool = False  # as in the Document
    intent: list[str] | None = None
    pictures: Mapping[int, Sequence[PictureOnPage]] = {}  # the few coarsest of each page that has any, coarsest first
    spot_labs: Mapping[str, Lab] = {}  # as in the Document


@dataclass(frozen=True)
class Document:
    """The result of preflight. It holds only JSON values, so it can be sent to another machine."""

    kind: str
    pages: list[list[int]] | None  # [number, width, height] of each selected page; None for PostScript
    # Each geometry with the pages that have it. Releases up to 1.1.0 stored none.
    geometries: list[tuple[Geometry, list[int]]] = field(default_factory=list)
    # A PDF whose pages need no edits and share one set of options, so rasterize need not open it again.
    ready: bool = False
    crops: list[list[float]] = field(default_factory=list)  # without geometries: a page's number, and then its Crop
    intent: list[str] | None = None  # the `icc.identity` of a PDF/X file's own CMYK profile
    joined: list[int] = field(default_factory=list)  # pages that are cut from the same drawing as the one before
    spot_labs: dict[str, Lab] = field(default_factory=dict)  # with a library: the spots whose Lab the artwork states
    separation: Chosen | None = None  # for a job's own inks

    @functools.cached_property
    def by_page(self) -> dict[int, Geometry]:
        """The geometry of each page, in rising order."""
        return dict(sorted((number, geometry) for geometry, numbers in self.geometries for number in numbers))

    def wanted(self, numbers: Iterable[int] | None) -> dict[int, Geometry]:
        """Returns the geometry of these pages, or with None of all."""
        return self.by_page if numbers is None else {number: self.by_page[number] for number in numbers}

    def with_pages(self, geometries: Mapping[int, Geometry], dpi: Resolution) -> "Document":
        """Returns the document with these pages in place of its own."""
        groups: dict[Geometry, list[int]] = {}
        for number, geometry in geometries.items():
            groups.setdefault(geometry, []).append(number)
        sizes = {geometry: geometry.dots(dpi) for geometry in groups}
        pages = [[number, *sizes[geometry]] for number, geometry in geometries.items()]
        return replace(self, pages=pages, geometries=list(groups.items()))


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
    repeats: int | None = None  # the number of the page that this one is an exact copy of
    geometry: Geometry | None = None  # set if the page's size was known before it was drawn
    opacity: "Page | None" = None  # drawn beside it, if a filter needs it
    is_separated: bool = False  # its channels are the job's own inks, and no longer carry sRGB
    mixes: list[SpotMix] = field(default_factory=list)  # the spots that were mixed by a recipe
