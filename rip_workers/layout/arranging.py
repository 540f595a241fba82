"""Arranges pieces on sheets: packed on a medium, split into tiles, or each on a page of its own."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Message, key_message, keyed
from rip_workers.base.names import excerpt
from rip_workers.base.units import MM_PER_INCH, to_dots, to_millimetres
from rip_workers.fields.paper import paper_size, stock_size
from rip_workers.fields.types import conflict
from rip_workers.layout.cutter_marks import marks_on
from rip_workers.layout.packing import SizeGroup, fits, pack
from rip_workers.layout.plan import Artwork, Piece, Placement, Sheet, Tile
from rip_workers.raster.geometry import Box, Size
from rip_workers.raster.sizing import MAX_SIDE, limit_pages, limit_size
from rip_workers.ticket import Ticket


def arrange(artworks: list[Artwork], pieces: list[Piece], ticket: Ticket, limits: Limits) -> list[Sheet]:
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
        sheets = _packed(artworks, pieces, ticket)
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
    placements = [placement._replace(box=moved(placement.box)) for placement in sheet.placements]
    return dataclasses.replace(sheet, size=size, window=moved(sheet.window), placements=placements)


def size_of(piece: Piece, turned: bool, ticket: Ticket) -> Size:
    """Returns a piece's width and height on the sheet, in dots."""
    (width, height), (across, down) = piece.size, ticket.dpi
    return (max(round(height * across / down), 1), max(round(width * down / across), 1)) if turned else piece.size


def _cut_overhang(piece: Piece, turned: bool, ticket: Ticket) -> Size:
    """Returns the dots by which a piece's cut paths extend beyond it, across and down."""
    sides = zip(piece.reach[::-1] if turned else piece.reach, ticket.dpi, strict=True)
    across, down = (math.ceil(side * dpi / MM_PER_INCH) for side, dpi in sides)
    return across, down


def _cell(piece: Piece, turned: bool, ticket: Ticket) -> Size:
    """Returns the space that a piece needs, including its cut paths."""
    return Box.at(0, 0, size_of(piece, turned, ticket)).grown(*_cut_overhang(piece, turned, ticket)).size


def _placed(index: int, piece: Piece, turned: bool, cell: Box, ticket: Ticket) -> Placement:
    across, down = _cut_overhang(piece, turned, ticket)
    return Placement(index, turned, cell.grown(-across, -down))


def _margins(ticket: Ticket) -> Box:
    """Returns the width of each margin."""
    return Box(*(to_dots(margin, dpi) for margin, dpi in zip(ticket.margins, 2 * ticket.dpi, strict=True)))


def _with_margins(content: Size, margins: Box) -> tuple[Size, Box]:
    """Returns the size of a page with margins around `content`, and the content's box on that page."""
    window = Box.at(margins.left, margins.top, content)
    return (window.right + margins.right, window.bottom + margins.bottom), window


def _packed(artworks: list[Artwork], pieces: list[Piece], ticket: Ticket) -> list[Sheet]:
    dpi, margins = ticket.dpi, _margins(ticket)
    width, length = ticket.medium_size or (0, 0)
    medium = to_dots(width, dpi.x), MAX_SIDE if math.isinf(length) else to_dots(length, dpi.y)
    room = medium[0] - margins.left - margins.right, medium[1] - margins.top - margins.bottom
    if min(room) < 1:
        raise conflict("margin", "with the marks, it leaves no room on the medium; lower it, or use a larger medium")
    by_size: dict[tuple[Size | None, Size | None], list[int]] = {}
    for index, piece in enumerate(pieces):
        upright, turned = _cell(piece, False, ticket), _cell(piece, True, ticket)
        may_turn = ticket.turn_pieces and not ticket.media and turned != upright
        orientations = upright if fits(upright, room) else None, turned if may_turn and fits(turned, room) else None
        if not any(orientations):
            raise InputError(_too_large_message(piece, artworks[piece.artwork], upright, room, ticket))
        by_size.setdefault(orientations, []).extend([index] * piece.copies)
    groups = [SizeGroup(*orientations, len(indices)) for orientations, indices in by_size.items()]
    remaining, sheets = [iter(indices) for indices in by_size.values()], []
    gap = to_dots(ticket.gap, dpi.x), to_dots(ticket.gap, dpi.y)
    for number, slots in enumerate(pack(groups, room, gap, is_roll=not ticket.sheet), 1):
        content = room if ticket.sheet else (room[0], max(slot.box.bottom for slot in slots))
        size, window = _with_margins(content, margins)
        placements = []
        for group, is_turned, box in slots:
            index, left = next(remaining[group]), room[0] - box.right if ticket.mirror else box.left
            cell = Box.at(window.left + left, window.top + box.top, box.size)
            placements.append(_placed(index, pieces[index], is_turned, cell, ticket))
        sheets.append(Sheet(number, size, window, placements))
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
    cell, margins = _cell(piece, False, ticket), _margins(ticket)
    columns, rows = (_tile_spans(cell[axis], axis, ticket) for axis in (0, 1))
    for (row, ys), (column, xs) in itertools.product(enumerate(rows, 1), enumerate(columns, 1)):
        size, window = _with_margins((len(xs), len(ys)), margins)
        placement = _placed(index, piece, False, Box.at(window.left - xs.start, window.top - ys.start, cell), ticket)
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
