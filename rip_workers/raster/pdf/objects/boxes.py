"""Chooses the printed part of a PDF page and its orientation, from its boxes and its rotation."""

from decimal import Decimal
from typing import Any, NamedTuple

from pikepdf import Array

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.geometry import Crop, Extent, Geometry, Lengths
from rip_workers.raster.source import Source

Box = tuple[float, float, float, float]
_BOX_KEYS = {"trim": "/TrimBox", "bleed": "/BleedBox"}
_LETTER = (0.0, 0.0, 612.0, 792.0)


class PageBox(NamedTuple):
    """The part of a page that is asked for."""

    box: Box  # in the page's own units, as it is stored
    turn: int  # degrees clockwise by which a viewer turns it
    unit: float  # in millimetres
    bleed: float  # the millimetres that the file holds beyond each edge
    is_as_stored: bool  # Ghostscript would draw just this without an edit

    @property
    def size(self) -> Lengths:
        """In millimetres, as a viewer shows it."""
        width, height = (self.box[2] - self.box[0]) * self.unit, (self.box[3] - self.box[1]) * self.unit
        return (height, width) if self.turn % 180 else (width, height)

    @property
    def extent(self) -> Extent:
        return Extent(self.size, self.bleed)


def page_box(page: Any, source: Source, crop: Crop | None) -> PageBox:
    """Returns the box that the ticket chooses, cut to a crop."""
    name, media, stated_crop = source.reading.page_box, _box(page, "/MediaBox"), _box(page, "/CropBox")
    if media is None:
        source.warn(Notice("size_guessed", "a page states no size, so it is taken as US Letter"))
    box = media or _LETTER
    if name != "media":
        chosen = _box(page, _BOX_KEYS[name]) if name in _BOX_KEYS else stated_crop
        if chosen is None and name in _BOX_KEYS:
            source.warn(Notice("size_guessed", f"a page has no {name} box, so its crop box is used", keys=["page_box"]))
        box = _overlap(box, chosen or stated_crop or box)
    if source.reading.prefers_trim and name == "crop":
        box = _overlap(media or box, _box(page, "/TrimBox") or box)
    stated_turn = _number(page.get("/Rotate"), 0)
    turn = int(stated_turn) % 360 if stated_turn % 90 == 0 else 0
    if crop:
        box = _cropped(box, crop, turn)
    unit = _number(page.get("/UserUnit"), 1) * MM_PER_INCH / 72
    outer = _overlap(media or box, _box(page, "/BleedBox") or media or box)
    bleed = min(box[0] - outer[0], box[1] - outer[1], outer[2] - box[2], outer[3] - box[3]) * unit
    found = PageBox(box, turn, unit, bleed, media is not None and box == (stated_crop or media) and turn == stated_turn)
    if not all(side > 0 for side in found.size):
        raise InputError("a page has no area; export the file again")
    return found


def place_page(page: Any, source: Source, geometry: Geometry) -> PageBox:
    """Makes the part that is to be drawn the page's only box, and adds the geometry's rotation to the page's own.

    Returns that part, as a viewer showed it before.
    """
    found = page_box(page, source, geometry.crop)
    if geometry.file_bleed:
        across, down = (side / found.unit for side in geometry.file_bleed[:: -1 if found.turn % 180 else 1])
        left, bottom, right, top = found.box
        found = found._replace(box=(left - across, bottom - down, right + across, top + down), is_as_stored=False)
    if geometry.rotate or not found.is_as_stored:
        page.MediaBox = page.CropBox = Array(found.box)
        page.Rotate = (found.turn + geometry.rotate) % 360
        return found._replace(is_as_stored=False)
    return found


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
