"""The palette that a ticket asks for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.fields.types import conflict
from rip_workers.relief.colour.filaments import DEFAULT_FILAMENTS, Filament, find_filaments, read_filaments
from rip_workers.relief.colour.palette import (
    NO_FILAMENT,
    Palette,
    all_stacks,
    average_colours,
    lightest,
)
from rip_workers.relief.colour.palette_file import read_palette
from rip_workers.relief.colour.suggest import best_filaments
from rip_workers.relief.colour.translucence import translucent_colours
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.relief import USUAL_EXTRUDERS

DEFAULT_LAYERS = 4
DEFAULT_LAYER_HEIGHT = 0.08


def choose_palette(ticket: Ticket, warn: Warn) -> Palette:
    if ticket.stack_palette:
        return _measured(read_palette(Path(ticket.stack_palette)), ticket, warn)
    return palette_of(offered_filaments(ticket), ticket, warn)


def offered_filaments(ticket: Ticket, usual: tuple[Filament, ...] = DEFAULT_FILAMENTS) -> tuple[Filament, ...]:
    """Returns the filaments that the ticket picks from its file, or else from the `usual` ones."""
    if ticket.filaments:
        return read_filaments(Path(ticket.filaments), ticket.use_filaments)
    return tuple(usual[index] for index in find_filaments(usual, ticket.use_filaments, "use_filaments")) or usual


def photo_palette(ticket: Ticket, colours: np.ndarray, warn: Warn) -> Palette:
    """Returns the palette for a photograph. Of more filaments than extruders, it has those that make `colours` best."""
    offered, count = offered_filaments(ticket), ticket.extruders or USUAL_EXTRUDERS
    if ticket.stack_palette or ticket.use_filaments or not 1 < count < len(offered) or not len(colours):
        return choose_palette(ticket, warn)
    base = find_filaments(offered, [ticket.base_filament] if ticket.base_filament else [], "base_filament")
    like = palette_of([offered[base[0] if base else lightest(offered)]], ticket, lambda _: None)
    chosen, _ = best_filaments(offered, count, colours, like, "photo", base=like.filaments[0] if base else None)
    return palette_of(chosen, ticket, warn)


def palette_of(chosen: Sequence[Filament], ticket: Ticket, warn: Warn) -> Palette:
    filaments = tuple(chosen)
    stacks = all_stacks(len(filaments), ticket.stack_layers or DEFAULT_LAYERS)
    height = ticket.layer_height or DEFAULT_LAYER_HEIGHT
    colours = average_colours(filaments, stacks)
    palette = _with_base(Palette(filaments, stacks, colours, height, 0, lightest(filaments), "average"), ticket, warn)
    lacking = [filament.name for filament in filaments if filament.td is None]
    if lacking and ticket.stack_model == "translucent":
        raise conflict("stack_model", f"translucent needs a td for every filament; add one for {lacking[0]!r}")
    if ticket.stack_model == "auto" and 0 < len(lacking) < len(filaments):
        warn(
            Notice(
                "colour_changed",
                f"The filament {lacking[0]!r} has no td, so stack colours are averages of their layers",
            )
        )
    if lacking or ticket.stack_model == "average":
        return palette
    colours = translucent_colours(filaments, palette.columns, palette.levels)
    return replace(palette, colours=colours, model="translucent")


def _with_base(palette: Palette, ticket: Ticket, warn: Warn) -> Palette:
    if ticket.base_filament:
        [filament] = find_filaments(palette.filaments, [ticket.base_filament], "base_filament")
        palette = replace(palette, base_filament=filament)
    if ticket.base_height is not None:
        palette = replace(palette, base_height=ticket.base_height)
    if ticket.base_filament and not palette.base_height:
        warn(Notice("no_effect", keyed("{base_filament} has no effect without a {base_height}")))
    return palette


def _measured(measured: Palette, ticket: Ticket, warn: Warn) -> Palette:
    """Returns a measured palette cut down to the ticket's filaments and layers, after checking that they agree."""
    layers = measured.stacks.shape[1]
    if ticket.layer_height and not math.isclose(ticket.layer_height, measured.layer_height):
        raise conflict("layer_height", f"the palette was measured at {measured.layer_height:g}mm; use that height")
    if (ticket.stack_layers or layers) > layers:
        raise conflict("stack_layers", f"the palette was measured up to {layers} layers; use no more")
    palette = _with_base(measured, ticket, warn)
    if palette.base_height != measured.base_height or palette.base_filament != measured.base_filament:
        warn(Notice("colour_changed", "The palette was measured on another base, so thin stacks may look different"))
    layers = ticket.stack_layers or layers
    picked = find_filaments(palette.filaments, ticket.use_filaments, "use_filaments")
    picked = picked or list(range(len(palette.filaments)))
    if palette.base_height and palette.base_filament not in picked:
        raise conflict("use_filaments", f"the base is {palette.filaments[palette.base_filament].name!r}; add it")
    renumbered = np.full(len(palette.filaments) + 1, NO_FILAMENT, np.int32)
    renumbered[picked] = range(len(picked))
    fits = np.isin(palette.stacks, [*picked, NO_FILAMENT]).all(axis=1) & (palette.stacks[:, layers:] < 0).all(axis=1)
    if fits.sum() < 2:
        raise conflict("use_filaments", "the palette has no stack of only these filaments and layers; allow more")
    return replace(
        palette,
        filaments=tuple(palette.filaments[index] for index in picked),
        stacks=renumbered[palette.stacks[fits, :layers]],
        colours=palette.colours[fits],
        base_filament=max(0, int(renumbered[palette.base_filament])),
    )
