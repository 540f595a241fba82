"""Keys for printing with inks of one's own, for trapping, and for named colours."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator

from rip_workers.base.colours import parse_colour
from rip_workers.base.messages import keyed
from rip_workers.fields.own_inks import OwnInks, parse_own_inks
from rip_workers.fields.rules import FOR_PLATES, Conflict, GivesWay, Rule, only_if, only_with
from rip_workers.fields.types import File, Length, Section, text_schema
from rip_workers.ticket.perink import AS_TEXT
from rip_workers.ticket.sections.white import NEEDS_A_PLATE

_MOST_TRAP = 3  # mm


def _has_several_inks(ticket: Any) -> bool:
    inks = ticket.inks_without_coats
    return not ticket.makes_srgb and (inks.all_spots or len(inks.process) + len(inks.spots) > 1)


_FOR_SEVERAL_INKS = only_if(_has_several_inks, "the job does not have several inks of its own", "inks")
_FOR_MIXED_COLOURS = only_if(
    lambda ticket: ticket.mixes_colours,
    keyed("it is for CMYK plates, and for {separate}"),
    *("inks", "separate"),
)


class SeparatingKeys(Section):
    TITLE = "Your own inks"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    separate: Annotated[
        Annotated[OwnInks, PlainValidator(parse_own_inks), AS_TEXT, text_schema("Sun=#ffc72c,Navy=#002f6c")] | None,
        NEEDS_A_PLATE,
        GivesWay(to="inks"),
    ] = Field(
        None,
        description="Separate any artwork into these inks, in their order of printing; or into so many proposed ones.",
    )
    separate_as: Annotated[Literal["auto", "flat", "tones"], only_with("separate")] = Field(
        "auto", description="flat gives each area one solid ink, and tones mixes them; auto goes by the artwork."
    )
    trap: Annotated[Length, text_schema("0.2mm"), _FOR_SEVERAL_INKS] = Field(
        0, le=_MOST_TRAP, description="Spread the lighter ink this far under the darker, where they meet."
    )
    spot_colours: Annotated[File, _FOR_MIXED_COLOURS] = Field(
        None, description="A library of named colours, with their Lab or their recipe: CSV, ASE or CxF."
    )

    def _separating_conflicts(self, *, coats: tuple[str, ...], has_calibration: bool) -> Iterator[Conflict]:
        named = self.separate.named if self.separate else ()
        colours = [ink for ink in named if ink.name.casefold() not in map(str.casefold, coats)]
        if named and not colours:
            message = keyed("names only {}, which follows the artwork's shape; add a colour", named[0].name)
            yield Conflict("separate", message, against=("white", "varnish", "highlight"))
        for ink in colours:
            if not (ink.rgb or ink.lab or self.spot_colours or has_calibration or _is_css_colour(ink.name)):
                message = keyed("{!r} has no colour; write {}=#002f6c, or give {spot_colours}", ink.name, ink.name)
                yield Conflict("separate", message, given=("spot_colours", "calibration"))


def _is_css_colour(name: str) -> bool:
    try:
        return name.isalpha() and bool(parse_colour(name))
    except ValueError:
        return False
