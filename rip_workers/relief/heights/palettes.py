"""The palette of a swap relief or a lithophane. Its stack n is the lowest n layers of one column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.fields.types import conflict
from rip_workers.relief.colour.choose import DEFAULT_LAYER_HEIGHT, offered_filaments
from rip_workers.relief.colour.filaments import Filament, find_filaments
from rip_workers.relief.colour.palette import NO_FILAMENT, Palette, lightest
from rip_workers.relief.colour.spaces import LUMINANCE, from_linear, to_lab
from rip_workers.relief.colour.suggest import most_varied
from rip_workers.relief.colour.translucence import reflected_and_passed, translucent_colours
from rip_workers.relief.heights.search import SwapSearch
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.relief import MAX_COLUMN_LAYERS

USUAL_FILAMENTS = (Filament("Black", (22, 22, 26), 0.6), Filament("White", (246, 246, 242), 4.0))
_USUAL_MM = {"swaps": (0.48, 1.92), "lithophane": (0.64, 2.56)}  # the base, and all layers above it
_LEAST_LIGHT = 0.02  # that the thinnest place of a lithophane should pass


def bare_palette(ticket: Ticket, filaments: Sequence[Filament] = USUAL_FILAMENTS) -> Palette:
    """Returns a palette with the ticket's base and layers, all of the first filament, and with no colours yet."""
    height, (base, above) = ticket.layer_height or DEFAULT_LAYER_HEIGHT, _USUAL_MM[ticket.relief_kind]
    base = max(round(base / height), 1) * height if ticket.base_height is None else ticket.base_height
    layers = ticket.stack_layers or min(max(round(above / height), 4), MAX_COLUMN_LAYERS)
    stacks = np.where(np.tri(layers + 1, layers, -1), 0, NO_FILAMENT).astype(np.int32)
    return Palette(tuple(filaments), stacks, np.zeros((layers + 1, 3)), height, round(base, 6), 0, "translucent")


def tops_of(palette: Palette) -> np.ndarray:
    """Returns the height in mm of each stack with material."""
    return palette.levels[-palette.stacks.shape[1] :]


def with_column(bare: Palette, column: np.ndarray) -> Palette:
    """Returns the palette whose layers have these filaments, which it then lists in the order of their first use."""
    used = list(dict.fromkeys(column.tolist()))
    stacks = np.where(bare.stacks == NO_FILAMENT, NO_FILAMENT, [used.index(each) for each in column]).astype(np.int32)
    palette = replace(bare, filaments=tuple(bare.filaments[index] for index in used), stacks=stacks)
    return replace(palette, colours=translucent_colours(palette.filaments, palette.columns, palette.levels))


def swap_filaments(ticket: Ticket, warn: Warn) -> tuple[list[Filament], int | None]:
    """Returns the filaments that the search tries, and the place among them of the one that the base must have."""
    offered = offered_filaments(ticket, USUAL_FILAMENTS)
    base = _base_of(offered, ticket)
    return _with_td(list(dict.fromkeys([*base, *most_varied(offered)])), warn), 0 if base else None


def swaps_palette(bare: Palette, first: int | None, colours: np.ndarray, ticket: Ticket) -> Palette:
    """Returns the palette that best makes these colours from the filaments of `bare`."""
    if not len(colours):
        return with_column(bare, bare.stacks[-1])
    search = SwapSearch(bare.filaments, tops_of(bare), colours, ticket.stack_match)
    return with_column(bare, search.best(ticket.max_swaps, first))


def lithophane_palette(ticket: Ticket, warn: Warn) -> Palette:
    """Returns a palette whose colours are the light that passes, with the thinnest stack as bright as a screen goes."""
    offered = offered_filaments(ticket, USUAL_FILAMENTS)
    palette = bare_palette(ticket, _with_td(_base_of(offered, ticket) or [offered[lightest(offered)]], warn))
    passed = np.vstack([reflected_and_passed(palette.filaments, top)[1] for top in tops_of(palette)])
    name, brightest = palette.filaments[0].name, passed[0] @ LUMINANCE
    remedy = keyed("choose a white one with {use_filaments}, or a lower {base_height}")
    if brightest < _LEAST_LIGHT**2:
        raise conflict("relief_kind", f"no light passes the filament {name!r}; " + remedy)
    if brightest < _LEAST_LIGHT:
        warn(Notice("colours_missing", f"The filament {name!r} passes at most {brightest:.1%} of the light; " + remedy))
    return replace(palette, colours=from_linear(np.vstack([passed[0], passed]) / passed.max()), model="backlit")


def _base_of(offered: Sequence[Filament], ticket: Ticket) -> list[Filament]:
    names = [ticket.base_filament] if ticket.base_filament else []
    return [offered[index] for index in find_filaments(offered, names, "base_filament")]


def _with_td(filaments: Sequence[Filament], warn: Warn) -> list[Filament]:
    """Returns the filaments, with a td between that of the usual black and white for each that has none."""
    lacking = [filament.name for filament in filaments if filament.td is None]
    if lacking:
        others = f" (nor have {len(lacking) - 1} more)" * (len(lacking) > 1)
        text = keyed("The filament {!r} has no td{}, so it is guessed; add it to {filaments}", lacking[0], others)
        warn(Notice("colour_changed", text))
    known, tds = (np.array(values) for values in zip(*((f.colour, f.td) for f in USUAL_FILAMENTS), strict=True))
    guesses = np.interp(to_lab(np.array([each.colour for each in filaments]))[:, 0], to_lab(known)[:, 0], tds)
    return [replace(each, td=each.td or round(float(td), 1)) for each, td in zip(filaments, guesses, strict=True)]
