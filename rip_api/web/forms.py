"""The data for the ticket form.

The form shows a printer's and a preset's values, and holds only the user's overrides.
"""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query

from rip_api.http import library, printers
from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.web import kinds, words
from rip_workers.base.errors import TicketError
from rip_workers.queue.printing.tickets import resolve_ticket
from rip_workers.ticket import Ticket, describe

router = APIRouter(include_in_schema=False)
Chosen = Annotated[str, Query(pattern=PLAIN_TEXT, max_length=64)]
LABELS = {key.name: words.label(key.name) for key in describe.all_keys()}


def texts(ticket: Ticket) -> dict[str, str]:
    """Returns each key's value as a user would type it. The plates that white and varnish add are left out."""
    inks = ticket.inks._replace(spots=tuple(spot for spot in ticket.inks.spots if not ticket.coat_named(spot)))
    return {key: describe.typed(value) for key, value in ticket.as_json().items()} | {
        "inks": str(inks) or str(ticket.inks)
    }


def changed(ticket: Ticket, base: Ticket) -> dict[str, str]:
    usual = texts(base)
    return {key: text for key, text in texts(ticket).items() if text != usual[key]}


def initial_from_job(services: Services, values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the form's initial state for an earlier job's ticket."""
    ticket = Ticket(**values)
    try:
        base = resolve_ticket(services, {"printer": ticket.printer})
    except TicketError:  # its printer has gone
        base, ticket = Ticket(), Ticket(**{**values, "printer": None})
    return {"printer": ticket.printer or "", "preset": "", "typed": changed(ticket, base)}


def initial_from_stored(services: Services, values: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """Returns the form's initial state for a printer's or a preset's own keys, and its kind of machine."""
    preset = str(values.get("preset") or "")
    try:
        ticket = resolve_ticket(services, values)
    except TicketError:  # such as a preset that has gone; the form is the way to mend it
        return {"preset": "", "typed": _only({key: describe.typed(values[key]) for key in values}, LABELS)}, "head"
    return {"preset": preset, "typed": _only(texts(ticket), values)}, kinds.kind_of(ticket)


def _only(texts: Mapping[str, str], keys: Collection[str]) -> dict[str, str]:
    return {key: text for key, text in texts.items() if key in keys}


def form(services: Services, start: Mapping[str, Any] | None = None) -> dict[str, Any]:
    sections: dict[str, list[describe.Key]] = {}
    for key in describe.all_keys():
        if key.name != "printer":
            sections.setdefault(key.section, []).append(key)
    return {
        "sections": sections,
        "defaults": describe.defaults(),
        "unset": Ticket().as_json(),
        "printers": printers.list_printers(services),
        "presets": library.list_presets(services),
        "profiles": library.list_profiles(services),
        "start": start,
    }


@router.get("/form/base")
def base(services: Services, printer: Chosen = "", preset: Chosen = "") -> dict[str, Any]:
    """Returns the values that a printer and a preset set, and the keys that the form should ask for."""
    ticket = resolve_ticket(services, {"printer": printer or None, "preset": preset or None})
    machine = [key for key in ("format", "dpi", "bits", "screen", "inks") if key == "format" or not ticket.makes_meshes]
    return {
        "texts": texts(ticket),
        "job": kinds.job_keys(ticket, is_bare=not (printer or preset)),
        "calibration": machine + ["filaments", "layer_height"] * ticket.makes_meshes,
    }
