"""What a ticket asks of separation, and what is then chosen for one artwork. Neither needs NumPy."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from rip_workers.base.colours import Rgb
from rip_workers.fields.own_inks import Lab, OwnInk

if TYPE_CHECKING:
    from rip_workers.ticket import Ticket
    from rip_workers.ticket.perink import PerInk


class Separating(NamedTuple):
    inks: tuple[OwnInk, ...]  # without white and varnish that follow the artwork's shape
    wanted: int  # how many are to be proposed, if there are none
    coats: tuple[str, ...]  # those others
    kind: str  # auto, flat or tones
    garment: Rgb | None
    has_underbase: bool
    knockout: float  # its tolerance, or 0
    intent: str
    library: str | None
    calibration: str | None
    linearise: bool
    ink_limit: "PerInk"
    total_ink_limit: float | None

    @classmethod
    def of(cls, ticket: "Ticket") -> "Separating | None":
        if not (ticket.separate and ticket.inks.is_own):
            return None
        return cls(
            inks=tuple(ink for ink in ticket.separate.named if not ticket.coat_named(ink.name)),
            wanted=ticket.separate.wanted,
            coats=tuple(filter(ticket.coat_named, ticket.inks.spots)),
            kind=ticket.separate_as,
            garment=ticket.garment,
            has_underbase=ticket.white != "off",
            knockout=ticket.knockout * ticket.knockout_tolerance,
            intent=ticket.intent,
            library=ticket.spot_colours,
            calibration=ticket.calibration,
            linearise=ticket.linearise,
            ink_limit=ticket.ink_limit,
            total_ink_limit=ticket.total_ink_limit,
        )


class Ink(NamedTuple):
    name: str
    lab: Lab
    opacity: float | None = None  # in percent, if the ticket gives it


@dataclass(frozen=True)
class Chosen:
    """How one artwork is separated. It holds only JSON values, so every worker separates its pages alike."""

    kind: str  # flat or tones
    inks: tuple[Ink, ...]
    palette: tuple[Rgb, ...] = ()  # for flat: the artwork's own colours
    lightness: tuple[float, float] = (0, 100)  # for tones: its darkest and its lightest
    missing: tuple[Rgb, ...] = field(default=(), compare=False)  # its main colours that the inks cannot make

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(ink.name for ink in self.inks)


@dataclass(frozen=True)
class SpotMix:
    """A spot colour that is mixed from the job's inks. The fields are the report's own."""

    name: str
    recipe: dict[str, float]  # in percent, by plate
    made_from: str  # the library's recipe, the library's Lab or the artwork's: recipe, library or artwork
    lab: Lab | None
    printed_lab: Lab | None
    delta_e: float | None

    def shown(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}


def library_key(name: str) -> str:
    """Returns the form in which a library's names are compared. Programs differ in the case and the spaces."""
    return "".join(name.casefold().split())
