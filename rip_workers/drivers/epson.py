"""Epson inkjets: the ticket's side. Our drops go to Gutenprint, which weaves them; see `encode/epson.py`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution, format_number, parse_resolution, to_millimetres
from rip_workers.drivers.format import Format, Holds, Listed, Model
from rip_workers.drivers.gutenprint import models
from rip_workers.drivers.gutenprint.models import POINT, Inkjet, Mode
from rip_workers.drivers.options import ModelOption, chosen_model, edge_conflicts
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.inkset import quoted, split_outside_quotes, unquoted
from rip_workers.fields.rules import Conflict, OnPage
from rip_workers.fields.types import conflict, text_schema

EVERY_CHANNEL, UNUSED = "*", "none"
_PREFIX = "escp2-"
_USUAL_DOTS = 1440 * 720  # to the square inch
_WITH_SOLID_DOTS = ("am", "threshold")
_EXAMPLE = "LC=White,LM=White"


def _parse_channels(value: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        pairs = [[str(channel).strip(), str(ink).strip()] for channel, ink in value.items()]
    elif isinstance(value, str):
        entries = filter(None, split_outside_quotes(value, ",;"))
        pairs = [[*map(unquoted, split_outside_quotes(entry, "="))] for entry in entries]
    else:
        pairs = [[]]
    if not all(len(pair) == 2 and all(pair) and "".join(pair).isprintable() for pair in pairs):
        raise ValueError(f"{value!r:.80} does not say what is in each channel; write {_EXAMPLE}")
    names = [channel.casefold() for channel, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the channel {name.upper()!r:.40} is given twice; it holds one ink")
    return tuple((channel, ink) for channel, ink in pairs)


Channels = Annotated[
    tuple[tuple[str, str], ...],
    PlainValidator(_parse_channels),
    PlainSerializer(lambda pairs: ",".join(f"{quoted(channel)}={quoted(ink)}" for channel, ink in pairs)),
    text_schema(_EXAMPLE),
]


class EpsonOptions(ModelOption):
    channels: Annotated[Channels, OnPage("Ink in each channel")] = Field(
        (),
        validate_default=False,
        description="For epson: the plate in each channel, such as LC=White,LM=White. The others take the plate of "
        "their own name; * is all others, and none leaves one unused.",
    )


def inkjet_of(given: object) -> Inkjet:
    """Returns the printer that a ticket's `model` names. Raises TicketError if there is none."""
    name = str(given or "").strip().lower()[:64]
    found = name and models.find(name if name.startswith(_PREFIX) else _PREFIX + name)
    return found or models.inkjets()[chosen_model(given, models.inkjets(), _PREFIX)]


def _mode(inkjet: Inkjet, dpi: Resolution) -> Mode:
    if dpi not in inkjet.modes:
        known = ", ".join(map(str, inkjet.modes))
        raise conflict("dpi", f"the {inkjet.title} does not print at {dpi}; give one of {known}, or drop it")
    return inkjet.modes[dpi]


def mode_of(ticket: Any) -> Mode:
    return _mode(inkjet_of(ticket.model), ticket.dpi)


def margins_of(mode: Mode, *, is_roll: bool) -> tuple[int, ...]:
    return mode.roll_margins if is_roll else mode.sheet_margins


def _completed(values: dict[str, Any]) -> dict[str, Any]:
    inkjet = inkjet_of(values.get("model"))
    dpi = min(inkjet.modes, key=lambda dpi: abs(math.log(dpi.x * dpi.y / _USUAL_DOTS)))
    if "dpi" in values:
        try:
            dpi = parse_resolution(values["dpi"])
        except ValueError:  # the key's own check says why
            return values
    mode = _mode(inkjet, dpi)
    margins = margins_of(mode, is_roll=bool(values.get("roll")))
    found: dict[str, Any] = {
        "dpi": str(dpi),
        "bits": 2 if len(mode.drops) > 1 else 1,
        "ink_amount": round(100 * mode.solid, 1),
        "unprintable": ", ".join(f"{format_number(round(margin * POINT, 4))}mm" for margin in margins),
    }
    has_sizes = str(values.get("bits", found["bits"])) == "2"
    if str(values.get("screen")).lower() in _WITH_SOLID_DOTS:
        found |= _for_solid_dots(mode, has_sizes=has_sizes and not values.get("drop_densities"))
    elif has_sizes and not values.get("drop_values"):
        found["drop_densities"] = [*mode.drops.values()]
    return found | values | {"model": inkjet.name}


def _for_solid_dots(mode: Mode, *, has_sizes: bool) -> dict[str, Any]:
    """Returns the keys that give a screen's own dots the right amount of ink; less tone would shrink them."""
    sizes = list(mode.drops.values())
    size = min(sizes, key=lambda size: abs(math.log(size / mode.solid))) if has_sizes else sizes[-1]
    found = {"ink_amount": 100, "oversampling": 2 ** min(max(int(math.log2(size / mode.solid)), 0), 3)}
    return found | ({"drop_values": [0, sizes.index(size) + 1]} if has_sizes else {})


