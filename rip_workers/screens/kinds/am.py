"""Clustered dots on a ruled grid, as a threshold tile.

The tile holds a whole number of cells on both of the grid's axes, with a size chosen so that this comes closest to the
wanted ruling and angle. Pixels are ranked within their own dot, and in the shadows within their own hole, so that all
dots or holes are the same size however the pixels cut them. They grow in turn, in blue-noise order, which gives far
more tones than one cell has pixels.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from rip_workers.base.units import Resolution
from rip_workers.fields.inkset import LIGHT_OF
from rip_workers.kernels.sizes import MASK_SIDE, Array
from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.matrices import Matrix, blue_noise
from rip_workers.screens.rowwise import RowScreen
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.sections.screen import LPI

ANGLES = {"C": 15.0, "M": 75.0, "Y": 0.0, "K": 45.0, "LC": 15.0, "LM": 75.0, "LY": 0.0}
SPOT_ANGLES = (30.0, 60.0, 22.5, 67.5, 7.5, 52.5, 37.5, 82.5)
_SIDES = np.arange(256, 1025)
_CLOSE_ENOUGH = 5e-4  # of the ruling; the same figure is 0.03 degrees


def am(ticket: Ticket) -> Screen:
    def matrix(ink: Ink) -> Matrix:
        usual = ANGLES.get(ink.name, SPOT_ANGLES[ink.spot % len(SPOT_ANGLES)])
        angle, shape = ticket.angle.number(ink.name, usual), ticket.dot_shape or "euclidean"
        return am_matrix(ticket.dpi, ticket.lpi or LPI, angle, shape, ink.name in LIGHT_OF.values())

    return RowScreen(matrix, ticket.noise)


def _euclidean(along: Array, across: Array) -> Array:
    """Returns the spot function of round dots that meet as a chequerboard at 50% and go on as round holes."""
    return -np.cos(np.pi * along) - np.cos(np.pi * across)


# From a place in the cell, -1 to 1 on each axis: the lowest values print first.
_SHAPES: dict[str, Callable[[Array, Array], Array]] = {
    "round": np.hypot,
    "euclidean": _euclidean,
    "ellipse": lambda along, across: -0.7 * np.cos(np.pi * along) - np.cos(np.pi * across),
    "square": lambda along, across: np.maximum(abs(along), abs(across)) + 1e-3 * np.hypot(along, across),
    "diamond": lambda along, across: abs(along) + abs(across) + 1e-3 * np.hypot(along, across),
    "line": lambda along, across: abs(across) + 1e-3 * abs(along),
}


@functools.lru_cache(maxsize=16)
def am_matrix(dpi: Resolution, lpi: float, angle: float, shape: str, between: bool) -> Matrix:
    """Returns the tile for one ruling and angle. With `between`, the dots fall between those of the plain tile."""
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    width, along_x, across_x = _fit(lpi / dpi.x, cosine, sine)
    height, along_y, across_y = _fit(lpi / dpi.y, -sine, cosine)
    y, x = np.ogrid[:height, :width]
    # Places on the grid's axes, in whole numbers so that a pixel on a border falls the same way on every machine.
    area = width * height
    start, half = area // 2 * between, area // 2
    along = (x * along_x * height + y * along_y * width + start).ravel()
    across = (x * across_x * height + y * across_y * width + start).ravel()
    heights = _SHAPES[shape]((2 * (along % area) + 1) / area - 1, (2 * (across % area) + 1) / area - 1)
    lowest_first = np.argsort(np.rint(heights * 2**20), kind="stable")
    count = abs(along_x * across_y - along_y * across_x)

    def shares(order: Array, shift: int) -> Array:
        """Returns how much of a mean cell is filled before each pixel, when each cell fills in this order."""
        cell_along, cell_across = (along[order] + shift) // area, (across[order] + shift) // area
        # A cell that the tile's edge cuts is known by where its corner falls in the tile.
        corner_x = (cell_along * across_y - cell_across * along_y) % count
        cells = (cell_across * along_x - cell_along * across_x) % count * count + corner_x
        by_cell = np.argsort(cells, kind="stable")
        firsts = np.flatnonzero(np.diff(cells[by_cell], prepend=-1))
        turns = blue_noise()[cell_across[by_cell[firsts]] % MASK_SIDE, cell_along[by_cell[firsts]] % MASK_SIDE] / 65536
        filled = np.empty(area)
        filled[order[by_cell]] = np.arange(area) + (turns - firsts).repeat(np.diff(firsts, append=area))
        return filled * count / area

    as_dot, as_hole = shares(lowest_first, 0), 1 - shares(lowest_first[::-1], half)
    blend = np.clip((as_dot + as_hole - 0.8) / 0.4, 0, 1)
    thresholds = np.empty(area, np.uint16)
    thresholds[np.argsort(as_dot + blend * (as_hole - as_dot), kind="stable")] = np.arange(area) * 65536 // area
    return Matrix(thresholds.reshape(height, width))


def _fit(ruling: float, along: float, across: float) -> tuple[int, int, int]:
    """Returns the best length for a side of the tile, and the cells that it crosses on each of the grid's axes."""
    wanted = np.outer(_SIDES * ruling, (along, across))
    cycles = np.rint(wanted)
    misses = np.hypot(*(cycles - wanted).T) / (_SIDES * ruling)
    best = int(np.argmin(np.maximum(misses.round(9), _CLOSE_ENOUGH)))
    return int(_SIDES[best]), int(cycles[best, 0]), int(cycles[best, 1])
