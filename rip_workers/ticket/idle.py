"""Keys that are set, and can do nothing for the job. They get a warning, since released tickets must go on working."""

from collections.abc import Collection, Iterable, Iterator

from rip_workers.base.messages import joined, key_message
from rip_workers.base.notices import Notice
from rip_workers.fields.types import takers
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.model import SECTIONS, Ticket
from rip_workers.ticket.perink import EVERY_INK, PerInk
from rip_workers.ticket.sections.job import JobKeys
from rip_workers.ticket.sections.proof import ProofKeys
from rip_workers.ticket.sections.relief import ReliefKeys
from rip_workers.ticket.sections.source import SourceKeys

# Of the keys for reading the artwork.
_FOR_PLATES_ALONE = ("stretch", "white_point", "black_point", "output_profile", "convert_cmyk", "intent", "image_greys")
_FOR_MESHES = {"format", "preview", "bed", *SourceKeys.model_fields, *ReliefKeys.model_fields, *JobKeys.model_fields}
# For the keys that only some artwork can use: its kinds, and what users call them.
_FOR_ARTWORK = {
    **dict.fromkeys(("page_box", "show_layers", "hide_layers"), (("pdf",), "PDF")),
    "paper": (("ps",), "PostScript pages"),
}


def idle_keys(ticket: Ticket) -> list[Notice]:
    """Returns a warning for each group of keys that the rest of the ticket leaves without effect."""
    warnings, named = [], set[str]()
    for keys, why in _rules(ticket):
        if idle := [key for key in keys if key not in named and _is_set(ticket, key)]:
            named.update(idle)
            warnings.append(_warning(idle, why))
    return warnings


def idle_for_artwork(ticket: Ticket, kind: str) -> list[Notice]:
    """Returns a warning for each key that means nothing for this kind of artwork."""
    rules = {key: f"it is only for {title}" for key, (kinds, title) in _FOR_ARTWORK.items() if kind not in kinds}
    if kind in ("pdf", "ps", "eps", "svg") and not (ticket.makes_meshes or ticket.inks.is_grey):
        rules["image_greys"] = "it is only for image files"
    if kind == "svg":
        rules["convert_cmyk"] = "an SVG's CMYK always prints as it is stated"
    return [_warning([key], why) for key, why in rules.items() if _is_set(ticket, key)]


def idle_inks(ticket: Ticket, inks: Collection[str]) -> list[Notice]:
    """Returns a warning for each ink that a key names and that is not among the job's plates."""
    named = {key: value.entries for key, value in ticket if isinstance(value, PerInk)} if ticket.inks.all_spots else {}
    named["proof_inks"] = ticket.proof_inks if ticket.simulate and ticket.proof_inks else ()  # type: ignore[assignment]
    named["channel_names"] = [pair.split("=") for pair in ticket.channel_names if ticket.composite]  # type: ignore[assignment]
    known = {ink.casefold() for ink in (*inks, EVERY_INK)}
    return [
        Notice(
            "no_effect",
            key_message(key) + f" names {ink!r}, which has no plate in this job; its inks are {', '.join(inks)}",
        )
        for key, entries in named.items()
        for ink, _ in entries
        if inks and ink.casefold() not in known
    ]


def _rules(ticket: Ticket) -> Iterator[tuple[Iterable[str], str]]:
    """Yields keys that do nothing in this ticket, with the reason."""
    if ticket.makes_meshes:
        keys = (key for section in SECTIONS for key in section.model_fields)
        for_plates = [key for key in keys if key not in _FOR_MESHES or key in _FOR_PLATES_ALONE]
        yield for_plates, f"format {ticket.format} makes meshes, not plates"
    else:
        yield ReliefKeys.model_fields, f"format {ticket.format} makes plates, not meshes"
    for key, formats in takers(FORMATS).items():
        if ticket.format not in formats and key != "copies":  # where a format has no count, pages are repeated
            yield [key], f"it is for format {' or '.join(formats)}"
    if not ticket.simulate:
        yield ProofKeys.model_fields, "there is no proof without simulate"
    if ticket.precompensate == "off":
        yield ("precompensate_strength", "precompensate_damping"), "precompensate is off"
        if not ticket.simulate and ticket.screen != "refined":
            why = "only simulate, precompensate and the refined screen use a spread"
            yield ("spread_width", "spread_kernel", "spread_kernel_dpi"), why
    if ticket.precompensate != "inverse":
        yield ["precompensate_damping"], "it is for precompensate inverse"
    if not ticket.spread_kernel:
        yield ["spread_kernel_dpi"], "there is no spread_kernel"
    if not ticket.calibration:
        yield ["linearise"], "there is no calibration"
    if ticket.inks.is_grey:
        yield ("image_greys", "convert_cmyk"), "the job has only K"
    if not ticket.output_profile:
        yield ["convert_cmyk"], "there is no output_profile"
    if len(ticket.inks.process) < 2:
        yield ["joint_inks"], "there is only one process ink"
    if not ticket.composite:
        yield ["channel_names"], "there is no composite"
    yield from _white_rules(ticket)
    yield from _layout_rules(ticket)


def _white_rules(ticket: Ticket) -> Iterator[tuple[Iterable[str], str]]:
    if ticket.white == "off":
        yield ["white_amount"], "white is off"
    if ticket.varnish == "off":
        yield ("varnish_amount", "varnish_choke"), "varnish is off"
    if ticket.white == "off" and (ticket.varnish == "off" or ticket.varnish_choke is not None):
        yield ["choke"], "white is off"
    if ticket.white != "alpha":
        yield ["thinnest"], "it is for white alpha"
    if not ticket.knockout:
        yield ["knockout_tolerance"], "knockout is off"
    if ticket.garment:
        yield ["proof_paper"], "the proof shows the garment"


def _layout_rules(ticket: Ticket) -> Iterator[tuple[Iterable[str], str]]:
    if not ticket.is_packed:
        yield ("gap", "turn_pieces"), "there is no sheet or roll"
    for key, needed in (("roll_length", "roll"), ("pieces", "gang"), ("overlap", "tile")):
        if not getattr(ticket, needed):
            yield [key], f"there is no {needed}"
    if not ticket.cut:
        yield ("cut_offset", "cut_format"), "there is no cut"


def _is_set(ticket: Ticket, key: str) -> bool:
    return key in ticket.model_fields_set and getattr(ticket, key) != Ticket.model_fields[key].default


def _warning(keys: list[str], why: str) -> Notice:
    return Notice(
        "no_effect", joined(", ", map(key_message, keys)) + f" {'has' if len(keys) == 1 else 'have'} no effect: {why}"
    )
