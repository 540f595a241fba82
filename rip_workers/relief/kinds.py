"""Chooses the palette and each cell's stack, in the way of each kind of relief.

What needs SciPy or a kernel is imported where it is used, since plain stacks take less time than loading those.
"""

from typing import NamedTuple

import numpy as np
from PIL import Image

from rip_workers.base.notices import Warn
from rip_workers.relief.advice import SAMPLES
from rip_workers.relief.cells.nearest import match_cells
from rip_workers.relief.colour.choose import choose_palette, photo_palette
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.figures import opaque_sample
from rip_workers.relief.heights import palettes
from rip_workers.ticket import Ticket

Size = tuple[float, float]


class Cells(NamedTuple):
    palette: Palette
    stacks: np.ndarray
    wanted: np.ndarray  # RGBA: the picture that the colours are judged against


def choose_cells(rgba: np.ndarray, size: Size, ticket: Ticket, warn: Warn) -> Cells:
    kinds = {"stacks": _stacks, "swaps": _swaps, "lithophane": _lithophane}
    if ticket.base_shape == "rectangle" and ticket.relief_kind != "stacks":  # their bare base has no fixed colour
        on_white = Image.alpha_composite(Image.new("RGBA", rgba.shape[1::-1], "white"), Image.fromarray(rgba))
        rgba = np.asarray(on_white)
    return kinds[ticket.relief_kind](rgba, size, ticket, warn)


def _stacks(rgba: np.ndarray, size: Size, ticket: Ticket, warn: Warn) -> Cells:
    if ticket.stack_match == "photo":
        from rip_workers.relief.colour.photo import detailed_sample, fitted

        palette = photo_palette(ticket, detailed_sample(rgba, size[0], SAMPLES), warn)
        matched = fitted(rgba, size[0], palette.colours[1:])
    else:
        palette, matched = choose_palette(ticket, warn), rgba
    if ticket.stack_dither:
        from rip_workers.relief.cells.dither import dither_cells

        cells = dither_cells(matched, palette, ticket.stack_match, ticket.band_rows)
    else:
        cells = match_cells(matched, palette, ticket.stack_match)
    if ticket.min_detail:
        from rip_workers.relief.cells.detail import remove_specks

        cells = remove_specks(cells, palette, size, ticket.min_detail)
    return Cells(palette, cells, rgba)


def _swaps(rgba: np.ndarray, size: Size, ticket: Ticket, warn: Warn) -> Cells:
    from rip_workers.relief.colour.photo import detailed_sample, fitted

    filaments, first = palettes.swap_filaments(ticket, warn)
    matched, colours = rgba, opaque_sample(rgba, SAMPLES)
    if ticket.stack_match == "photo":
        matched = fitted(rgba, size[0], np.array([filament.colour for filament in filaments]))
        colours = detailed_sample(matched, size[0], SAMPLES)
    palette = palettes.swaps_palette(palettes.bare_palette(ticket, filaments), first, colours, ticket)
    return Cells(palette, printable_heights(matched, palette, size, ticket), rgba)


def printable_heights(rgba: np.ndarray, palette: Palette, size: Size, ticket: Ticket) -> np.ndarray:
    from rip_workers.relief.heights.surface import NOZZLE, nearest_heights, without_spikes

    detail = ticket.min_detail or NOZZLE
    return without_spikes(nearest_heights(rgba, palette, ticket.stack_match, size, detail), size, detail)


def _lithophane(rgba: np.ndarray, size: Size, ticket: Ticket, warn: Warn) -> Cells:
    from rip_workers.relief.colour.photo import fitted
    from rip_workers.relief.heights.surface import as_backlit, frame_of

    palette = palettes.lithophane_palette(ticket, warn)
    if ticket.stack_match == "photo":
        rgba = fitted(rgba, size[0], np.array([(0, 0, 0), (255, 255, 255)]))
    wanted = as_backlit(rgba, palette)
    cells = printable_heights(wanted, palette, size, ticket)
    frame = frame_of(cells, size, ticket.frame_width)
    cells[frame], wanted[frame, 3] = len(palette.stacks) - 1, 0
    return Cells(palette, cells, wanted)
