"""The calibration grid: a patch of every stack, in a frame that lets a scan be placed and checked.

The frame is one light stack. It has a dark mark in each corner and, along the top, a bar code of the grid's content.
"""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.text.files import read_document
from rip_workers.fields.types import conflict
from rip_workers.relief.colour.choose import choose_palette
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.colour.palette_file import KEY, palette_text, parse_palette
from rip_workers.relief.colour.spaces import to_lab
from rip_workers.relief.make import mesh, write
from rip_workers.relief.model import make_relief
from rip_workers.ticket import Ticket
from rip_workers.ticket.formats import FORMATS

PATCH, FRAME = 3, 7  # cells
PATCH_MM, LEAST_PATCH_MM = 6, 3
_LEAST_SIDE = 6  # patches, to leave room for the bar code
_BED_MM = 250
_LEAST_CONTRAST = 20


@dataclass(frozen=True)
class StackGrid:
    """Where the patches, corner marks and bar code of a palette's grid lie.

    Places are (x, y) in cells from the top left corner. The patches follow the palette's order, row by row.
    """

    palette: Palette

    @property
    def columns(self) -> int:
        return max(_LEAST_SIDE, math.isqrt(len(self.palette.stacks) - 2) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        rows = math.ceil((len(self.palette.stacks) - 1) / self.columns)
        return rows * PATCH + 2 * FRAME, self.columns * PATCH + 2 * FRAME

    @property
    def dark_and_light(self) -> tuple[int, int]:
        """The stacks that the marks and the frame are made of, each full and of one filament.

        The light one has the lightest filament, and the dark one the filament that differs most from it in some
        channel.
        """
        stacks, filaments = self.palette.stacks, np.array([filament.colour for filament in self.palette.filaments])
        light = to_lab(filaments)[:, 0].argmax()
        darker = filaments[light] - filaments
        dark = (darker.max(axis=1) + darker.mean(axis=1)).argmax()
        dark, light = (np.flatnonzero((stacks == filament).all(axis=1))[0] for filament in (dark, light))
        return int(dark), int(light)

    @property
    def targets(self) -> np.ndarray:
        """The centres of the corner marks, clockwise from the top left."""
        near, (bottom, right) = FRAME / 2, np.subtract(self.shape, FRAME / 2)
        return np.array([(near, near), (right, near), (right, bottom), (near, bottom)])

    @property
    def patches(self) -> np.ndarray:
        """The centre of each stack's patch."""
        places = np.divmod(np.arange(len(self.palette.stacks) - 1), self.columns)[::-1]
        return FRAME + PATCH * (np.column_stack(places) + 0.5)

    @property
    def code(self) -> np.ndarray:
        """The bar code above the patches: one bar for each cell, true for dark.

        Its ends differ, so it cannot be read backwards.
        """
        palette = self.palette
        content = [[filament.colour for filament in palette.filaments], palette.stacks.shape]
        content.append([round(palette.layer_height * 1000), round(palette.base_height * 1000)])
        digest = hashlib.shake_128(np.concatenate([np.ravel(part) for part in content]).astype("<i4").tobytes())
        bars = np.frombuffer(digest.digest(self.columns * PATCH), np.uint8) > 127
        bars[:2], bars[-2:] = True, False
        return bars

    def cells(self) -> np.ndarray:
        """Returns the stack of every cell, top row first."""
        dark, light = self.dark_and_light
        cells = np.full(self.shape, light, np.int32)
        for stack, (x, y) in enumerate(self.patches.astype(int), 1):
            cells[y - 1 : y + 2, x - 1 : x + 2] = stack
        for x, y in self.targets.astype(int):
            for reach, stack in ((2, dark), (1, light), (0, dark)):
                cells[y - reach : y + reach + 1, x - reach : x + reach + 1] = stack
        cells[2:5, FRAME:-FRAME] = np.where(self.code, dark, light)
        return cells


def grid_for(ticket: Ticket, warn: Warn) -> StackGrid:
    """Returns the grid of a ticket's filaments, or of those that its measured palette names."""
    if ticket.relief_kind != "stacks":
        raise conflict("relief_kind", keyed("only stacks are measured; give each filament's td in {filaments}"))
    palette = choose_palette(ticket, warn)
    if not _has_every_stack(palette):
        raise conflict(
            "stack_palette", keyed("lacks some stacks, so no grid is made from it; give {filaments} instead")
        )
    return StackGrid(palette)


def _has_every_stack(palette: Palette) -> bool:
    layers = range(1, palette.stacks.shape[1] + 1)
    count = sum(len(palette.filaments) ** height for height in layers)
    return len(np.unique(palette.stacks, axis=0)) == len(palette.stacks) == count + 1


def write_grid(ticket: Ticket, *, folder: Path, stem: str = "stacks", warn: Warn) -> list[Path]:
    """Writes the grid for a ticket's filaments, and returns the files.

    They are the meshes (STL unless the ticket's format is 3mf), their preview, and last the key, STEM_key.json.
    """
    grid = grid_for(ticket, warn)
    palette = grid.palette
    dark, light = palette.colours[list(grid.dark_and_light)]
    if (light - dark).max() < _LEAST_CONTRAST:
        raise conflict(
            "filaments", keyed("a grid's marks need a light and a darker filament; add one, or more {stack_layers}")
        )
    rows, columns = grid.shape
    cell = ticket.width / columns if ticket.width else PATCH_MM / PATCH
    if not LEAST_PATCH_MM <= cell * PATCH <= 100:
        least, most = (math.ceil(columns * patch / PATCH) for patch in (LEAST_PATCH_MM, 99))
        raise conflict("width", f"makes patches of {cell * PATCH:.1f} mm; give {least}mm to {most}mm")
    if columns * cell > _BED_MM:
        warn(
            Notice(
                "too_large",
                keyed(
                    "The grid is {:.0f} mm wide; for a smaller one, set {width} or use fewer {stack_layers}",
                    columns * cell,
                ),
            )
        )
    relief = make_relief(palette, (columns * cell, rows * cell), grid.cells(), {})
    folder.mkdir(parents=True, exist_ok=True)
    meshes = {filament: mesh(relief, filament, ticket) for filament in relief.filaments_used}
    row = ticket.file_format if ticket.makes_meshes else FORMATS["stl"]
    files = write(relief, meshes, ticket, row, folder=folder, stem=stem)
    files.append(folder / f"{stem}_key.json")
    files[-1].write_text(palette_text(palette, KEY, {"patches_in_a_row": grid.columns}), "utf-8")
    return files


def read_key(path: Path) -> StackGrid:
    palette = parse_palette(read_document(path), path.name, KEY)
    if not _has_every_stack(palette):
        raise TicketError(keyed("{}: does not list every stack once; use {rip calibrate stacks} again", path.name))
    return StackGrid(palette)
