"""What the ticket form starts with, for a job that is run again, and for a printer or a preset that is changed."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import APIRouter

from rip_api.http import library, printers, schemas
from rip_api.http.common import Services
from rip_api.http.printer_schemas import Printer
from rip_api.http.roles import allow
from rip_api.web import kinds
from rip_api.web.forms import LABELS, Chosen, texts
from rip_workers.base.errors import TicketError
from rip_workers.base.units import format_number
from rip_workers.queue.printing import printers as stored_printers
from rip_workers.queue.printing import tickets
from rip_workers.store.queries import NotFound, Record
from rip_workers.ticket import Ticket, describe
from rip_workers.ticket.model import file_keys, stored_ticket
from rip_workers.ticket.pieces import PieceRequest

router = APIRouter(include_in_schema=False)


def of_job(services: Services, job: Record) -> dict[str, Any]:
    """Returns the job's printer and preset, and only the keys that its sender gave."""
    ticket = stored_ticket(job.ticket)
    asked = job.asked or {"keys": _guessed_keys(services, ticket), "password": False, "files": []}
    keys, shown = asked["keys"], texts(ticket)
    typed = {key: describe.typed(keys[key]) if key in file_keys() else shown[key] for key in keys if key in shown}
    typed |= _label_name(keys, ticket)
    typed.pop("printer", None)
    pieces = _boxes(ticket, asked["files"])
    if pieces:
        typed.pop("pieces", None)
    return {
        "printer": job.printer or "",
        "preset": _listed_name(services, keys.get("preset")),
        "typed": typed,
        "needs": ["password"] * asked["password"] + ["pieces"] * ("pieces" in typed),
        "pieces": pieces,
    }


def _label_name(values: Mapping[str, Any], ticket: Ticket | None) -> dict[str, str]:
    """Returns `media` as it was given for a model of printer, since the ticket holds only the label's size."""
    return {"media": str(values["media"])} if values.get("media") and getattr(ticket, "model", None) else {}


def _boxes(ticket: Ticket, files: list[str]) -> list[dict[str, Any]]:
    """Returns what a gang asked for each of its files, or nothing if the page's boxes could not say it."""
    requests = dict(ticket.pieces)
    fits = len(requests) == len(ticket.pieces) and requests.keys() <= set(files) and len(set(files)) == len(files)
    if not fits or any(each.height or each.clear_ground is False for each in requests.values()):
        return []
    boxes = []
    for name in files:
        copies, width, _, ppi, clear_ground = requests.get(name, PieceRequest())
        lengths = {"width": f"{format_number(width)}mm" if width else "", "ppi": format_number(ppi) if ppi else ""}
        boxes.append({"name": name, "copies": str(copies or ""), **lengths, "clear_ground": bool(clear_ground)})
    return boxes


def _listed_name(services: Services, preset: object) -> str:
    """Returns a preset's name as the list has it. A built-in one may have been given in any letter case."""
    name, listed = str(preset or ""), {each.name for each in library.list_presets(services)}
    return name.strip().lower() if name not in listed and name.strip().lower() in listed else name


def _guessed_keys(services: Services, ticket: Ticket) -> dict[str, Any]:
    """Returns the fewest keys that give this ticket, for a job of a release that did not store which were given."""
    shown, found = texts(ticket), []
    for preset in (None, *(each.name for each in library.list_presets(services))):
        with suppress(TicketError):
            base = tickets.resolve_ticket(services, {"printer": ticket.printer, "preset": preset})
            usual = texts(base) | {key: shown[key] for key in base.files()}  # the job has its copy under another name
            found.append({"preset": preset} | {key: text for key, text in shown.items() if text != usual[key]})
    if found or not ticket.printer:
        return min(found, key=lambda keys: len(keys) + bool(keys["preset"]))
    return _guessed_keys(services, ticket.model_copy(update={"printer": None}))


def of_stored(services: Services, stored: Printer | schemas.Preset) -> dict[str, Any]:
    """Returns a printer's or a preset's own keys, and its kind of machine, which is None if that cannot be told."""
    values, uri = stored.ticket, getattr(stored, "uri", "")
    shown: Mapping[str, str] = {key: describe.typed(value) for key, value in values.items()}
    kind, ticket = None, None
    with suppress(TicketError):  # such as a preset that has gone; the form is the way to mend it
        ticket = tickets.resolve_ticket(services, values)
        shown, kind = texts(ticket), kinds.kind_of(ticket)
    if stored_printers.is_ipp(uri) and kind == "head":  # IPP supplies its settings
        kind = "office"
    return {
        **stored.model_dump(include={"uri", "hold", "cutter", "pass_through", "version", "inherited"}),
        **(_as_typed(stored) if isinstance(stored, Printer) else {}),
        "kind": kind,
        "printer": values.get("printer") or "",
        "preset": _listed_name(services, values.get("preset")),
        "typed": {key: shown[key] for key in values if key in LABELS and key in shown and key != "printer"}
        | _label_name(values, ticket),
    }


def _as_typed(printer: Printer) -> dict[str, Any]:
    rule = {f"collect_{name}": (printer.collect or {}).get(name, "") for name in ("length", "wait")}
    return {"open_to": ", ".join(printer.open_to), "collects": printer.collect is not None, **rule}


def find_stored(services: Services, printer: str, preset: str) -> Printer | schemas.Preset | None:
    if preset:
        return next((each for each in library.list_presets(services) if each.name == preset and each.version), None)
    with suppress(NotFound):
        return printers.get_printer(printer, services)
    return None


@router.get("/form/stored")
@allow("admin")
def stored_now(services: Services, printer: Chosen = "", preset: Chosen = "") -> dict[str, Any]:
    """Returns a printer or a preset as it is now, for a form whose change has met another's."""
    found = find_stored(services, printer, preset)
    if not found:
        raise NotFound("someone else has just deleted or renamed it; look at the list again")
    return of_stored(services, found)
