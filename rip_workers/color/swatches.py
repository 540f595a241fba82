"""What each ink looks like, and what it is printed on, for previews and proofs."""

from collections.abc import Iterable, Mapping

from rip_workers.base.colours import Rgb
from rip_workers.fields.inkset import LIGHT_OF
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.sections.white import HIGHLIGHT, VARNISH, WHITE

PROCESS_COLOURS = {"C": (0, 174, 239), "M": (236, 0, 140), "Y": (255, 242, 0), "K": (0, 0, 0)}
_IDEAL = {"C": (0, 255, 255), "M": (255, 0, 255), "Y": (255, 255, 0), "K": (0, 0, 0)}  # the plates that carry sRGB
_UNKNOWN_SPOT = (128, 128, 128)
_WHITE, _VARNISH = (255, 255, 255), (205, 228, 240)
_USUAL_GARMENT = (110, 114, 120)  # on which both white and black show
_FULL_OF = {light: full for full, light in LIGHT_OF.items()}


def ink_colour(ink: str, ticket: Ticket, spot_colours: Mapping[str, Rgb]) -> Rgb:
    """Returns the sRGB colour of the ink's solid. A light ink is its full ink faded by their ratio."""
    if ticket.makes_srgb:
        return _IDEAL[ink]
    if ticket.inks.is_own and ink in spot_colours and not ticket.coat_named(ink):
        return spot_colours[ink]
    if covers(ink, ticket):
        return _WHITE
    if ticket.coat_named(ink):
        return _VARNISH
    full = _FULL_OF.get(ink)
    if full:
        red, green, blue = (round(255 - ticket.light_ratio_of(full) * (255 - part)) for part in PROCESS_COLOURS[full])
    else:
        red, green, blue = PROCESS_COLOURS.get(ink) or spot_colours.get(ink, _UNKNOWN_SPOT)
    return red, green, blue


def garment_colour(ticket: Ticket) -> Rgb | None:
    """Returns the colour under the inks, if it is not paper."""
    return ticket.garment or (_USUAL_GARMENT if ticket.white != "off" or ticket.highlight else None)


def covers(ink: str, ticket: Ticket) -> bool:
    """Returns whether the ink is a white that hides the garment, where other inks only filter the light."""
    return bool(garment_colour(ticket)) and ink.casefold() in (WHITE.casefold(), HIGHLIGHT.casefold())


def in_print_order(inks: Iterable[str], ticket: Ticket) -> list[str]:
    """Returns the visible inks from the garment up: white, the colours, then the highlight. Varnish is clear."""
    shown = [ink for ink in inks if ticket.coat_named(ink) != VARNISH]
    return sorted(shown, key=lambda ink: covers(ink, ticket) and (-1 if ink.casefold() == WHITE.casefold() else 1))
