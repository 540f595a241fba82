"""The room that a piece takes on a sheet: its own box, its cut paths and its caption."""

import math

from rip_workers.base.units import MM_PER_INCH, to_dots, to_millimetres
from rip_workers.layout.plan import Caption, Piece, Placement
from rip_workers.raster.geometry import Box, Size
from rip_workers.ticket import Ticket


def size_of(piece: Piece, turned: int, ticket: Ticket) -> Size:
    """Returns a piece's width and height on the sheet, in dots."""
    (width, height), (across, down) = piece.size, ticket.dpi
    return (max(round(height * across / down), 1), max(round(width * down / across), 1)) if turned % 2 else piece.size


def _cut_overhang(piece: Piece, turned: int, ticket: Ticket) -> Size:
    """Returns the dots by which a piece's cut paths extend beyond it, across and down."""
    sides = zip(piece.reach[::-1] if turned else piece.reach, ticket.dpi, strict=True)
    across, down = (math.ceil(side * dpi / MM_PER_INCH) for side, dpi in sides)
    return across, down


def _with_cuts(piece: Piece, turned: int, ticket: Ticket) -> Size:
    return Box.at(0, 0, size_of(piece, turned, ticket)).grown(*_cut_overhang(piece, turned, ticket)).size


def _caption(piece: Piece, turned: int, ticket: Ticket) -> tuple[int, int, int]:
    """Returns the dots of the caption's length and height, and of its distance from the piece."""
    if not (piece.caption and ticket.is_packed):
        return 0, 0, 0
    from rip_workers.layout import lettering  # it loads Pillow

    along, away = ticket.dpi[::-1] if turned else ticket.dpi
    length = lettering.caption_width(piece.caption, to_millimetres(piece.size[0], ticket.dpi.x) + 2 * piece.reach[0])
    return (
        int(length * along / MM_PER_INCH),
        to_dots(lettering.CAPTION_HEIGHT, away),
        max(to_dots(lettering.CAPTION_CLEARANCE, away), 1),
    )


def cell_of(piece: Piece, turned: int, ticket: Ticket) -> Size:
    """Returns the room that a piece needs, upright or turned by a quarter."""
    (width, height), (length, rows, clearance) = _with_cuts(piece, turned, ticket), _caption(piece, turned, ticket)
    return (
        (width + rows + clearance, max(height, length)) if turned else (max(width, length), height + rows + clearance)
    )


def in_cell(index: int, piece: Piece, turned: int, cell: Box, ticket: Ticket) -> tuple[Placement, Caption | None]:
    """Returns where a piece lies in its cell, and its caption: below it, or left of it if it is turned."""
    (length, rows, clearance), own, caption = _caption(piece, turned, ticket), _with_cuts(piece, turned, ticket), None
    if rows and turned:
        caption = Caption(
            index, turned, cell._replace(right=cell.left + rows).centred((rows, min(length, cell.size[1])))
        )
        cell = cell._replace(left=cell.left + rows + clearance)
    elif rows:
        caption = Caption(
            index, turned, cell._replace(top=cell.bottom - rows).centred((min(length, cell.size[0]), rows))
        )
        cell = cell._replace(bottom=cell.bottom - rows - clearance)
    if caption:
        cell = cell.centred((min(own[0], cell.size[0]), min(own[1], cell.size[1])))
    across, down = _cut_overhang(piece, turned, ticket)
    return Placement(index, turned, cell.grown(-across, -down)), caption
