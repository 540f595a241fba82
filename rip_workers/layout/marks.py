"""Crop and registration marks, the label, captions and a cutter's marks. They are stamped into the drops, as solids."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from rip_workers.base.names import excerpt
from rip_workers.base.packing import Rows, pack
from rip_workers.base.units import MM_PER_INCH, Resolution, to_dots, to_millimetres
from rip_workers.fields.inkset import CMYK
from rip_workers.fields.paper import edge_widths
from rip_workers.layout import lettering
from rip_workers.layout.cutter_marks import marks_on
from rip_workers.layout.plan import Caption, Plan, Sheet
from rip_workers.raster.geometry import Box
from rip_workers.screens.matrices import blue_noise
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import LABEL_ZONE, MARKS_ZONE

# In millimetres.
_CROP_OFFSET, _CROP_LENGTH, _CROP_LINE = 3, 5, 0.25 * MM_PER_INCH / 72
_TARGET_SIDE, _TARGET_RING, _TARGET_LINE = 6, 2, 0.2
_LABEL_HEIGHT, _LEAST_LABEL_HEIGHT = 3, 1.5


class Stamp(NamedTuple):
    left: int
    top: int
    dots: np.ndarray
    ink: str | None = None  # None is every ink


class Marks:
    """The marks of one page of a plan at `dpi`. `solids` has each ink's stored value for a solid.

    `shares` says on how many of a mark's dots an ink needs that drop, if not on all.
    """

    def __init__(
        self,
        plan: Plan,
        page: int,
        name: str,
        ticket: Ticket,
        solids: dict[str, int],
        *,
        dpi: Resolution,
        bits: int,
        shares: Mapping[str, float] = {},
    ) -> None:
        sheet, self._shares = plan.sheet(page), shares
        self._solids, self._width, self._bits, self._is_negative = solids, sheet.size[0], bits, ticket.inverts_ground
        self._stamps = [
            *(_crop_marks(plan, sheet, ticket, dpi) if "crop" in ticket.marks else ()),
            *(_registration_marks(sheet.window, dpi) if "registration" in ticket.marks else ()),
            *(_label(sheet, name, ticket, [*solids], dpi) if "label" in ticket.marks else ()),
            *(_captions(plan, sheet, ticket, [*solids], dpi) if "caption" in ticket.marks else ()),
            *_cutter_marks(sheet, ticket, [*solids], dpi),
        ]

    def stamped(self, drops: dict[str, Rows], rows: range) -> dict[str, Rows]:
        """Returns a band's drops with the marks that cross it. On a negative they are clear."""
        stamps = [stamp for stamp in self._stamps if stamp.top < rows.stop and stamp.top + len(stamp.dots) > rows.start]
        bits, marked = self._bits, dict(drops)
        for ink, solid in self._solids.items() if stamps else ():
            mask = np.zeros((len(rows), self._width), np.uint8)
            for left, top, dots, only in stamps:
                if only in (None, ink):
                    part = dots[max(rows.start - top, 0) : rows.stop - top, max(-left, 0) : self._width - left]
                    mask[max(top - rows.start, 0) :, max(left, 0) :][: part.shape[0], : part.shape[1]] |= part
            if self._shares.get(ink, 1) < 1:
                mask &= _thinned(rows, self._width, self._shares[ink])
            places, value = pack(mask, bits), np.uint8(0 if self._is_negative else solid)
            marked[ink] = drops[ink] & ~(places * np.uint8(2**bits - 1)) | places * value
        return marked


def _thinned(rows: range, width: int, share: float) -> np.ndarray:
    """Returns that share of some rows' dots, evenly spread."""
    tile = blue_noise() < share * 2**16
    return tile[np.ix_(np.array(rows) % len(tile), np.arange(width) % tile.shape[1])]


def _dark(inks: Sequence[str]) -> Sequence[str]:
    """Returns black, or without a black plate all process inks, or without those all."""
    return ["K"] if "K" in inks else [ink for ink in inks if ink in CMYK] or inks


def _cutter_marks(sheet: Sheet, ticket: Ticket, inks: Sequence[str], dpi: Resolution) -> Iterator[Stamp]:
    found, dark = marks_on(sheet, ticket, dpi), _dark(inks)
    for mark in found.marks if found else ():
        for left, top, right, bottom in mark.rectangles:
            size = max(to_dots(bottom - top, dpi.y), 1), max(to_dots(right - left, dpi.x), 1)
            for ink in dark:
                yield Stamp(to_dots(left, dpi.x), to_dots(top, dpi.y), np.ones(size, bool), ink)


