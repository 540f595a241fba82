"""The layout plan: the pieces and their places on sheets, in dots of the plate from its top left corner."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rip_workers.base.units import Resolution
from rip_workers.raster.geometry import Box, Geometry, Size
from rip_workers.raster.page import Document


@dataclass(frozen=True)
class Artwork:
    """One of the job's files, at one size."""

    name: str
    document: Document
    clear_ground: bool | None = None  # if the gang sets it for this file
    member: int = 0  # on a sheet of several jobs: whose it is
    order: str = ""


@dataclass(frozen=True)
class Piece:
    """One page of one file."""

    artwork: int
    page: int
    size: Size  # with its bleed
    copies: int
    reach: tuple[float, float] = (0, 0)  # the overhang of its cut paths in millimetres, across and down
    number: int = 0  # among its job's pieces, from 1
    may_turn: bool = True
    caption: str = ""
    area: float | None = None  # if it is nested: the square millimetres within its outline
    tones: dict[str, float] = field(default_factory=dict)  # if ink is shared out: each channel's solid, in the same


class Caption(NamedTuple):
    piece: int
    turned: int
    box: Box


class Placement(NamedTuple):
    piece: int
    turned: int  # in quarters, clockwise; only nesting turns by more than one
    box: Box  # of the piece with its bleed; on a tile it reaches beyond the page


class Tile(NamedTuple):
    row: int
    column: int
    rows: int
    columns: int


@dataclass(frozen=True)
class Sheet:
    """One page of the plates."""

    number: int
    size: Size
    window: Box  # the area inside the margins
    placements: list[Placement]
    tile: Tile | None = None
    repeats: int | None = None  # the number of the page that this one is an exact copy of
    captions: list[Caption] = field(default_factory=list)  # on a sheet or a roll

    def with_boxes(self, moved: Callable[[Box], Box]) -> "Sheet":
        """Returns the sheet with all that lies on it moved."""
        placements = [placement._replace(box=moved(placement.box)) for placement in self.placements]
        captions = [caption._replace(box=moved(caption.box)) for caption in self.captions]
        return replace(self, window=moved(self.window), placements=placements, captions=captions)


@dataclass(frozen=True)
class Plan:
    artworks: list[Artwork]
    pieces: list[Piece]
    sheets: list[Sheet]
    cut_files: dict[int, str] = field(default_factory=dict)  # by page
    jobs: list[str] = field(default_factory=list)  # on a sheet of several jobs: each member's id

    def document(self) -> Document:
        """Returns the sheets as the pages that the later stages make."""
        joined = [sheet.number for sheet in self.sheets if sheet.tile and sheet.tile[:2] != (1, 1)]
        first, *others = (artwork.document.intent for artwork in self.artworks)
        intent = first if all(other == first for other in others) else None
        pages = [[sheet.number, *sheet.size] for sheet in self.sheets]
        return Document("layout", pages, intent=intent, joined=joined, separation=self.artworks[0].document.separation)

    def first_sheet_scaled(self, times: float) -> "Plan":
        """Returns a plan of only the first sheet, scaled for `times` the dpi."""

        def size(old: Size) -> Size:
            return max(round(old[0] * times), 1), max(round(old[1] * times), 1)

        def box(old: Box) -> Box:
            return Box.at(round(old.left * times), round(old.top * times), size(old.size))

        first = self.sheets[0]
        return Plan(self.artworks, self.pieces, [replace(first.with_boxes(box), size=size(first.size))])

    def geometry(self, piece: int, turned: int, dpi: Resolution) -> Geometry:
        """Returns how a piece is drawn."""
        upright = self.artworks[self.pieces[piece].artwork].document.by_page[self.pieces[piece].page]
        return upright.turned(dpi, turned) if turned else upright

    def sheet(self, number: int) -> Sheet:
        return next(sheet for sheet in self.sheets if sheet.number == number)
