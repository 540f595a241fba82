"""Keys that are set, and can do nothing for the job. They get a warning, since released tickets must go on working."""

from collections.abc import Collection

from rip_workers.base.messages import Text, joined, key_message
from rip_workers.base.notices import Notice
from rip_workers.drivers.epson import UNUSED
from rip_workers.fields.inkset import PROCESS_PLATES
from rip_workers.fields.rules import NotForArtwork
from rip_workers.ticket.model import Ticket, key_order, marks_of
from rip_workers.ticket.perink import EVERY_INK, PerInk
from rip_workers.ticket.sections.job import JobKeys
from rip_workers.ticket.sections.white import VARNISH, WHITE


def idle_keys(ticket: Ticket) -> list[Notice]:
    """Returns a warning for each group of keys that the rest of the ticket leaves without effect."""
    groups: dict[Text, list[str]] = {}
    for key, why_not in _idle(ticket).items():
        groups.setdefault(why_not, []).append(key)
    return [_warning(keys, why_not) for why_not, keys in groups.items()]


def _idle(ticket: Ticket) -> dict[str, Text]:
    """Returns each key that does not apply, with the first reason."""
    idle: dict[str, Text] = {}
    for key, _, why_not in ticket.broken_rules():
        idle.setdefault(key, why_not)
    return idle


def idle_for_artwork(ticket: Ticket, kind: str) -> list[Notice]:
    """Returns a warning for each further key that means nothing for this kind of artwork."""
    idle = _idle(ticket)
    return [
        _warning([key], mark.why)
        for key in key_order()
        if ticket.is_set(key) and key not in idle
        for mark in marks_of(key, NotForArtwork)
        if mark.is_idle(ticket, kind)
    ]


def idle_for_ready_made(given: Collection[str]) -> list[Notice]:
    """Returns a warning if any of a job's own keys would have changed its artwork."""
    keys = [
        key for key in key_order() if key in given and key not in ("format", "copies", "order", *JobKeys.model_fields)
    ]
    return [_warning(keys, "a file in the printer's own language is sent as it is")] if keys else []


def idle_inks(ticket: Ticket, inks: Collection[str]) -> list[Notice]:
    """Returns a warning for each ink that a key names and that is not among the job's plates."""
    named = {key: value.entries for key, value in ticket if isinstance(value, PerInk)} if ticket.inks.all_spots else {}
    named["proof_inks"] = ticket.proof_inks if ticket.simulate and ticket.proof_inks else ()  # type: ignore[assignment]
    named["channel_names"] = [pair.split("=") for pair in ticket.channel_names if ticket.composite]  # type: ignore[assignment]
    # A channel may hold an ink that this job does not use. Any other name is likely to be mistyped.
    usual = {name.casefold() for name in (*PROCESS_PLATES, WHITE, VARNISH, UNUSED)}
    held = dict.fromkeys(ink for _, ink in getattr(ticket, "channels", ()) if ink.casefold() not in usual)
    named["channels"] = tuple((ink, ()) for ink in held if ticket.format == "epson")
    known = {ink.casefold() for ink in (*inks, EVERY_INK, *ticket.cut * ticket.file_holds_cuts)}
    return [
        Notice(
            "no_effect",
            key_message(key) + f" names {ink!r}, which has no plate in this job; its inks are {', '.join(inks)}",
        )
        for key, entries in named.items()
        for ink, _ in entries
        if inks and ink.casefold() not in known
    ]


def _warning(keys: list[str], why: Text) -> Notice:
    verb = "has" if len(keys) == 1 else "have"
    return Notice("no_effect", joined(", ", map(key_message, keys)) + f" {verb} no effect: " + why)
