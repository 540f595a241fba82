"""Composes each sheet's bands from its drawn pieces."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from rip_workers.base.lab import rgb_of_lab
from rip_workers.base.windows import spans
from rip_workers.inks.request import Chosen
from rip_workers.layout.drawings import DrawnPiece, DrawnPieces
from rip_workers.layout.plan import Placement, Plan, Sheet
from rip_workers.raster.bands import to_depth
from rip_workers.raster.geometry import Box
from rip_workers.raster.page import Page
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.raster.spots import folded
from rip_workers.ticket import Ticket


def sheets(
    source: Source, plan: Plan, numbers: Sequence[int], effects: Effects, name: str, ticket: Ticket
) -> Generator[Page, None, None]:
    """Yields the sheets with these numbers. Their pieces have passed the artwork filters.

    `name` is the name of the job's artwork.
    """
    wanted = set(numbers)
    chosen = [sheet for sheet in plan.sheets if sheet.number in wanted]
    uses = [placement[:2] for sheet in chosen for placement in _from_the_top(sheet)]
    with DrawnPieces(plan, uses, source, effects, name, ticket) as drawings:
        for sheet in chosen:
            page = _page(sheet, drawings, source, plan.artworks[0].document.separation, is_nested=ticket.nest)
            yield page
            for _ in page.bands:
                pass


def _from_the_top(sheet: Sheet) -> list[Placement]:
    return sorted(sheet.placements, key=lambda placement: placement.box.top)


def _page(sheet: Sheet, drawings: DrawnPieces, source: Source, chosen: Chosen | None, *, is_nested: bool) -> Page:
    """Returns a sheet as a page, whose pieces are drawn as the bands reach them.

    Draws all pieces first if their spots decide the channels.
    """
    colours, keys = source.colours, dict.fromkeys(placement[:2] for placement in _from_the_top(sheet))
    has_spots = colours.inks.all_spots or not all(map(colours.coat_named, colours.inks.spots))
    if colours.separating and chosen:  # every piece has these channels, and no others
        known, leading = [], (*chosen.names, *colours.separating.coats)
    else:
        known = [drawings.get(key) for key in keys] if has_spots or len(keys) == 1 else []
        leading = (*source.process, *colours.inks.spots)
    names: dict[str, str] = {}
    for channel in (*leading, *(name for each in known for name in each.page.channels)):
        names.setdefault(folded(channel), channel)
    spot_colours = {names[folded(name)]: rgb for each in known[::-1] for name, rgb in each.page.spot_colours.items()}
    spot_colours |= {ink.name: rgb_of_lab(ink.lab) for ink in chosen.inks} if chosen else {}
    prescreened = bool(known) and all(each.page.prescreened for each in known)
    dtype = np.uint16 if known and all(each.dtype == np.uint16 for each in known) else np.uint8

    def bands() -> Iterator[np.ndarray]:
        (width, height), waiting, crossing = sheet.size, deque(_from_the_top(sheet)), []
        for rows in spans(height, source.band_rows(width)):
            source.check()
            band = np.zeros((len(rows), width, len(names)), dtype)
            while waiting and waiting[0].box.top < rows.stop:
                crossing.append(waiting.popleft())
            for placement in crossing:
                drawing = drawings.get(placement[:2])
                channels = [[*names].index(folded(name)) for name in drawing.page.channels]
                box, window = placement.box, sheet.window.within(Box(0, rows.start, width, rows.stop))
                # A piece may be a dot narrower or wider than its box. In a mirror, that dot is on the left.
                left = box.right - drawing.page.width if source.placing.mirror else box.left
                _copy_into_band(
                    drawing, (left, box.top), band, window.within(box), rows.start, channels, is_nested=is_nested
                )
                page.barcodes.extend(code for code in drawing.page.barcodes if code not in page.barcodes)
                page.mixes.extend(mix for mix in drawing.page.mixes if mix not in page.mixes)
            for placement in [each for each in crossing if min(each.box.bottom, height) <= rows.stop]:
                crossing.remove(placement)
                drawings.release(placement[:2])
            yield band

    page = Page(
        sheet.number, *sheet.size, tuple(names.values()), prescreened, spot_colours, bands(), repeats=sheet.repeats
    )
    return page


def _copy_into_band(
    drawing: DrawnPiece,
    corner: tuple[int, int],
    band: np.ndarray,
    window: Box,
    first_row: int,
    channels: list[int],
    *,
    is_nested: bool,
) -> None:
    """Copies a piece, whose top left is at `corner`, into a band, clipped to `window`.

    A nested piece's box may hold parts of others, which its blank must not erase.
    """
    box = Box.at(*corner, (drawing.page.width, drawing.page.height))
    part = box.within(window)
    if not all(part.size):
        return
    depth = slice(len(channels)) if channels == [*range(len(channels))] else channels
    for start, strip in drawing.rows(range(part.top - box.top, part.bottom - box.top)):
        top, bottom = max(box.top + start, part.top), min(box.top + start + len(strip), part.bottom)
        pixels = strip[top - box.top - start : bottom - box.top - start, part.left - box.left : part.right - box.left]
        place, pixels = (
            np.s_[top - first_row : bottom - first_row, part.left : part.right, depth],
            to_depth(pixels, band.dtype),
        )
        band[place] = np.maximum(band[place], pixels) if is_nested else pixels
