"""Keys for white ink and varnish, and for the garment under them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rip_workers.base.units import Resolution
from rip_workers.fields.types import Colour, Length, Number, Percent, Section, Shift, conflict, text_schema
from rip_workers.ticket.sections.screen import require_ruling

WHITE, VARNISH, HIGHLIGHT = "White", "Varnish", "Highlight"
KNOCKOUT_TOLERANCE = 10.0
THINNEST = 0.4  # mm
_MOST_CHOKE = 5  # mm
Coat = Literal["off", "alpha", "flood"]


class WhiteKeys(Section):
    TITLE = "White and varnish"

    white: Coat = Field(
        "off",
        description="Make a plate White: alpha under all that is painted, flood over the whole page. "
        "A spot named White in the artwork takes precedence.",
    )
    choke: Annotated[Shift, text_schema("0.2mm")] = Field(
        0, ge=-_MOST_CHOKE, le=_MOST_CHOKE, description="Pull white back from the edge of colour; negative spreads it."
    )
    white_amount: Percent = Field(100, gt=0, le=100, description="How much white to lay down, in percent.")
    highlight: bool = Field(False, description="Also make a plate Highlight, of the white that has no colour on it.")
    varnish: Coat = Field("off", description="Make a plate Varnish, in the same ways as white.")
    varnish_choke: Shift | None = Field(
        None, ge=-_MOST_CHOKE, le=_MOST_CHOKE, description="The varnish's choke, if it is not that of the white."
    )
    varnish_amount: Percent = Field(100, gt=0, le=100, description="How much varnish to lay down, in percent.")
    garment: Annotated[Colour, text_schema("#1d2951")] | None = Field(
        None, description="The colour of the garment or other material, for previews, proofs and knockout."
    )
    knockout: bool = Field(False, description="Print nothing where the artwork has the garment's colour.")
    knockout_tolerance: Number = Field(
        KNOCKOUT_TOLERANCE, ge=1, le=60, description="How far a colour may be from the garment's, as delta E."
    )
    alpha_dots: Number | None = Field(
        None, gt=0, description="Turn soft transparency into solid dots, at this many lines per inch, such as 35."
    )
    thinnest: Length | None = Field(
        None, le=5, description="With white alpha, warn of details thinner than this (usually 0.4mm); 0 is never."
    )

    @property
    def coats(self) -> dict[str, str]:
        """The plates that are made from the artwork's shape, each with `alpha` or `flood`."""
        modes = {WHITE: self.white, HIGHLIGHT: "alpha" if self.highlight else "off", VARNISH: self.varnish}
        return {name: mode for name, mode in modes.items() if mode != "off"}

    @property
    def needs_opacity(self) -> bool:
        return "alpha" in self.coats.values() or self.knockout or self.alpha_dots is not None

    def coat_named(self, ink: str) -> str | None:
        """Returns the coat that an ink is, in whatever letter case the ticket spells it."""
        return next((coat for coat in self.coats if coat.casefold() == ink.casefold()), None)

    @property
    def has_white_keys(self) -> bool:
        return bool(self.coats) or self.needs_opacity

    def choke_of(self, coat: str) -> float:
        return self.varnish_choke if coat == VARNISH and self.varnish_choke is not None else self.choke

    @model_validator(mode="after")
    def _white_has_what_it_needs(self) -> Self:
        if self.knockout and self.garment is None:
            raise conflict("knockout", "needs the garment's colour; give garment, such as black or #1d2951")
        if self.knockout and self.white == "flood":
            raise conflict("knockout", "would show the flood of white, not the garment; use white alpha")
        return self

    def _check_alpha_dots(self, *, dpi: Resolution) -> None:
        if self.alpha_dots:
            require_ruling("alpha_dots", self.alpha_dots, dpi)
