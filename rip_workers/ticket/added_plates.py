"""The plates that other keys than `inks` ask for. They join the inks, so that every key can name them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.fields.inkset import InkSet, parse_inks
from rip_workers.fields.own_inks import parse_own_inks
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.sections.white import HIGHLIGHT, VARNISH, WHITE

_OFF = ("off", "false", "no", "f", "n", "0")


def with_added_plates(values: dict[str, Any]) -> dict[str, Any]:
    """Returns the values with the inks of `separate` in place of `inks`, and with white and varnish among them."""
    asked = {WHITE: values.get("white"), HIGHLIGHT: values.get("highlight"), VARNISH: values.get("varnish")}
    coats = [name for name, value in asked.items() if value and str(value).lower() not in _OFF]
    is_separated = values.get("separate") is not None
    if not (coats or is_separated) or FORMATS.get(str(values.get("format")), FORMATS["tiff"]).meshes:
        return values
    try:
        inks = parse_inks(values.get("inks", InkSet()))
        if is_separated:
            own = parse_own_inks(values["separate"])
            names = (ink.name for ink in own.named if ink.name.casefold() not in map(str.casefold, coats))
            inks = InkSet((), tuple(names), all_spots=bool(own.wanted), is_own=True)
    except ValueError:  # the key's own check says why
        return values
    added = [name for name in coats if name.casefold() not in map(str.casefold, inks.spots)]
    return values | {"inks": inks._replace(spots=(*inks.spots, *added))}


def displaced_inks(ticket: Any, given: Mapping[str, Any]) -> Iterator[Notice]:
    """Yields a notice if `separate` has taken the place of other inks that were given."""
    with suppress(ValueError):
        inks = parse_inks(given.get("inks", InkSet()))
        if ticket.inks.is_own and not (inks.is_grey or inks.is_own):
            yield Notice("displaced", keyed("{inks} {} is left out, since {separate} names the plates", str(inks)))
