"""Squares at several powers and speeds, from which a laser's settings for a material are chosen by eye."""

from pathlib import Path
from typing import Any

import numpy as np

from rip_workers.base.units import to_dots, to_millimetres
from rip_workers.calibrate.targets.stamps import letters
from rip_workers.drivers.gcode import GcodeWriter
from rip_workers.drivers.plate import CutLine, PlateShape
from rip_workers.encode.page import require_fit

_SHARES = (0.2, 0.4, 0.6, 0.8, 1)  # of the ticket's power, which is never exceeded
_SPEEDS = (0.5, 0.75, 1, 1.5, 2)  # times the ticket's
_SQUARE, _PITCH, _TEXT = 8, 12, 4  # mm
_CORNERS = (0, 0), (1, 0), (1, 1), (0, 1), (0, 0)


def write_laser_grids(ticket: Any, folder: Path) -> list[Path]:
    """Writes `grid.gcode`, and if the ticket has a cutting power `cut_grid.gcode` too."""
    names = {"grid.gcode": False} | ({"cut_grid.gcode": True} if ticket.cut_power else {})
    return [_write(ticket, folder / name, is_cut=is_cut) for name, is_cut in names.items()]


def _write(ticket: Any, path: Path, *, is_cut: bool) -> Path:
    """The powers head the columns, and each speed stands above its row. Those are engraved as a job would be."""
    power, feed = (ticket.cut_power, ticket.cut_feed) if is_cut else (ticket.power, ticket.feed)
    feeds = dict.fromkeys(max(min(round(feed * times), ticket.travel_feed), 1) for times in _SPEEDS)
    (side, pitch), (depth, text) = (
        [max(to_dots(length, dpi), 1) for length in (_SQUARE, other)]
        for dpi, other in zip(ticket.dpi, (_PITCH, _TEXT), strict=True)
    )
    width, height = len(_SHARES) * pitch, text + len(feeds) * (text + depth)
    require_fit(ticket, width, height)
    squares = np.zeros((depth, width), np.uint8)
    for column, share in enumerate(_SHARES):
        squares[:, column * pitch :][:, :side] = 0 if is_cut else round(255 * share)
    headings = [letters(f"{power * share:.3g}%", (text, pitch), _PITCH / _TEXT) for share in _SHARES]
    with path.open("wb") as file:
        writer = GcodeWriter(file, PlateShape(width, height, ticket.dpi, 8, 8, negative=False), ticket, ["K"])
        writer.add(np.hstack(headings) * np.uint8(255))
        for speed in feeds:
            writer.set_feed(ticket.feed)
            writer.add(letters(f"{speed} mm/min", (text, width), len(_SHARES) * _PITCH / _TEXT) * np.uint8(255))
            writer.set_feed(ticket.feed if is_cut else speed)
            writer.add(squares)
        for row, speed in enumerate(feeds if is_cut else ()):
            for column, share in enumerate(_SHARES):
                left = to_millimetres(column * pitch, ticket.dpi.x)
                top = to_millimetres(2 * text + row * (text + depth), ticket.dpi.y)
                corners = [(left + x * (_SQUARE - 1), top + y * (_SQUARE - 1)) for x, y in _CORNERS]
                writer.cut(CutLine("", corners), power * share, speed)
        writer.finish()
    return path