def _crop_marks(plan: Plan, sheet: Sheet, ticket: Ticket, dpi: Resolution) -> Iterator[Stamp]:
    """Yields marks in line with each edge of each piece, but none that would touch a piece.

    On a tile they also show where the next tile's picture begins.
    """
    offset, length, line = (
        [max(to_dots(side, axis), 1) for axis in dpi]
        for side in (max(_CROP_OFFSET, ticket.bleed), _CROP_LENGTH, _CROP_LINE)
    )
    found, window = set(), sheet.window
    placed = [(plan.geometry(piece, False, dpi), box) for piece, _, box in sheet.placements]
    for geometry, box in placed:
        trim = geometry.trim(box, dpi, mirror=ticket.mirror).within(window)
        xs, ys = [trim.left, trim.right], [trim.top, trim.bottom]
        if sheet.tile and ticket.overlap:
            across, down = (to_dots(ticket.overlap, axis) for axis in dpi)
            row, column, rows, columns = sheet.tile
            xs += [window.left + across] * (column > 1) + [window.right - across] * (column < columns)
            ys += [window.top + down] * (row > 1) + [window.bottom - down] * (row < rows)
        for x in xs:
            tops = trim.top - offset[1] - length[1], trim.bottom + offset[1]
            found |= {Box.at(x - line[0] // 2, top, (line[0], length[1])) for top in tops}
        for y in ys:
            lefts = trim.left - offset[0] - length[0], trim.right + offset[0]
            found |= {Box.at(left, y - line[1] // 2, (length[0], line[1])) for left in lefts}
    marks = np.array(sorted(found))
    boxes = [geometry.printed(box, dpi, mirror=ticket.mirror).within(box).within(window) for geometry, box in placed]
    printed = np.array([*boxes, *(caption.box for caption in sheet.captions)]) + np.array([0.5, 0.5, -0.5, -0.5])
    is_thin = marks[:, 2:] - marks[:, :2] == line  # a mark along a piece's edge would show if the cut is off
    touching = set(
        shapely.STRtree(shapely.box(*printed.T)).query(shapely.box(*(marks + np.hstack([-1 * is_thin, is_thin])).T))[0]
    )
    for index, (left, top, right, bottom) in enumerate(marks.tolist()):
        if index not in touching:
            yield Stamp(left, top, np.ones((bottom - top, right - left), bool))


def _registration_marks(window: Box, dpi: Resolution) -> Iterator[Stamp]:
    """Yields a ring with a cross beyond each corner."""
    dot = [MM_PER_INCH / axis for axis in dpi]
    half = [to_dots(_TARGET_SIDE / 2, axis) for axis in dpi]
    y, x = np.ogrid[-half[1] : half[1] + 1, -half[0] : half[0] + 1]
    across, down = abs(x * dot[0]), abs(y * dot[1])
    ring = abs(np.hypot(across, down) - _TARGET_RING) <= max(_TARGET_LINE, *dot) / 2
    dots = ring | (across <= _TARGET_LINE / 2) | (down <= _TARGET_LINE / 2)
    centres = window.grown(*(to_dots(MARKS_ZONE / 2, axis) for axis in dpi))
    for left in (centres.left, centres.right - 1):
        for top in (centres.top, centres.bottom - 1):
            yield Stamp(left - half[0], top - half[1], dots)


def _label(sheet: Sheet, name: str, ticket: Ticket, inks: Sequence[str], dpi: Resolution) -> Iterator[Stamp]:
    """Yields one line of text below the artwork. Inks' names stand side by side, so that all can be read on a print."""
    screen = f"{ticket.screen} {ticket.lpi:g} lpi" if ticket.lpi else ticket.screen
    place = f"page {sheet.number}"
    tile = sheet.tile
    if tile:
        index, count = (tile.row - 1) * tile.columns + tile.column, tile.rows * tile.columns
        place = f"tile {index}/{count}, row {tile.row}, column {tile.column}"
    texts = [*(f"{excerpt(ink, 40)}  " for ink in inks), f"{place}  {screen}, {ticket.dpi} dpi  {excerpt(name, 80)}"]
    pictures = [lettering.text_image(text) for text in texts]
    # On a narrow page the text shrinks to its least height, and is then cut off at the end.
    unprintable = max(edge_widths(ticket.unprintable or "0")[::2])
    room = sheet.size[0] - 2 * to_dots(max(ticket.margin, unprintable, 1), dpi.x)
    end = sheet.size[0] - to_dots(unprintable, dpi.x)
    aspect = sum(picture.width for picture in pictures) / lettering.TEXT_ROWS
    height = min(max(room * MM_PER_INCH / dpi.x / aspect, _LEAST_LABEL_HEIGHT), _LABEL_HEIGHT)
    left = max(min(sheet.window.left, end - to_dots(height * aspect + 1, dpi.x)), (sheet.size[0] - room) // 2)
    top = sheet.window.bottom + to_dots(ticket.marks_zone + 1, dpi.y)
    for ink, picture in zip([*inks, None], pictures, strict=True):
        size = to_dots(height * picture.width / lettering.TEXT_ROWS, dpi.x), to_dots(height, dpi.y)
        if min(size) and left < end:
            dots = lettering.as_dots(picture, size)[:, : end - left]
            mirrored = Stamp(sheet.size[0] - left - dots.shape[1], top, dots[:, ::-1], ink)
            yield mirrored if ticket.mirror else Stamp(left, top, dots, ink)
        left += size[0]


def _captions(plan: Plan, sheet: Sheet, ticket: Ticket, inks: Sequence[str], dpi: Resolution) -> Iterator[Stamp]:
    """Yields each piece's caption, turned and mirrored with it. A page with one piece has it in its margin."""
    captions = sheet.captions
    if not ticket.is_packed:
        piece, window = sheet.placements[0].piece, sheet.window
        below = ticket.marks_zone + LABEL_ZONE * ("label" in ticket.marks) + lettering.CAPTION_CLEARANCE
        width = lettering.caption_width(plan.pieces[piece].caption, to_millimetres(window.size[0], dpi.x))
        size = min(to_dots(width, dpi.x), window.size[0]), to_dots(lettering.CAPTION_HEIGHT, dpi.y)
        left = window.right - size[0] if ticket.mirror else window.left
        captions = [Caption(piece, 0, Box.at(left, window.bottom + to_dots(below, dpi.y), size))]
    drawn: dict[object, np.ndarray] = {}
    for piece, turned, box in (caption for caption in captions if min(caption.box.size)):
        text, size = plan.pieces[piece].caption, box.size[::-1] if turned % 2 else box.size
        if (text, turned, size) not in drawn:
            dots = np.rot90(lettering.as_dots(lettering.caption_image(text), size), -turned)
            drawn[text, turned, size] = dots[:, ::-1] if ticket.mirror else dots
        yield from (Stamp(box.left, box.top, drawn[text, turned, size], ink) for ink in _dark(inks))