def plate_in_each_channel(ticket: Any, plates: Sequence[str]) -> list[str | None]:
    """Returns, in the order of the printer's channels, the plate that each prints, or None."""
    given = {channel.casefold(): ink for channel, ink in ticket.channels}
    by_name = {plate.casefold(): plate for plate in plates}
    wanted = (given.get(name.casefold(), given.get(EVERY_CHANNEL, name)) for name in inkjet_of(ticket.model).channels)
    return [by_name.get(ink.casefold()) for ink in wanted]


def channel_conflicts(ticket: Any, plates: Sequence[str]) -> Iterator[Conflict]:
    """Yields a conflict for each plate that no channel prints."""
    inkjet, printed = inkjet_of(ticket.model), plate_in_each_channel(ticket, plates)
    for plate in plates:
        if plate not in printed:
            example = f"{inkjet.channels[-1]}={quoted(plate)}"
            cause = f"the plate {plate} has no channel; give it one of {', '.join(inkjet.channels)}, as in {example}, "
            coat = ticket.coat_named(plate)
            against = (coat.lower(),) if coat else ()
            yield Conflict("channels", cause + keyed("or change {inks}"), against, given=("model", "inks"))


def _conflicts(ticket: Any, shape: PlateShape) -> Iterator[Conflict]:
    inkjet, mode = inkjet_of(ticket.model), mode_of(ticket)
    for channel, _ in ticket.channels:
        if channel.casefold() not in (EVERY_CHANNEL, *map(str.casefold, inkjet.channels)):
            message = f"the {inkjet.title} has no channel {channel!r:.40}; it has {', '.join(inkjet.channels)}"
            yield Conflict("channels", message, given=("model",))
    plates = [*ticket.inks.process, *ticket.inks.spots]
    yield from channel_conflicts(ticket, plates)
    yield from edge_conflicts(ticket, [margin * POINT for margin in margins_of(mode, is_roll=bool(ticket.roll))])
    with suppress(TicketError):  # the ticket says what else is wrong with its drops
        if any(max(ticket.drops(plate).values) > len(mode.drops) for plate in plates):
            message = f"at {mode.dpi} dpi this head has {len(mode.drops)} sizes of drop; give no more, or drop it"
            yield Conflict("drop_values" if ticket.drop_values else "drop_densities", message, given=("model", "dpi"))
    medium = ticket.medium_size
    if medium and medium[0] > inkjet.largest[0] * POINT + POINT:
        key = next(key for key in ("roll", "sheet", "tile", "media", "stock") if getattr(ticket, key))
        yield Conflict(key, f"the {inkjet.title} is {_widest(inkjet)} wide; give no more", given=("model",))


def _widest(inkjet: Inkjet) -> str:
    return f"{inkjet.largest[0] * POINT:.0f}mm"


def _require_fit(ticket: Any, shape: PlateShape) -> None:
    inkjet = inkjet_of(ticket.model)
    sides = to_millimetres(shape.width, shape.dpi.x), to_millimetres(shape.height, shape.dpi.y)
    for key, side, most in zip(("width", "height"), sides, inkjet.largest, strict=True):
        if side > most * POINT + POINT:
            cause = f"with its margins the page is {side:.0f}mm, and the {inkjet.title} takes {most * POINT:.0f}mm; "
            raise conflict(key, cause + keyed("make it smaller, or give {media}, {roll_length} or {tile}"))


def _catalogue() -> Iterator[Listed]:
    for inkjet in models.inkjets().values():
        takes = {
            "dpi": " ".join(map(str, inkjet.modes)),
            "channels": " ".join(inkjet.channels),
            "media": f"{'sheets or a roll' if inkjet.roll_slot else 'sheets'} up to {_widest(inkjet)} wide",
        }
        yield Listed(inkjet.name, inkjet.title, takes, inkjet.channels)


_L1800 = {"format": "epson", "model": "escp2-l1800"}
DRIVER = Format(
    "Epson (ESC/P2)",
    "prn",
    "application/vnd.epson.escp2",
    Holds.JOB,
    "epson:EpsonWriter",
    EpsonOptions,
    copies="repeated",
    completed=_completed,
    catalogue=_catalogue,
    bits=(1, 2),
    conflicts=_conflicts,
    require_fit=_require_fit,
    machine="inkjet",
    models={
        "epson-dtf": Model(
            "Transfer printer (DTF), with white",
            "Epson converted for transfers: CMYK and choked white, mirrored, with white where the light inks were",
            {
                **_L1800,
                "channels": _EXAMPLE,
                "inks": "CMYK",
                "white": "alpha",
                "choke": "0.2mm",
                "alpha_dots": 35,
                "mirror": True,
            },
        ),
        "epson-film": Model(
            "Film printer, with black in every channel",
            "Epson with black in every channel: film positives at 45 lpi, from the smallest drop of each",
            {
                **_L1800,
                "channels": f"{EVERY_CHANNEL}=K",
                "bits": 2,
                "drop_values": [0, 1],
                "oversampling": 1,
                "screen": "am",
                "lpi": 45,
                "angle": 22.5,
                "dot_shape": "ellipse",
            },
        ),
        "epson-photo": Model(
            "Photo printer with six inks",
            "Epson photo printer: six inks with light cyan and magenta, three drop sizes, smooth greys",
            {**_L1800, "inks": "CcMmYK", "black_generation": True, "total_ink_limit": 280},
        ),
    },
    media=("A4", "A3", "13x19in"),
    asked=("model", "channels"),
)
