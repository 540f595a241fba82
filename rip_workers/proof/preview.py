"""The small picture of a page, made from its real plates and shown at the true aspect ratio."""

import math
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

import imagecodecs
import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows
from rip_workers.color.swatches import covers, garment_colour, in_print_order
from rip_workers.drivers.plate import PlateShape
from rip_workers.kernels.sizes import Array
from rip_workers.proof.colours import InkColours, tints_around
from rip_workers.proof.counter import PREVIEW_SIDE, CellSize, DropCounter
from rip_workers.ticket import Ticket


class InkAppearance(Protocol):
    def densities(self, ink: str) -> Array:
        """Returns how much of the largest drop each stored value lays down."""

    def solid(self, ink: str) -> float:
        """Returns the mean density at which the ink covers the medium."""

    def colour(self, ink: str) -> Rgb: ...


class Preview:
    """Counts a page's drops band by band, for the picture and for the report."""

    def __init__(self, shape: PlateShape, appearance: InkAppearance, inks: Sequence[str], ticket: Ticket) -> None:
        self._shape, self._appearance, self._ticket = shape, appearance, ticket
        self.cell = CellSize.of(shape.width, shape.height, shape.dpi, shape.bits)
        self.counters = {
            ink: DropCounter(shape.width, shape.height, shape.bits, appearance.densities(ink), self.cell)
            for ink in inks
        }

    def add(self, drops: Mapping[str, Rows]) -> None:
        for ink, counter in self.counters.items():
            counter.add(drops[ink])

    def write(self, path: Path, press: InkColours | None = None) -> Path:
        shape, cell, cells = self._shape, self.cell, self._overprinted(press)
        inches = shape.width / shape.dpi.x, shape.height / shape.dpi.y
        per_inch = min(PREVIEW_SIDE / max(inches), max(shape.dpi.x / cell.across, shape.dpi.y / cell.down))
        size = max(round(inches[0] * per_inch), 1), max(round(inches[1] * per_inch), 1)
        if max(abs(size[0] - cells.shape[1]), abs(size[1] - len(cells))) > (min(size) > 200):  # one pixel does not show
            from PIL import Image

            box = 0, 0, shape.width / cell.across, shape.height / cell.down
            cells = np.asarray(Image.fromarray(cells).resize(size, Image.Resampling.BILINEAR, box=box))
        # Pillow tries every PNG filter on every row, which takes a tenth of a small job's time.
        path.write_bytes(imagecodecs.png_encode(cells, level=1, strategy=zlib.Z_RLE, filter=imagecodecs.PNG.FILTER.SUB))
        return path

    def _overprinted(self, press: InkColours | None) -> Array:
        """Returns the inks on paper or the garment, a pixel for each cell. It is grey if all those colours are."""
        ticket, ground = self._ticket, garment_colour(self._ticket)
        ground = (255, 255, 255) if ground is None or (press and press.has_ground) else ground
        cells = {ink: counter.cells() for ink, counter in self.counters.items()}
        for ink, own in cells.items():
            if (solid := self._appearance.solid(ink)) < 1:
                np.minimum(own / solid, 1, out=own)
        process = {ink: cells[ink] for ink in (press.strengths if press else ())}
        dots = math.sqrt(self.cell.across * self.cell.down)
        through = press.light(process, tints_around(process, dots)) if press else None
        others = in_print_order((ink for ink in cells if ink not in process), ticket)
        layers = [(cells[ink], self._appearance.colour(ink), covers(ink, ticket)) for ink in others]
        colours = [ground, *map(self._appearance.colour, cells)]
        channels = []
        is_grey = all(len(set(colour)) == 1 for colour in colours) and len(process) < 2 and not ticket.inks.is_own
        for channel in range(1 if is_grey else 3):
            light = np.full(next(iter(cells.values())).shape, ground[channel], np.float32)
            for density, colour, is_white in layers:
                if is_white:
                    light += density * (colour[channel] - light)
                elif colour[channel] != 255:
                    light *= 1 - density * np.float32(1 - colour[channel] / 255)
            if through is not None:
                light *= through[..., channel]
            channels.append((light + 0.5).astype(np.uint8))
        return np.dstack(channels) if len(channels) == 3 else channels[0]
