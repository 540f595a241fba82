"""What a printer's ticket lets a print dialog choose from: media with their margins, colour and sides."""

import json
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message
from rip_workers.base.units import to_millimetres
from rip_workers.deliver.ipp import paper
from rip_workers.drivers import pwg_media
from rip_workers.drivers.desk_labels import MEDIUM_KEYS
from rip_workers.fields.paper import paper_size
from rip_workers.queue.printing import printers, problems, tickets
from rip_workers.queue.services import Services
from rip_workers.store.queries import Record
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged

Keys = dict[str, Any]
TWO_SIDED = "two-sided-long-edge", "two-sided-short-edge"
_CARRIERS_PAGES = "A4", "letter"
_USUAL = "A4", "letter", "A5", "A6", "4x6in", "legal", "A3", "tabloid"
_ROLL_LENGTHS = 100, 50, 200  # mm
_SMALLEST, _LARGEST = (10.0, 10.0), (5000.0, 5000.0)
_SAME_SIZE = 0.2
_MOST_KEPT = 256


class Medium(NamedTuple):
    name: str
    size: paper.Size
    margins: tuple[float, ...]  # left, top, right and bottom
    keys: Keys  # that a job on it gets
    is_ready: bool


class Offer(NamedTuple):
    ticket: Ticket  # of a job with no keys of its own
    media: list[Medium]  # the default is the first
    custom: tuple[paper.Size, paper.Size] | None  # the smallest and the largest other size
    colour_modes: dict[str, Keys]  # likewise with the default first
    sides: dict[str, Keys]
    problem: Message | None  # why it can print nothing

    def medium_of(self, size: paper.Size) -> Medium | None:
        """Returns the medium for a size that a client asks for, which may be given either way round."""
        for wanted in (size, (size[1], size[0])):
            near = [medium for medium in self.media if paper.is_near(medium.size, wanted)]
            if near:
                return min(near, key=lambda medium: math.dist(medium.size, wanted))
            if self.custom and paper.fits(self.custom[0], wanted) and paper.fits(wanted, self.custom[1]):
                return _medium(wanted, self.media[0].margins, _size_keys(wanted, self.ticket))
        return None


_kept: dict[str, Offer] = {}
_keeping = threading.Lock()


def offer_of(services: Services, printer: Record) -> Offer:
    """Returns the offer. It is kept while the printer stays the same, since each choice is tried as a ticket."""
    with services.database.read() as connection:
        setup = tickets.setup_of(connection, printer)
    abilities = {name: values for name, values in (printer.abilities or {}).items() if "state" not in name}
    version = json.dumps([printers.version_of(printer), setup, abilities])
    offer = _kept.get(version) or _offer(services, printer)
    with _keeping:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        _kept[version] = offer
    return offer._replace(problem=next(iter(problems.of_printer(services, printer)), None))


def _offer(services: Services, printer: Record) -> Offer:
    def tried(keys: Keys) -> Ticket | None:
        with suppress(TicketError):
            ticket = tickets.over_printer(services, Merged(keys), printer)
            return None if keys and problems.of_ticket(services, ticket, {}) else ticket
        return None

    ticket = tried({})
    if not ticket:
        return Offer(
            Ticket(), [_medium(paper_size("A4"), (0, 0, 0, 0), {})], None, {"monochrome": {}}, {"one-sided": {}}, None
        )
    own = tickets.with_presets(services, printer.ticket).values
    is_printers_choice = printers.is_ipp(printer.uri) and not any(own.get(key) for key in MEDIUM_KEYS)
    media, custom = _media(ticket, (printer.abilities or {}) if is_printers_choice else {}, tried)
    modes: dict[str, Keys] = {"monochrome" if ticket.inks_without_coats.is_grey else "color": {}}
    if "color" in modes and "K" in ticket.inks.process and tried({"inks": "K"}):
        modes["monochrome"] = {"inks": "K"}
    sides: dict[str, Keys] = {getattr(ticket, "sides", "one-sided"): {}}
    if ticket.file_format.machine == "office":
        others = (name for name in ("one-sided", *TWO_SIDED) if name not in sides)
        sides |= {name: {"sides": name} for name in others if tried({"sides": name})}
    return Offer(ticket, media, custom, modes, sides, None)


