"""What each ink looks like on white paper, for previews and proofs."""

from collections.abc import Mapping

from rip_workers.base.colours import Rgb
from rip_workers.ticket.inkset import LIGHT_OF
from rip_workers.ticket.model import Ticket

_PROCESS = {"C": (0, 174, 239), "M": (236, 0, 140), "Y": (255, 242, 0), "K": (0, 0, 0)}
_IDEAL = {"C": (0, 255, 255), "M": (255, 0, 255), "Y": (255, 255, 0), "K": (0, 0, 0)}  # the plates that carry sRGB
_UNKNOWN_SPOT = (128, 128, 128)
_FULL_OF = {light: full for full, light in LIGHT_OF.items()}


def ink_colour(ink: str, ticket: Ticket, spot_colours: Mapping[str, Rgb]) -> Rgb:
    """The sRGB colour of the ink's solid. A light ink is its full ink faded by their ratio."""
    if ticket.makes_srgb:
        return _IDEAL[ink]
    if full := _FULL_OF.get(ink):
        red, green, blue = (round(255 - ticket.light_ratio_of(full) * (255 - part)) for part in _PROCESS[full])
    else:
        red, green, blue = _PROCESS.get(ink) or spot_colours.get(ink, _UNKNOWN_SPOT)
    return red, green, blue
