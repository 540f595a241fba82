"""Reads artwork into a relief, by choosing a stack for each place."""

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.fields.types import conflict
from rip_workers.raster.readers import sniff
from rip_workers.raster.rgba import load_rgba
from rip_workers.raster.source import Source
from rip_workers.relief.advice import advise
from rip_workers.relief.cells.nearest import nearest_stacks
from rip_workers.relief.cells.ties import align_ties
from rip_workers.relief.colour.palette import EMPTY
from rip_workers.relief.figures import colour_error, sample_plan
from rip_workers.relief.kinds import choose_cells
from rip_workers.relief.model import Relief, make_relief
from rip_workers.relief.outlines.faces import plan_of
from rip_workers.relief.outlines.trace import cell_faces
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_for_artwork

FINEST_CELL = 0.25  # mm, the bore of the finest nozzle in common use
SIDES = (0.01, 10_000)  # mm
_BYTES_PER_CELL = 250
_BYTES_PER_BORDER = {"exact": 400, "boxes": 400, "traced": 1500}  # for each cell side between unlike stacks


def read_artwork(source: Source, ticket: Ticket) -> Relief:
    """Returns the stack that stands at each place of the artwork's first selected page."""
    kind, limits, warn = sniff(source.path), source.limits, source.warn
    for notice in idle_for_artwork(ticket, kind):
        warn(notice)
    sizes: list[tuple[float, float]] = []

    def cells_for(width: float, height: float, pixels: tuple[int, int] | None) -> tuple[int, int]:
        sizes.append((width, height))
        return cell_counts((width, height), pixels, ticket, limits)

    rgba = load_rgba(source, cells_for, negative=ticket.negative)
    size = sizes[-1]
    palette, cells, wanted = choose_cells(rgba, size, ticket, warn)
    if ticket.base_shape == "rectangle" and not palette.base_height:
        raise conflict("base_shape", keyed("there is no base to shape; give a {base_height}, such as 0.48mm"))
    offered, filler, plan, is_stacks = palette, EMPTY, None, ticket.relief_kind == "stacks"
    if ticket.base_shape == "rectangle" and is_stacks:
        palette, filler = palette.with_bare_base(), len(palette.stacks)
    elif ticket.base_shape == "rectangle":
        filler = int(nearest_stacks(np.full((1, 3), 255, np.uint8), palette, ticket.stack_match)[0])
    if kind == "svg":
        if ticket.mesh_outlines == "boxes" or (is_stacks and ticket.stack_dither):
            warn(Notice("rasterized", "The whole SVG was rasterized, since boxes and dithering work on cells"))
        elif ticket.relief_kind == "lithophane" or ticket.stack_match == "photo":
            warn(Notice("rasterized", "The whole SVG was rasterized, since it is treated as a photograph"))
        else:
            from rip_workers.relief.svg.overlay import vector_plan

            plan = vector_plan(source, ticket, palette, size, rgba=rgba, cells=cells, filler=filler)
    if not plan:
        _require_memory(cells, ticket, limits)
        cells = align_ties(cells, offered) if is_stacks else cells
        cells = np.where(cells == EMPTY, filler, cells) if filler else cells
    outlines = "vector" if plan else ticket.mesh_outlines
    if outlines == "traced":
        plan = plan_of(*cell_faces(cells, size, ticket.min_detail, smooth=True))
    printed = sample_plan(plan, size, cells.shape) if plan else cells
    notes = {
        "outlines": outlines,
        "cells": list(cells.shape[::-1]),
        "stacks": len(offered.stacks) - 1,
        "colour_error": colour_error(wanted, printed, palette),
    }
    relief = make_relief(palette, size, plan or cells, notes)
    advise(relief, offered, wanted, printed != EMPTY, ticket, warn)
    return relief


def cell_counts(
    size: tuple[float, float], pixels: tuple[int, int] | None, ticket: Ticket, limits: Limits
) -> tuple[int, int]:
    if not SIDES[0] <= min(size) <= max(size) <= SIDES[1]:
        raise InputError(
            keyed("the relief would be {:g} x {:g} mm; set a {width} that makes each side {} to {} mm", *size, *SIDES)
        )
    if ticket.cell_size:
        columns, rows = (max(1, round(side / ticket.cell_size)) for side in size)
    else:
        columns, rows = (max(1, int(side / FINEST_CELL + 1e-6)) for side in size)
        if pixels:
            columns, rows = min(columns, pixels[0]), min(rows, pixels[1])
    most = min(limits.max_pixels, limits.max_memory // _BYTES_PER_CELL)
    if columns * rows > most:
        raise InputError(
            keyed(
                "{:g} x {:g} mm makes {:,} cells, and the limit is {:,}; set a smaller {width} or a larger {cell_size}",
                size[0],
                size[1],
                columns * rows,
                most,
            )
        )
    return columns, rows


def _require_memory(cells: np.ndarray, ticket: Ticket, limits: Limits) -> None:
    borders = np.count_nonzero(cells[:, :-1] != cells[:, 1:]) + np.count_nonzero(cells[:-1] != cells[1:])
    if borders * _BYTES_PER_BORDER[ticket.mesh_outlines] > limits.max_memory:
        raise InputError(
            keyed(
                "the picture is too busy to mesh in {:,} bytes; set a {min_detail} or a larger "
                "{cell_size}, or raise {RIP_MAX_MEMORY}",
                limits.max_memory,
            )
        )
