"""Warnings about a relief that will not print, or not look like its picture."""

import contextlib
from pathlib import Path

import numpy as np

from rip_workers.base.colours import to_hex
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.fields.inkset import quoted
from rip_workers.fields.paper import paper_size
from rip_workers.relief.colour.filaments import Filament, read_filaments
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.colour.suggest import best_filaments, colour_errors
from rip_workers.relief.figures import opaque_sample
from rip_workers.relief.model import Relief
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.relief import USUAL_EXTRUDERS

_LARGE_BED = 450  # mm
SAMPLES = 400  # of a picture's colours, by which filaments are judged
_FAR, _FAR_SHARE = 25, 0.1  # the ΔE at which a colour counts as wrong, and the share of the picture that may be wrong
_MAX_ERROR_RATIO = 0.85  # other filaments are suggested only if they bring the mean error below this share of it
_LIST_YOUR_OWN = keyed("list your own with {--filaments}")


def advise(
    relief: Relief, offered: Palette, rgba: np.ndarray, material: np.ndarray, ticket: Ticket, warn: Warn
) -> None:
    """Warns if the relief is too large, has loose pieces, needs too many extruders or lacks some colours.

    `offered` is the palette that the stacks were chosen from, and `material` the cells that print.
    """
    bed = paper_size(ticket.bed) if ticket.bed else (_LARGE_BED, _LARGE_BED)
    scale = max(min(np.divide(bed, relief.size)), min(np.divide(bed[::-1], relief.size)))
    if scale < 1 - 1e-9:
        which = f"the bed of {ticket.bed}" if ticket.bed else "the bed of any usual printer"
        cause = f"The relief is {relief.size[0]:.0f} x {relief.size[1]:.0f} mm, which is larger than {which}"
        text = keyed("{}; give {--width} {}mm or less", cause, int(relief.size[0] * scale))
        warn(Notice("too_large", text if ticket.bed else text + keyed(", or your own {--bed}")))
    count = 1 if material.all() else _count_pieces(material)
    if count > 1:
        remedy = keyed("to join them, give {--base-shape} rectangle and a {--base-height}")
        warn(Notice("loose_pieces", f"The relief falls into {count} loose pieces; " + remedy))
    colours = opaque_sample(rgba, SAMPLES)
    if not len(colours) or ticket.relief_kind == "lithophane":
        return
    extruders, errors = (
        ticket.extruders or USUAL_EXTRUDERS,
        colour_errors(colours, offered.colours[offered.preferred()]),
    )
    needed = len(relief.filaments_used)
    share = float((errors > _FAR).mean())
    worst = to_hex(colours[errors.argmax()].tolist())
    lacks = f"These filaments cannot make {share:.0%} of the picture's colours, such as {worst}; "
    if ticket.relief_kind == "swaps":
        if share > _FAR_SHARE:
            more = keyed("raise {--max-swaps}, or add a filament near that colour")
            warn(Notice("colours_missing", lacks + (more if ticket.filaments else _LIST_YOUR_OWN)))
    elif needed > extruders == 1:
        remedy = keyed("give {--relief-kind} swaps or lithophane; for a photograph, the preset photo-swaps")
        warn(Notice("too_many_filaments", f"The relief needs {needed} extruders, and the printer has 1; " + remedy))
    elif needed > extruders:
        has = f"the printer has {extruders}" if ticket.extruders else f"few printers have more than {extruders}"
        advice = _suggestion(ticket, offered, extruders, colours, np.inf)
        remedy = keyed(
            "{}, or give your own number of {--extruders}", advice or keyed("choose fewer with {--use-filaments}")
        )
        warn(Notice("too_many_filaments", f"The relief needs {needed} extruders, and {has}; " + remedy))
    elif share > _FAR_SHARE:
        own = colour_errors(colours, offered.colours[offered.preferred()], _space(ticket)).mean()
        better = _suggestion(ticket, offered, extruders, colours, _MAX_ERROR_RATIO * own)
        more = keyed("add one near that colour, or raise {--stack-layers}") if ticket.filaments else _LIST_YOUR_OWN
        warn(Notice("colours_missing", lacks + (better or more)))


def _space(ticket: Ticket) -> str:
    return "photo" if ticket.stack_match == "photo" else "lab"


def _count_pieces(material: np.ndarray) -> int:
    from scipy import ndimage  # slow to load, and a picture with no clear parts does not need it

    return ndimage.label(material)[1]


def _suggestion(ticket: Ticket, offered: Palette, count: int, colours: np.ndarray, to_beat: float) -> Message | None:
    library: tuple[Filament, ...] = ()
    with contextlib.suppress(TicketError):  # names that the job did not use may be given twice
        library = read_filaments(Path(ticket.filaments)) if ticket.filaments else ()
    if not library:
        return None
    chosen, mean_error = best_filaments(library, count, colours, offered, _space(ticket))
    names = ",".join(quoted(filament.name) for filament in chosen)
    return (
        keyed("the best {} of your filaments are {--use-filaments} {!r}", len(chosen), names)
        if mean_error < to_beat
        else None
    )
