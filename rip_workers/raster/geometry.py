"""A page's size and position on its plate. `place` computes them once, for readers, filters, marks and cuts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.units import Resolution, to_dots, to_millimetres

Lengths = tuple[float, float]  # a width and a height in millimetres
Size = tuple[int, int]  # the same in dots
Edges = tuple[float, float, float, float]  # left, top, right and bottom, in millimetres

OVERHANG = 1.0  # mm, both edges together: this much (half a frame's line) is clipped, so that bars are not scaled
_LEAST_BLEED = 0.2  # mm; anything less is a rounding error


class Box(NamedTuple):
    """In dots, from the top left corner."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def at(cls, left: int, top: int, size: Size) -> "Box":
        return cls(left, top, left + size[0], top + size[1])

    @property
    def size(self) -> Size:
        return max(self.right - self.left, 0), max(self.bottom - self.top, 0)

    def grown(self, across: int, down: int) -> "Box":
        return Box(self.left - across, self.top - down, self.right + across, self.bottom + down)

    def within(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def centred(self, size: Size) -> "Box":
        """Returns a box of that size with the same centre. An odd dot goes to the left and the top."""
        return Box.at(self.left + (self.size[0] - size[0]) // 2, self.top + (self.size[1] - size[1]) // 2, size)


class Crop(NamedTuple):
    """The printed part of a page, as fractions of the page as a viewer shows it, from its top left corner."""

    left: float = 0
    top: float = 0
    right: float = 1
    bottom: float = 1
    turn: float = 0  # degrees clockwise that make that part upright

    @property
    def is_whole(self) -> bool:
        return self[:4] == (0, 0, 1, 1)


class Extent(NamedTuple):
    """A page's size according to its file, as a viewer shows it, after cropping."""

    size: Lengths
    bleed: float = 0  # the millimetres that the file holds beyond each edge
    pixels: Size | None = None  # of an image
    size_if_turned: Lengths | None = None  # for an image whose size follows the plate's dots, which may not be square
    guess: Notice | None = None  # the warning to give if nothing else sets the size

    def size_for(self, rotate: int) -> Lengths:
        return self.size_if_turned if rotate % 180 and self.size_if_turned else self.size


@dataclass(frozen=True)
class Placing:
    """The requested size and position, for all pages."""

    dpi: Resolution
    rotate: int = 0
    mirror: bool = False
    width: float | None = None
    height: float | None = None
    crop: str = "off"  # what to look for on each page
    crops: Mapping[int, Crop] = field(default_factory=dict)  # what was found, by page
    frame: Lengths | None = None  # the trim of a piece, which the artwork is fitted to. Bleed lies beyond it.
    # Without a frame: the room on the medium, which it is fitted and clipped to. On a roll its length is infinite.
    medium: Lengths | None = None
    media: str = ""  # the ticket's name for the frame or the medium
    bleed: float = 0
    margin: float = 0  # millimetres of blank that the layout adds round the page
    border: float = 0  # millimetres of blank round each page, for white to spread into

    @property
    def needs_sizes(self) -> bool:
        """Whether a page's size must be known before it is drawn."""
        return bool(self.width or self.height or self.rotate or self.frame or self.medium or self.crops)


@dataclass(frozen=True)
class Geometry:
    """How one page is drawn and placed.

    A reader draws `crop` and `file_bleed`, turned by `rotate`, at `size`. The filter `placed` then adds the rest.
    """

    size: Lengths
    rotate: int = 0
    is_scaled: bool = False
    crop: Crop | None = None
    file_bleed: Lengths | None = None  # bleed taken from the file, in its own mm, upright; if None, edges are repeated
    bleed: float = 0
    border: float = 0
    frame: Lengths | None = None
    medium: Lengths | None = None
    edges: Edges | None = None  # the margins round the medium, if the page is centred on the paper and not within them

    @property
    def is_as_stored(self) -> bool:
        """Whether the reader draws the page just as the file has it."""
        return not (self.rotate or self.is_scaled or self.crop or self.file_bleed)

    def drawn_dots(self, dpi: Resolution) -> Size:
        return in_dots(self.size, dpi)

    def steps(self, drawn: Size, dpi: Resolution) -> list[tuple[Box, bool]]:
        """Returns the boxes that a drawing of this size is cropped or padded to, each relative to the one before.

        Each comes with a flag: True to pad by repeating the edge, False to pad with blank.
        """
        steps, size = [], drawn
        bleed, added = _both_ways(self.bleed, dpi), _both_ways(self.bleed or self.border, dpi)
        if self.frame:
            frame = Box.at(0, 0, in_dots(self.frame, dpi))
            steps.append((Box.at(0, 0, size).centred((frame.grown(*bleed) if self.file_bleed else frame).size), False))
            size = steps[-1][0].size
        if any(added) and not self.file_bleed:
            steps.append((Box.at(0, 0, size).grown(*added), bool(self.bleed)))
            size = steps[-1][0].size
        if self.medium:
            steps.append((self._window(size, in_dots(self.medium, dpi), dpi), False))
        return steps

    def _window(self, size: Size, room: Size, dpi: Resolution) -> Box:
        """Returns where the room on the medium lies, from the corner of artwork of this size."""
        left, top, right, bottom = map(to_dots, self.edges or (0, 0, 0, 0), 2 * tuple(dpi))
        paper = Box.at(0, 0, size).centred((left + room[0] + right, top + room[1] + bottom))
        return Box.at(paper.left + left, paper.top + top, room)

    def dots(self, dpi: Resolution) -> Size:
        """Returns the size of the finished page."""
        steps = self.steps(self.drawn_dots(dpi), dpi)
        return steps[-1][0].size if steps else self.drawn_dots(dpi)

    def printed(self, box: Box, dpi: Resolution, *, mirror: bool) -> Box:
        """Returns where the artwork lies with its bleed, if the page lies at `box`. It may pass a medium's edge."""
        if not self.medium:
            return box
        whole = replace(self, medium=None).dots(dpi)
        window = self._window(whole, box.size, dpi)
        left = window.right - whole[0] if mirror else -window.left
        return Box.at(box.left + left, box.top - window.top, whole)

    def trim(self, box: Box, dpi: Resolution, *, mirror: bool) -> Box:
        """Returns where the artwork lies without its bleed, if the page lies at `box`."""
        across, down = _both_ways(self.bleed, dpi)
        return self.printed(box, dpi, mirror=mirror).grown(-across, -down).within(box)

    def turned(self, dpi: Resolution, quarters: int = 1) -> "Geometry":
        """Returns the page turned further, clockwise. It must have no frame and no medium."""
        turned = replace(self, rotate=(self.rotate + 90 * quarters) % 360)
        if quarters % 2 == 0:
            return turned
        if dpi.x == dpi.y:
            return replace(turned, size=(self.size[1], self.size[0]))
        # With non-square dots, scale it to its upright size in whole dots, since the layout was computed from that.
        trim = self.trim(Box.at(0, 0, self.dots(dpi)), dpi, mirror=False)
        more = 2 * self.bleed if self.file_bleed else 0
        width, height = (max(side - 2 * self.border, 0.001) + more for side in map(to_millimetres, trim.size, dpi))
        return replace(turned, size=(height, width), is_scaled=True)


def in_dots(lengths: Lengths, dpi: Resolution) -> Size:
    return max(1, to_dots(lengths[0], dpi.x)), max(1, to_dots(lengths[1], dpi.y))


def _both_ways(length: float, dpi: Resolution) -> Size:
    return to_dots(length, dpi.x), to_dots(length, dpi.y)


def place(number: int, extent: Extent, placing: Placing, warn: Warn) -> Geometry:
    """Returns the geometry of the page with this number."""
    crop, room = placing.crops.get(number), placing.frame or placing.medium
    rotate = (placing.rotate + int(crop.turn if crop else 0)) % 360
    asked = placing.width, placing.height
    if extent.guess and not (any(asked) or (room and extent.pixels)):
        warn(extent.guess)
    if room:
        rotate, asked = _fitted(
            _scaled(extent.size_for(placing.rotate), rotate, asked, warn), rotate, room, placing, warn
        )
    upright = extent.size_for(rotate)
    size, file_bleed = _scaled(upright, rotate, asked, warn), None
    if (
        placing.bleed
        and placing.medium
        and any(side + 2 * placing.bleed > most + OVERHANG for side, most in zip(size, placing.medium, strict=True))
    ):
        cause = f"{placing.media} has no room for all of the bleed, so some of it is cut off; "
        warn(Notice("short_bleed", cause + keyed("give a larger {--media}, or a smaller {--bleed} or {--width}")))
    if placing.bleed and extent.bleed > _LEAST_BLEED and (crop is None or crop.is_whole):
        file_bleed = _file_bleed(upright, size[::-1] if rotate % 180 else size, extent.bleed, placing.bleed, warn)
        size = size[0] + 2 * placing.bleed, size[1] + 2 * placing.bleed
    medium = placing.medium
    if medium and math.isinf(medium[1]):
        medium = medium[0], size[1] + (0 if file_bleed else 2 * placing.bleed)
    return Geometry(size, rotate, any(asked), crop, file_bleed, placing.bleed, placing.border, placing.frame, medium)


_Asked = tuple[float | None, float | None]  # a width and a height; one that is None keeps the aspect ratio


def _scaled(upright: Lengths, rotate: int, asked: _Asked, warn: Warn) -> Lengths:
    """Returns the millimetres that artwork takes on the plate, once it is turned and scaled."""
    (width, height), (across, down) = upright[::-1] if rotate % 180 else upright, asked
    if across and down:
        if abs(across * height / (down * width) - 1) > 0.01:
            text = keyed("{width} and {height} together distort the artwork; give only one to keep its proportions")
            warn(Notice("distorted", text))
        return across, down
    scale = across / width if across else down / height if down else 1
    return width * scale, height * scale


def _fitted(size: Lengths, rotate: int, room: Lengths, placing: Placing, warn: Warn) -> tuple[int, _Asked]:
    """Returns the turn and the size to ask for, so that artwork of this size fits the room."""
    (width, height), asked = size, (placing.width, placing.height)
    scale, scale_if_turned = _scale(width, height, room), _scale(height, width, room)
    if scale_if_turned > scale and placing.rotate % 180 == 0:
        width, height, scale = height, width, scale_if_turned
        rotate, asked = (rotate + 90) % 360, (placing.height, placing.width)
    if scale == 1:
        return rotate, asked
    if any(asked):
        text = keyed("at that {width} or {height} the artwork does not fit {}, so it is made smaller", placing.media)
        warn(Notice("made_smaller", text, keys=["media"]))
    return rotate, (width * scale, height * scale)


def _scale(width: float, height: float, room: Lengths) -> float:
    if width <= room[0] + OVERHANG and height <= room[1] + OVERHANG:
        return 1
    return min(room[0] / width, room[1] / height)


def _file_bleed(in_file: Lengths, on_plate: Lengths, spare: float, bleed: float, warn: Warn) -> Lengths:
    """Returns the millimetres in the file, across and down, that scale to `bleed` on the plate.

    Warns if that is more than `spare`, the bleed that the file has.
    """
    needed = bleed * in_file[0] / on_plate[0], bleed * in_file[1] / on_plate[1]
    if spare + _LEAST_BLEED < max(needed):
        cause = f"a page has only {spare * bleed / max(needed):.1f} mm of bleed, so the rest may be blank; "
        warn(Notice("short_bleed", cause + keyed("lower {--bleed}, or export it again")))
    return needed