def _media(
    ticket: Ticket, abilities: Any, tried: Callable[[Keys], Ticket | None]
) -> tuple[list[Medium], tuple[paper.Size, paper.Size] | None]:
    """Returns the media and the range of other sizes. `abilities` are given if an IPP printer chooses the paper."""
    fixed = ticket.frame or (ticket.room_on_medium and ticket.medium_size)
    custom: tuple[paper.Size, paper.Size] | None = None
    media = []
    if fixed and math.isfinite(fixed[1]):
        media.append(_medium(fixed, _margins(ticket), {}))
        listed = [medium for medium in paper.named(abilities, "media-supported") if not medium.is_roll]
        limits = {medium.limit: medium.size for medium in listed}
        custom = (limits["min"], limits["max"]) if {"min", "max"} <= limits.keys() else None
        ready = [medium.size for medium in paper.named(abilities, "media-ready")]
        sizes = [medium.size for medium in listed if not medium.limit]
    else:
        custom = _SMALLEST, _largest(ticket)
        ready = sizes = [size for size in _usual_sizes(ticket, custom[1]) if paper.fits(size, custom[1])]
    for size in sizes:
        keys = _size_keys(size, ticket)
        on_it = None if any(paper.is_near(size, medium.size) for medium in media) else tried(keys)
        if on_it:
            media.append(_medium(size, _margins(on_it), keys, is_ready=size in ready))
    if ticket.crop in ("label", "labels") and ticket.file_format.machine != "office":
        pages = [
            size for size in map(paper_size, _CARRIERS_PAGES) if not (media and paper.is_near(size, media[0].size))
        ]
        media = [medium for medium in media if medium.size not in pages]
        media += [_medium(size, (0, 0, 0, 0), {}) for size in pages]
    return media or [_medium(paper_size("A4"), (0, 0, 0, 0), {})], custom


def _largest(ticket: Ticket) -> paper.Size:
    """Returns the largest page that the ticket's sheet, roll or head takes at its own size."""
    medium, head = None if ticket.tile else ticket.medium_size, getattr(ticket, "head_dots", None)
    width, length = medium or (to_millimetres(head, ticket.dpi.x) if head else math.inf, math.inf)
    if ticket.is_packed:
        left, top, right, bottom = ticket.margins
        width, length = width - left - right - 2 * ticket.bleed, length - top - bottom - 2 * ticket.bleed
    return max(min(width, _LARGEST[0]), _SMALLEST[0]), max(min(length, _LARGEST[1]), _SMALLEST[1])


def _usual_sizes(ticket: Ticket, largest: paper.Size) -> Iterator[paper.Size]:
    width, length = (math.floor(side * 10) / 10 for side in largest)
    is_roll = width < _LARGEST[0] and length == _LARGEST[1]
    on_roll = [(width, float(each)) for each in _ROLL_LENGTHS] if is_roll else []
    yield from on_roll if ticket.stock else ()
    yield from map(paper_size, (*ticket.file_format.media, *_USUAL))
    yield from on_roll
    if max(width, length) < _LARGEST[0]:
        yield width, length


def _size_keys(size: paper.Size, ticket: Ticket) -> Keys:
    return {} if ticket.makes_meshes else {"media": f"{round(size[0], 2):g}x{round(size[1], 2):g}mm"}


def _margins(ticket: Ticket) -> tuple[float, ...]:
    return ticket.margins if ticket.room_on_medium else (0, 0, 0, 0)


def _medium(size: paper.Size, margins: tuple[float, ...], keys: Keys, *, is_ready: bool = True) -> Medium:
    name, width, length = pwg_media.medium(*size, within=_SAME_SIZE)
    return Medium(name, (width, length), margins, keys, is_ready)
