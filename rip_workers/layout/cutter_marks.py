"""Where a cutter's marks lie on a sheet, in millimetres from its top left corner."""

import itertools
import math
from typing import NamedTuple

from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution, to_millimetres
from rip_workers.fields.cutters import CUTTERS
from rip_workers.fields.types import conflict
from rip_workers.layout.plan import Sheet
from rip_workers.ticket import Ticket

Rectangle = tuple[float, float, float, float]  # left, top, right and bottom
_SILHOUETTE_SQUARE = 5
_LEAST_BETWEEN_ARMS = 20
_MOST_BETWEEN_SQUARES = 400  # along the feed, so that the cutter can follow the medium's drift


class Mark(NamedTuple):
    """A black rectangle; or a corner, which is the three points of a line."""

    name: str
    points: tuple[tuple[float, float], ...]
    line: float = 0

    def moved(self, across: float) -> "Mark":
        return self._replace(points=tuple((x + across, y) for x, y in self.points))

    @property
    def rectangles(self) -> list[Rectangle]:
        half = self.line / 2
        ends = [*itertools.pairwise(self.points)] if self.line else [(self.points[0], self.points[2])]
        found = [(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])) for a, b in ends]
        x, y = self.points[1]
        # An arm is thickened sideways and at the corner, but not at its free end.
        return [
            (min(left, x - half), min(top, y - half), max(right, x + half), max(bottom, y + half))
            for left, top, right, bottom in found
        ]


class SheetMarks(NamedTuple):
    frame: Rectangle  # through the corners' points, or round the outside of the squares
    marks: list[Mark]


def marks_on(sheet: Sheet, ticket: Ticket, dpi: Resolution) -> SheetMarks | None:
    """Returns the marks that the ticket asks for. Raises TicketError if the sheet is too narrow for them."""
    cutter = ticket.cutter_marks
    if not cutter:
        return None
    kind, window = CUTTERS[cutter], map(to_millimetres, sheet.window, 2 * dpi)
    signs = zip(window, (-1, -1, 1, 1), ticket.marks_zones, strict=True)
    left, top, right, bottom = (edge + sign * zone for edge, sign, zone in signs)
    if cutter == "summa":
        gaps = math.ceil((bottom - top - kind.size) / _MOST_BETWEEN_SQUARES)
        tops = [top + gap * (bottom - top - kind.size) / gaps for gap in range(gaps + 1)]
        sides = (("l", left), ("r", right - kind.size))
        marks = [_square(f"{side}{row}", x, y, kind.size) for row, y in enumerate(tops, 1) for side, x in sides]
        return SheetMarks((left, top, right, bottom), marks)
    if right - left < 2 * kind.size + _LEAST_BETWEEN_ARMS and dpi == ticket.dpi:
        cause = f"page {sheet.number} is too narrow for a cutter to tell its marks apart; "
        raise conflict("marks", cause + keyed("place the work on a {sheet} or {roll}, or make it wider"))
    corners = {"tl": (left, top, 1, 1), "tr": (right, top, -1, 1), "bl": (left, bottom, 1, -1)}
    marks = [
        Mark(name, ((x + across * kind.size, y), (x, y), (x, y + down * kind.size)), kind.line)
        for name, (x, y, across, down) in (corners | {"br": (right, bottom, -1, -1)}).items()
    ]
    if cutter == "silhouette":
        marks = [_square("tl", left, top, _SILHOUETTE_SQUARE), *marks[1:3]]
    return SheetMarks((left, top, right, bottom), marks)


def _square(name: str, left: float, top: float, side: float) -> Mark:
    corners = (left, top), (left + side, top), (left + side, top + side), (left, top + side)
    return Mark(name, (*corners, corners[0]))
