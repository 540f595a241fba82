"""What of a PDF page is printed and how it lies: its boxes and its rotation."""

from decimal import Decimal
from typing import Any, NamedTuple

from pikepdf import Array

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.framing import framed
from rip_workers.raster.page import Crop
from rip_workers.raster.sizing import placed_size
from rip_workers.raster.source import Source

Box = tuple[float, float, float, float]
_BOX_KEYS = {"trim": "/TrimBox", "bleed": "/BleedBox"}
_LEAST_BLEED = 0.2  # mm; less is an error of rounding
_LETTER = (0.0, 0.0, 612.0, 792.0)


class PageSize(NamedTuple):
    width: float  # in millimetres, as a viewer shows the page
    height: float
    edited: bool
    source: Source  # with the rotation and size for this page
    box: Box
    turn: int  # degrees clockwise from how the page is stored to how it is printed
    bled: bool


def place_page(page: Any, source: Source, number: int | None = None) -> PageSize:
    """Makes the ticket's box the page's only one, and adds the ticket's rotation to the page's own.

    With the page's `number`, its crop and the medium count too.
    """
    ticket = source.ticket
    media = _box(page, "/MediaBox")
    if media is None:
        source.warn(Notice("size_guessed", "a page states no size, so it is taken as US Letter"))
    stated_crop = _box(page, "/CropBox")
    box = media or _LETTER
    if ticket.page_box != "media":
        chosen = _box(page, _BOX_KEYS[ticket.page_box]) if ticket.page_box in _BOX_KEYS else stated_crop
        if chosen is None and ticket.page_box in _BOX_KEYS:
            source.warn(Notice("size_guessed", f"a page has no {ticket.page_box} box, so its crop box is used"))
        box = _overlap(box, chosen or stated_crop or box)
    may_bleed = bool(number and ticket.bleed and number not in source.crops and not ticket.has_label_keys)
    if may_bleed and ticket.page_box == "crop":
        box = _overlap(media or box, _box(page, "/TrimBox") or box)
    stated_turn = _number(page.get("/Rotate"), 0)
    turn = int(stated_turn) % 360 if stated_turn % 90 == 0 else 0
    if number and number in source.crops:
        box = _cropped(box, source.crops[number], turn)
    unit = _number(page.get("/UserUnit"), 1) * MM_PER_INCH / 72
    width, height = (box[2] - box[0]) * unit, (box[3] - box[1]) * unit
    if not (width > 0 and height > 0):
        raise InputError("a page has no area; export the file again")
    if turn % 180:
        width, height = height, width
    if number:
        source = framed(source, number, width, height)
    outer = _overlap(media or box, _box(page, "/BleedBox") or media or box)
    spare = min(box[0] - outer[0], box[1] - outer[1], outer[2] - box[2], outer[3] - box[3]) * unit
    if bled := may_bleed and spare > _LEAST_BLEED:
        more, source = _own_bleed(width, height, spare, source)
        across, down = (side / unit for side in (more[::-1] if turn % 180 else more))
        box = box[0] - across, box[1] - down, box[2] + across, box[3] + down
        width, height = width + 2 * more[0], height + 2 * more[1]
    edited = media is None or box != (stated_crop or media) or bool(source.ticket.rotate) or turn != stated_turn
    if edited:
        page.MediaBox = page.CropBox = Array(box)
        page.Rotate = (turn + source.ticket.rotate) % 360
    return PageSize(width, height, edited, source, box, (turn + source.ticket.rotate) % 360, bled)


def _own_bleed(width: float, height: float, spare: float, source: Source) -> tuple[tuple[float, float], Source]:
    """Returns the file's millimetres that make the ticket's bleed, across and down, and the source to draw it."""
    ticket, placed = source.ticket, placed_size(width, height, source)
    upright = placed[::-1] if ticket.rotate % 180 else placed
    more = ticket.bleed * width / upright[0], ticket.bleed * height / upright[1]
    if spare + _LEAST_BLEED < max(more):
        has = spare * ticket.bleed / max(more)
        source.warn(
            Notice(
                "short_bleed",
                keyed(
                    "a page has only {:.1f} mm of bleed, so the rest may be blank; lower {--bleed}, or export it again",
                    has,
                ),
            )
        )
    if ticket.width or ticket.height:
        source = source.with_keys(width=placed[0] + 2 * ticket.bleed, height=placed[1] + 2 * ticket.bleed)
    return more, source


def _cropped(box: Box, crop: Crop, turn: int) -> Box:
    left, top, right, bottom, _ = crop
    for _ in range(turn // 90):  # back to how the page is stored
        left, top, right, bottom = top, 1 - right, bottom, 1 - left
    width, height = box[2] - box[0], box[3] - box[1]
    return box[0] + left * width, box[3] - bottom * height, box[0] + right * width, box[3] - top * height


def _number(value: Any, default: float) -> float:
    return float(value) if isinstance(value, int | float | Decimal) else default


def _box(page: Any, key: str) -> Box | None:
    corners = page.get(key)
    if not isinstance(corners, Array) or len(corners) != 4:
        return None
    x0, y0, x1, y1 = (_number(corner, 0) for corner in corners)
    return None if x0 == x1 or y0 == y1 else (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def _overlap(media: Box, box: Box) -> Box:
    shared = max(media[0], box[0]), max(media[1], box[1]), min(media[2], box[2]), min(media[3], box[3])
    return shared if shared[0] < shared[2] and shared[1] < shared[3] else media
