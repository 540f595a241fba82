"""The sizes of the medium and of its margins, which follow from the keys of several sections."""

import math
from collections.abc import Iterable, Iterator

from rip_workers.base.messages import key_message, keyed
from rip_workers.base.units import to_dots, to_millimetres
from rip_workers.fields.cutters import CUTTERS
from rip_workers.fields.paper import edge_widths, paper_size, stock_size
from rip_workers.fields.rules import Conflict
from rip_workers.ticket.sections.labels import LabelKeys
from rip_workers.ticket.sections.layout import LayoutKeys
from rip_workers.ticket.sections.machine import MachineKeys
from rip_workers.ticket.sections.output import OutputKeys
from rip_workers.ticket.sections.source import SourceKeys

_SAME_PAPER = 0.2  # mm by which two ways of writing one size may differ


class MediumSizes(LayoutKeys, LabelKeys, SourceKeys, MachineKeys, OutputKeys):
    @property
    def inverts_ground(self) -> bool:
        """Whether the whole plate is a negative, and not only the design on it."""
        return self.negative and not self.clear_ground

    @property
    def frame(self) -> tuple[float, float] | None:
        """The size of each piece, if `media` gives that and not the page's: on a sheet, a roll or tiles."""
        return paper_size(self.media) if self.media and (self.is_packed or self.tile) else None

    @property
    def medium_size(self) -> tuple[float, float] | None:
        """The size that pages are laid out for: the sheet, tile, roll or media, or else the stock.

        Its length is infinite if it follows the work.
        """
        stock = stock_size(self.stock) if self.stock else None
        if self.roll:
            return self.roll, self.roll_length or (stock[1] if stock else math.inf)
        named = self.sheet or self.tile or self.media
        return paper_size(named) if named else stock

    @property
    def spare_stock(self) -> tuple[float, float]:
        """The millimetres of stock on each side of the medium, across and down."""
        if not (self.stock and self.medium_size):
            return 0, 0
        sides = zip(stock_size(self.stock), self.medium_size, strict=True)
        across, down = (0 if math.isinf(stock) else (stock - medium) / 2 for stock, medium in sides)
        return across, down

    @property
    def unprintable_edges(self) -> tuple[float, float, float, float]:
        """How much of the medium's left, top, right and bottom edge the printer cannot reach."""
        if not self.unprintable:
            return 0, 0, 0, 0
        edges = zip(edge_widths(self.unprintable), 2 * self.spare_stock, strict=True)
        left, top, right, bottom = (max(edge - max(spare, 0), 0) for edge, spare in edges)
        return left, top, right, bottom

    @property
    def margins(self) -> tuple[float, float, float, float]:
        """The left, top, right and bottom margin: the ticket's, or what the printer and the marks need if more."""
        edges: Iterable[float] = self.unprintable_edges
        if self.cutter_marks:
            kind = CUTTERS[self.cutter_marks]
            edges = (max(edge + kind.line, inset) for edge, inset in zip(edges, kind.inset, strict=True))
        needed = (edge + zone for edge, zone in zip(edges, self.marks_zones, strict=True))
        left, top, right, bottom = (max(self.margin, side) for side in needed)
        return left, top, right, bottom

    @property
    def room_on_medium(self) -> tuple[float, float] | None:
        """What the margins leave of the medium, if each page is fitted to one. It is whole dots, as they are."""
        medium, margins = self.medium_size, self.margins
        if not medium or self.is_packed or self.tile:
            return None
        if not any(margins):
            return medium
        width, height = (
            side
            if math.isinf(side)
            else to_millimetres(to_dots(side, dpi) - to_dots(before, dpi) - to_dots(after, dpi), dpi)
            for side, dpi, before, after in zip(medium, self.dpi, margins[:2], margins[2:], strict=True)
        )
        return width, height

    def _medium_conflicts(self) -> Iterator[Conflict]:
        if min(self.room_on_medium or [1]) <= 0:
            no_room = keyed("with the {marks}, it leaves no room on the medium; lower it, or use a larger {media}")
            key = "unprintable" if self.margin < max(self.unprintable_edges) else "margin"
            yield Conflict(key, no_room, given=("media", "marks", "stock"))
        if self.cutter_marks and self.inverts_ground:
            message = keyed("would leave the cutter's {marks} without their white ground; drop one of the two")
            yield Conflict("negative", message, against=("marks",), given=("clear_ground",))
        if self.stock and min(self.spare_stock) < -_SAME_PAPER:
            key = next(key for key in ("sheet", "tile", "roll", "media") if getattr(self, key))
            message = keyed("is smaller than the {}; give a larger one, or drop it", key_message(key))
            yield Conflict("stock", message, given=(key, "roll_length"))
