"""Arranges pieces on sheets: packed on a medium, split into tiles, or each on a page of its own."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Message, key_message, keyed
from rip_workers.base.names import excerpt
from rip_workers.base.units import MM_PER_INCH, to_dots, to_millimetres
from rip_workers.fields.paper import paper_size, stock_size
from rip_workers.fields.types import conflict
from rip_workers.layout.cells import cell_of, in_cell
from rip_workers.layout.cutter_marks import marks_on
from rip_workers.layout.packing import SizeGroup, fits, pack
from rip_workers.layout.plan import Artwork, Caption, Piece, Placement, Sheet, Tile
from rip_workers.raster.geometry import Box, Size
from rip_workers.raster.sizing import MAX_SIDE, limit_pages, limit_size
from rip_workers.ticket import Ticket


class Laid(NamedTuple):
    """One packed page, from the corner of its room and not yet mirrored."""

    placements: list[Placement]
    captions: list[Caption]
    length: int


Improver = Callable[[list[Laid]], list[Laid]]


def arrange(
    artworks: list[Artwork], pieces: list[Piece], ticket: Ticket, limits: Limits, improve: Improver | None = None
) -> list[Sheet]:
    """`improve` is given the pages of a sheet or a roll as their rectangles pack, and may return better ones."""
    if ticket.is_packed:
        count = sum(piece.copies for piece in pieces)
        if count > limits.max_pages:
            raise InputError(
                keyed(
                    "{:,} pieces are more than the limit of {:,}; print fewer, or raise {RIP_MAX_PAGES}",
                    count,
                    limits.max_pages,
                )
            )
        sheets = _packed(artworks, pieces, ticket, improve)
    else:
        each = (sheet for index, piece in enumerate(pieces) for sheet in _on_own_pages(index, piece, ticket))
        sheets = list(itertools.islice(each, limits.max_pages + 1))
        if ticket.tile or ticket.crop == "labels":
            sheets = [dataclasses.replace(sheet, number=number) for number, sheet in enumerate(sheets, 1)]
        copies = ticket.copies // ticket.machine_copies
        if copies > 1:
            limit_pages(len(sheets) * copies, limits)
            sheets = [
                dataclasses.replace(sheet, number=number, repeats=sheet.number)
                for number, sheet in enumerate(sheets * copies, 1)
            ]
    limit_pages(len(sheets), limits)
    if ticket.stock:
        sheets = [_on_stock(sheet, stock_size(ticket.stock), ticket) for sheet in sheets]
    for sheet in sheets:
        limit_size(*sheet.size, limits)
        marks_on(sheet, ticket, ticket.dpi)  # refuses a sheet that is too narrow for them
    return sheets


def _on_stock(sheet: Sheet, stock: tuple[float, float], ticket: Ticket) -> Sheet:
    """Returns the sheet at the size of the printer's paper. A last, smaller tile starts where the others do."""
    dpi = ticket.dpi
    left, top = (max(to_dots(spare, axis), 0) for spare, axis in zip(ticket.spare_stock, dpi, strict=True))

    def moved(box: Box) -> Box:
        return Box.at(box.left + left, box.top + top, box.size)

    size = to_dots(stock[0], dpi.x), sheet.size[1] if math.isinf(stock[1]) else to_dots(stock[1], dpi.y)
    return dataclasses.replace(sheet.with_boxes(moved), size=size)


def _margins(ticket: Ticket) -> Box:
    """Returns the width of each margin."""
    return Box(*(to_dots(margin, dpi) for margin, dpi in zip(ticket.margins, 2 * ticket.dpi, strict=True)))


def _with_margins(content: Size, margins: Box) -> tuple[Size, Box]:
    """Returns the size of a page with margins around `content`, and the content's box on that page."""
    window = Box.at(margins.left, margins.top, content)
    return (window.right + margins.right, window.bottom + margins.bottom), window


def room_of(ticket: Ticket) -> Size:
    """Returns the dots of a sheet or a roll within its margins."""
    dpi, margins = ticket.dpi, _margins(ticket)
    width, length = ticket.medium_size or (0, 0)
    medium = to_dots(width, dpi.x), MAX_SIDE if math.isinf(length) else to_dots(length, dpi.y)
    room = medium[0] - margins.left - margins.right, medium[1] - margins.top - margins.bottom
    if min(room) < 1:
        raise conflict("margin", "with the marks, it leaves no room on the medium; lower it, or use a larger medium")
    return room


def _orientations(piece: Piece, room: Size, ticket: Ticket) -> tuple[Size | None, Size | None]:
    """Returns a piece's cell upright and turned, each if it is allowed and fits."""
    upright, turned = cell_of(piece, 0, ticket), cell_of(piece, 1, ticket)
    is_allowed = ticket.turn_pieces and piece.may_turn and turned != upright
    return upright if fits(upright, room) else None, turned if is_allowed and fits(turned, room) else None


