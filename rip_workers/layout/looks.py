"""Draws each piece once before it is placed, to see where it has ink and how much.

It is drawn just as for the plates, so no speck is missed, and any damage in its file is met.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rip_workers.base.units import MM_PER_INCH, Resolution
from rip_workers.layout.drawings import DrawnPiece, DrawnPieces
from rip_workers.layout.plan import Plan
from rip_workers.raster.bands import reband, to_depth
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

_CELL, _MOST_CELLS = 0.1, 2000  # a cell's millimetres, if dots are finer, and the most along a side


class Look(NamedTuple):
    """A piece upright and not mirrored, in cells of one or more dots."""

    page: Page
    dpi: Resolution  # of the cells
    is_inked: np.ndarray  # (rows, columns): whether any dot has any ink
    samples: np.ndarray  # (rows, columns, channels): one dot of each, at 8 bits

    def tones(self) -> dict[str, float]:
        """Returns each channel's ink, as square millimetres of solid."""
        means = self.samples.reshape(-1, len(self.page.channels)).mean(axis=0) / 255
        area = self.is_inked.size * MM_PER_INCH**2 / (self.dpi.x * self.dpi.y)
        return {name: round(float(mean * area), 3) for name, mean in zip(self.page.channels, means, strict=True)}


def looks(plan: Plan, source: Source, effects: Effects, name: str, ticket: Ticket) -> Iterator[Look]:
    """Yields the look of each of the plan's pieces, in their order."""
    upright = dataclasses.replace(source, placing=dataclasses.replace(source.placing, mirror=False))
    keys = [(index, 0) for index in range(len(plan.pieces))]
    with DrawnPieces(plan, keys, upright, effects, name, ticket) as drawings:
        for key in keys:
            yield _look(drawings.get(key), source)
            drawings.release(key)


def _look(drawing: DrawnPiece, source: Source) -> Look:
    page, dpi = drawing.page, source.dpi
    side = max(
        _CELL,
        *(dots * MM_PER_INCH / axis / _MOST_CELLS for dots, axis in zip((page.width, page.height), dpi, strict=True)),
    )
    across, down = (max(math.floor(side * axis / MM_PER_INCH), 1) for axis in dpi)
    inked, samples = [], []
    for band in reband(drawing.strips(), down * chunk_rows(4 * down * page.width), page.height):
        source.check()
        rows = (
            band if down == 1 else np.array([band[top : top + down].max(axis=0) for top in range(0, len(band), down)])
        )
        flat = rows.reshape(len(rows), -1)
        inked.append(np.maximum.reduceat(flat, np.arange(0, flat.shape[1], across * band.shape[2]), axis=1) > 0)
        samples.append(to_depth(band[::down, ::across].copy(), np.uint8))
    return Look(page, Resolution(dpi.x / across, dpi.y / down), np.concatenate(inked), np.concatenate(samples))
