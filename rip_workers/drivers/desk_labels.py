"""What desk label printers share: labels that have names of their own, and edges that the head cannot reach."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from rip_workers.base.messages import keyed
from rip_workers.base.units import to_dots, to_millimetres
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.printable import Area
from rip_workers.fields.paper import stock_size
from rip_workers.fields.types import conflict

DPI = 300
MEDIUM_KEYS = ("stock", "sheet", "tile", "roll", "media")  # the first that is given is what the printer holds
_SAME_SIZE = 1.1  # mm


class Label(NamedTuple):
    names: tuple[str, ...]
    size: tuple[float, float]  # mm; a roll's length is infinite
    edges: tuple[int, int, int, int]  # the dots that the head cannot reach: left, top, right and bottom

    @property
    def size_text(self) -> str:
        return f"{'x'.join(f'{side:g}' for side in self.size if math.isfinite(side))}mm"

    @property
    def edges_mm(self) -> list[float]:
        return [to_millimetres(dots, DPI) for dots in self.edges]

    def has_size(self, size: tuple[float, float]) -> bool:
        return all(own == other or abs(own - other) < _SAME_SIZE for own, other in zip(self.size, size, strict=True))

    def area(self, shape: PlateShape) -> Area:
        """Returns what is sent of a page. Its edges are the printer's, unless it lacks them."""
        left, top, right, bottom = self.edges
        width = to_dots(self.size[0], DPI) - left - right
        if math.isfinite(self.size[1]):
            height = to_dots(self.size[1], DPI) - top - bottom
        else:
            height = shape.height if shape.lacks_edges else shape.height - top - bottom
        if not shape.lacks_edges:
            return Area(left, top, width, height)
        if shape.width > width or shape.height > height:
            room = f"{to_millimetres(width, DPI):.0f} x {to_millimetres(height, DPI):.0f} mm"
            raise conflict("width", keyed("the label has room for {}; give a smaller {width}, or other {media}", room))
        return Area(0, 0, width, height)


def named(labels: Sequence[Label], text: object) -> Label | None:
    plain = _plain(str(text))
    return next((label for label in labels if plain in map(_plain, label.names)), None)


def _plain(name: str) -> str:
    return re.sub(r"[\s-]", "", name.lower())


def given_size(values: dict[str, Any]) -> tuple[float, float] | None:
    """Returns the size of the medium that a ticket's values give, or None if they give none that can be read."""
    with suppress(ValueError):
        return stock_size(str(next((values[key] for key in MEDIUM_KEYS if values.get(key)), "")))
    return None


def with_label_size(values: dict[str, Any], labels: Sequence[Label]) -> dict[str, Any]:
    """Returns the values with a label's name replaced by its size. A roll has no length, so it becomes the `stock`."""
    label = named(labels, values.get("media"))
    if label and math.isinf(label.size[1]):
        return {"stock": label.size_text} | values | {"media": None}
    return values | {"media": label.size_text} if label else values


def with_edges(values: dict[str, Any], label: Label) -> dict[str, Any]:
    return {"dpi": DPI, "unprintable": ", ".join(f"{edge:.3f}mm" for edge in label.edges_mm)} | values


def no_such_label(labels: Sequence[Label], given: object) -> Exception:
    cause = f"{str(given)[:40]!r} is not a label of this printer" if given else "must name the label in the printer"
    return conflict("media", f"{cause}; give one of {', '.join(label.names[0] for label in labels)}")


def media_of(labels: Sequence[Label]) -> dict[str, str]:
    """Returns each name of each label with its size in words."""
    return {name: label.size_text + " roll" * math.isinf(label.size[1]) for label in labels for name in label.names}


def medium_values(ticket: Any) -> dict[str, Any]:
    """Returns a ticket's keys for its medium, as values that `given_size` reads."""
    return {key: f"{ticket.roll}mm" if key == "roll" and ticket.roll else getattr(ticket, key) for key in MEDIUM_KEYS}
