"""Keys for white ink and varnish, and for the garment under them."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution
from rip_workers.fields.rules import FOR_PLATES, Conflict, Rule, excludes, only_if, only_with, requires
from rip_workers.fields.types import Colour, Length, Number, Percent, Section, Shift, text_schema
from rip_workers.ticket.sections.screen import ruling_conflicts

WHITE, VARNISH, HIGHLIGHT = "White", "Varnish", "Highlight"
KNOCKOUT_TOLERANCE = 10.0
THINNEST = 0.4  # mm
_MOST_CHOKE = 5  # mm
Coat = Literal["off", "alpha", "flood"]


def _why_no_plate(ticket: Any, _: str) -> str | None:
    if ticket.file_format.inks:
        return f"needs a plate of its own, which format {ticket.format} lacks; use format tiff"
    return None


def _has_coat_to_choke(ticket: Any) -> bool:
    return ticket.white != "off" or (ticket.varnish != "off" and ticket.varnish_choke is None)


NEEDS_A_PLATE = Rule(_why_no_plate, ("format",), otherwise="refused")
_FOR_A_COAT = only_if(_has_coat_to_choke, keyed("{white} is off"), "white", "varnish", "varnish_choke")
_FOR_VARNISH = only_with("varnish", keyed("{varnish} is off"))
_FOR_WHITE_ALPHA = only_if(lambda ticket: ticket.white == "alpha", keyed("it is for {white} alpha"), "white")
_NEEDS_GARMENT = requires(
    lambda ticket: ticket.garment,
    keyed("needs the garment's colour; give {garment}, such as black or #1d2951"),
    "garment",
)
_NOT_ON_A_FLOOD = excludes(
    "white", keyed("would show the flood of white, not the garment; use {white} alpha"), value="flood"
)


class WhiteKeys(Section):
    TITLE = "White and varnish"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    white: Annotated[Coat, NEEDS_A_PLATE] = Field(
        "off",
        description="Make a plate White: alpha under all that is painted, flood over the whole page. "
        "A spot named White in the artwork takes precedence.",
    )
    choke: Annotated[Shift, text_schema("0.2mm"), _FOR_A_COAT] = Field(
        0, ge=-_MOST_CHOKE, le=_MOST_CHOKE, description="Pull white back from the edge of colour; negative spreads it."
    )
    white_amount: Annotated[Percent, only_with("white", keyed("{white} is off"))] = Field(
        100, gt=0, le=100, description="How much white to lay down, in percent."
    )
    highlight: Annotated[bool, NEEDS_A_PLATE] = Field(
        False, description="Also make a plate Highlight, of the white that has no colour on it."
    )
    varnish: Annotated[Coat, NEEDS_A_PLATE] = Field(
        "off", description="Make a plate Varnish, in the same ways as white."
    )
    varnish_choke: Annotated[Shift | None, _FOR_VARNISH] = Field(
        None, ge=-_MOST_CHOKE, le=_MOST_CHOKE, description="The varnish's choke, if it is not that of the white."
    )
    varnish_amount: Annotated[Percent, _FOR_VARNISH] = Field(
        100, gt=0, le=100, description="How much varnish to lay down, in percent."
    )
    garment: Annotated[Colour, text_schema("#1d2951")] | None = Field(
        None, description="The colour of the garment or other material, for previews, proofs and knockout."
    )
    knockout: Annotated[bool, _NEEDS_GARMENT, _NOT_ON_A_FLOOD] = Field(
        False, description="Print nothing where the artwork has the garment's colour."
    )
    knockout_tolerance: Annotated[Number, only_with("knockout", keyed("{knockout} is off"))] = Field(
        KNOCKOUT_TOLERANCE, ge=1, le=60, description="How far a colour may be from the garment's, as delta E."
    )
    alpha_dots: Number | None = Field(
        None, gt=0, description="Turn soft transparency into solid dots, at this many lines per inch, such as 35."
    )
    thinnest: Annotated[Length | None, _FOR_WHITE_ALPHA] = Field(
        None, le=5, description="With white alpha, warn of details thinner than this (usually 0.4mm); 0 is never."
    )

    @property
    def coats(self) -> dict[str, str]:
        """The plates that are made from the artwork's shape, each with `alpha` or `flood`."""
        modes = {WHITE: self.white, HIGHLIGHT: "alpha" if self.highlight else "off", VARNISH: self.varnish}
        return {name: mode for name, mode in modes.items() if mode != "off"}

    def coat_named(self, ink: str) -> str | None:
        """Returns the coat that an ink is, in whatever letter case the ticket spells it."""
        return next((coat for coat in self.coats if coat.casefold() == ink.casefold()), None)

    @property
    def thinnest_checked(self) -> float:
        """The millimetres below which a detail is warned of, or 0 for no check."""
        thinnest = THINNEST if self.thinnest is None else self.thinnest
        return max(thinnest, 2 * self.choke) if thinnest and self.white == "alpha" else 0

    def amount_of(self, coat: str) -> float:
        return {WHITE: self.white_amount, VARNISH: self.varnish_amount}.get(coat, 100)

    def choke_of(self, coat: str) -> float:
        return self.varnish_choke if coat == VARNISH and self.varnish_choke is not None else self.choke

    def _white_conflicts(self, *, dpi: Resolution) -> Iterator[Conflict]:
        if self.alpha_dots:
            yield from ruling_conflicts("alpha_dots", self.alpha_dots, dpi)
