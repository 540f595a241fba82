"""The data for the ticket form.

The form holds only what was typed. It shows everything else as the server works it out, from the printer, the preset
and what was typed.
"""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from rip_api.http import library, printers
from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.http.roles import allow
from rip_api.http.wording import worded
from rip_api.web import kinds, words
from rip_workers.base.errors import TicketError
from rip_workers.queue.printing import printers as stored_printers
from rip_workers.queue.printing import tickets, versions
from rip_workers.store import assets
from rip_workers.ticket import Ticket, describe, presets
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.typed import plain_keys

router = APIRouter(include_in_schema=False)
Chosen = Annotated[str, Query(pattern=PLAIN_TEXT, max_length=64)]
LABELS = {key.name: words.label(key.name) for key in describe.all_keys()}
_TOLD_BY_IPP = ("format", "dpi", "inks", "bits", "media")


class Choice(BaseModel):
    printer: str = Field("", pattern=PLAIN_TEXT, max_length=64)
    preset: str = Field("", pattern=PLAIN_TEXT, max_length=64)
    typed: dict[str, Any] = {}
    for_ipp: bool = False  # the form sets up a printer that tells its own settings


def texts(ticket: Ticket) -> dict[str, str]:
    """Returns each key's value as a user would type it. The plates that white and varnish add are left out."""
    return {key: describe.typed(value) for key, value in ticket.as_json().items()} | {
        "inks": str(ticket.inks_without_coats)
    }


def form(services: Services, start: dict[str, Any] | None = None) -> dict[str, Any]:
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
        "with_models": [name for name, row in FORMATS.items() if "model" in row.options.model_fields],
        "start": start,
    }


@router.post("/form/base")
@allow("sender")
def base(choice: Choice, services: Services) -> dict[str, Any]:
    """Returns what each key is unless it is typed, the keys that the form should ask for, and what can be chosen.

    `version` changes whenever the printer or its preset does.
    """
    with services.database.read() as connection:
        known = {printer.name: printer for printer in stored_printers.listing(connection)}
        own_presets = [row.name for row in assets.listing(connection, "preset")]
        printer = known.get(choice.printer)
        version = versions.digest(printer and tickets.setup_of(connection, printer) | {"paper": None})
    lists = {"printers": list(known), "presets": [*presets.descriptions(), *own_presets]}
    for kind, name in (("printer", choice.printer), ("preset", choice.preset)):
        if name and name not in lists[f"{kind}s"]:
            return lists | {"error": f"The {kind} {name} has been deleted or renamed. Choose another."}
    chosen = {key: name for key, name in (("printer", choice.printer), ("preset", choice.preset)) if name}
    try:
        ticket = _resolved(services, chosen, for_ipp=choice.for_ipp)
    except TicketError as error:
        return lists | {"error": worded(error.notice.message)}
    whole = ticket
    with suppress(TicketError):  # the preview or the button says what is wrong with it
        whole = _resolved(services, plain_keys(choice.typed) | chosen, for_ipp=choice.for_ipp)
    shown = texts(whole) | {key: text for key, text in texts(ticket).items() if key in choice.typed}
    is_unasked = printer and stored_printers.is_ipp(printer.uri) and not printer.abilities
    if (choice.for_ipp or is_unasked) and whole.file_format.machine == "office":
        layers = [chosen, printer.ticket] if printer else [chosen]
        given = {key for layer in layers for key in tickets.with_presets(services, layer).values}
        shown |= {key: words.AUTOMATIC for key in _TOLD_BY_IPP if key not in given}
    machine = (
        ["format", "filaments", "layer_height"] if ticket.makes_meshes else ["format", "dpi", "bits", "screen", "inks"]
    )
    return lists | {
        "texts": shown,
        "version": version,
        "job": kinds.job_keys(ticket, is_bare=not chosen),
        "setup": kinds.KINDS[kinds.kind_of(ticket)].setup.split(),
        "calibration": machine,
    }


def _resolved(services: Services, values: dict[str, Any], *, for_ipp: bool) -> Ticket:
    if not for_ipp:
        return tickets.resolve_ticket(services, values)
    return stored_printers.ticket_for("ipp:", None, tickets.with_presets(services, values).values, Merged({}))
