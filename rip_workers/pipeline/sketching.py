"""Pictures of contone, and the ink in it, for what is shown before a job is screened."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.units import Resolution
from rip_workers.color.separation import InkMix, Separation
from rip_workers.color.swatches import ink_colour
from rip_workers.drivers.plate import PlateShape
from rip_workers.pipeline.cost import millilitres
from rip_workers.pipeline.job import Drops, Job
from rip_workers.pipeline.page import press_colours_of
from rip_workers.proof.preview import Preview
from rip_workers.raster.bands import to_depth
from rip_workers.ticket import Ticket


def separated(pixels: np.ndarray, channels: tuple[str, ...], ticket: Ticket) -> Drops:
    """Returns the 8-bit amounts of each plate."""
    separation = Separation(InkMix(ticket.inks, light_ratios=InkMix.of(ticket).light_ratios), channels, {})
    planes = separation.planes(pixels)
    return {ink: to_depth(plane[..., 0], np.uint8) for ink, plane in zip(separation.plates, planes, strict=True)}


def ink_in(plates: Drops, area: float, ticket: Ticket) -> dict[str, float]:
    """Returns about how many millilitres these plates take, if they cover that many square millimetres."""
    solids = {
        ink: area * float(plate.mean()) / 255 * ticket.ink_amount.number(ink, 100) / 100
        for ink, plate in plates.items()
    }
    return {ink: millilitres(ticket, ink, solid) for ink, solid in solids.items()}


class _ContoneLooks(NamedTuple):
    ticket: Ticket
    spot_colours: Mapping[str, Rgb]

    def densities(self, ink: str) -> np.ndarray:
        return np.linspace(0, 1, 256)

    def solid(self, ink: str) -> float:
        return 1

    def colour(self, ink: str) -> Rgb:
        return ink_colour(ink, self.ticket, self.spot_colours)


def picture(job: Job, plates: Drops, dpi: Resolution, spot_colours: Mapping[str, Rgb]) -> bytes:
    """Returns a PNG of the plates as they would print."""
    height, width = next(iter(plates.values())).shape
    shape = PlateShape(width, height, dpi, bits=8, stored_bits=8, negative=False)
    preview = Preview(shape, _ContoneLooks(job.ticket, spot_colours), list(plates), job.ticket)
    preview.add(plates)
    press = press_colours_of(job)
    return preview.write(job.scratch / "sketch.png", press and replace(press, responses={})).read_bytes()