def by_boxes(pieces: list[Piece], counts: Sequence[int], ticket: Ticket, *, searches: bool = True) -> list[Laid]:
    """Packs that many of each piece by their rectangles. Each must fit the medium."""
    room = room_of(ticket)
    by_size: dict[tuple[Size | None, Size | None], list[int]] = {}
    for index, (piece, count) in enumerate(zip(pieces, counts, strict=True)):
        if count:
            by_size.setdefault(_orientations(piece, room, ticket), []).extend([index] * count)
    groups = [SizeGroup(*orientations, len(indices)) for orientations, indices in by_size.items()]
    remaining, pages = [iter(indices) for indices in by_size.values()], []
    gap = to_dots(ticket.gap, ticket.dpi.x), to_dots(ticket.gap, ticket.dpi.y)
    for slots in pack(groups, room, gap, is_roll=not ticket.sheet, searches=searches):
        indices = [next(remaining[slot.group]) for slot in slots]
        placed = [
            in_cell(index, pieces[index], slot.turned, slot.box, ticket)
            for index, slot in zip(indices, slots, strict=True)
        ]
        captions = [caption for _, caption in placed if caption]
        pages.append(Laid([placement for placement, _ in placed], captions, max(slot.box.bottom for slot in slots)))
    return pages


def _packed(artworks: list[Artwork], pieces: list[Piece], ticket: Ticket, improve: Improver | None) -> list[Sheet]:
    room = room_of(ticket)
    for piece in pieces:
        if not any(_orientations(piece, room, ticket)):
            raise InputError(
                _too_large_message(piece, artworks[piece.artwork], cell_of(piece, 0, ticket), room, ticket)
            )
    pages = by_boxes(pieces, [piece.copies for piece in pieces], ticket)
    return as_sheets(improve(pages) if improve else pages, ticket)


def as_sheets(pages: list[Laid], ticket: Ticket) -> list[Sheet]:
    """Returns packed pages within their margins, and mirrored if the ticket says so."""
    room, margins = room_of(ticket), _margins(ticket)

    def moved(box: Box) -> Box:
        left = room[0] - box.right if ticket.mirror else box.left
        return Box.at(margins.left + left, margins.top + box.top, box.size)

    sheets = []
    for number, page in enumerate(pages, 1):
        content = room if ticket.sheet else (room[0], page.length)
        size = _with_margins(content, margins)[0]
        sheets.append(
            Sheet(number, size, Box.at(0, 0, content), page.placements, captions=page.captions).with_boxes(moved)
        )
    return sheets


def _too_large_message(piece: Piece, artwork: Artwork, cell: Size, room: Size, ticket: Ticket) -> Message:
    (width, height), (across, down) = (map(to_millimetres, size, ticket.dpi) for size in (cell, room))
    page = f"page {piece.page} of " if len(artwork.document.pages or ()) > 1 else ""
    has_length = ticket.medium_size and math.isfinite(ticket.medium_size[1])
    space = f"{across:.1f} x {down:.1f} mm" if has_length else f"{across:.1f} mm across"
    cause = (
        f"{page}{excerpt(artwork.name)} does not fit: it takes {width:.1f} x {height:.1f} mm, and the "
        f"{'sheet' if ticket.sheet else 'roll'} has {space} within its margins"
    )
    size = key_message("--pieces" if ticket.gang else "--width")
    return keyed("{}; make it smaller with {}, lower {--margin}, or print it alone with {--tile}", cause, size)


def _on_own_pages(index: int, piece: Piece, ticket: Ticket) -> Iterator[Sheet]:
    """Yields the one page of a piece, or its tiles, row by row."""
    cell, margins = cell_of(piece, 0, ticket), _margins(ticket)
    columns, rows = (_tile_spans(cell[axis], axis, ticket) for axis in (0, 1))
    for (row, ys), (column, xs) in itertools.product(enumerate(rows, 1), enumerate(columns, 1)):
        size, window = _with_margins((len(xs), len(ys)), margins)
        placement, _ = in_cell(index, piece, 0, Box.at(window.left - xs.start, window.top - ys.start, cell), ticket)
        tile = Tile(row, column, len(rows), len(columns)) if ticket.tile else None
        yield Sheet(piece.page, size, window, [placement], tile)


def _tile_spans(dots: int, axis: int, ticket: Ticket) -> list[range]:
    """Returns each tile's range of dots along one axis. Edges are rounded separately, so that errors do not add up."""
    if not ticket.tile:
        return [range(dots)]
    dpi, margins = ticket.dpi[axis], ticket.margins
    length = paper_size(ticket.tile)[axis] - margins[axis] - margins[axis + 2]
    step = length - ticket.overlap
    if to_dots(step, dpi) < 1 or step * dpi < MM_PER_INCH:
        raise conflict("tile", "the overlap, the margin and the marks leave no room on a tile; use a larger one")
    spans = [range(min(to_dots(length, dpi), dots))]
    while spans[-1].stop < dots:
        start = len(spans) * step
        spans.append(range(to_dots(start, dpi), min(to_dots(start + length, dpi), dots)))
    return spans
