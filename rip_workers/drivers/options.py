"""The keys that several formats share. They hold only numbers and fixed words, never users' text."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from rip_workers.fields.paper import paper_size
from rip_workers.fields.rules import OnPage
from rip_workers.fields.types import Section, Whole, text_schema

_AS_SET = "as the printer is set"

# What the preset of every thermal printer has: solid bars and type, and tints lightened for the spread of heat.
THERMAL_SCREEN: dict[str, Any] = {
    "screen": "floyd-steinberg",
    "serpentine": True,
    "random_weights": 40,
    "gamma": 1.3,
    "solid_lines": True,
    "check_barcodes": True,
}
LABEL_SIZES = ("4x6in", "100x150mm", "100x50mm", "57x32mm")


class Options(Section):
    """The base of every format's own keys."""

    TITLE = "Machine"


class ThermalOptions(Options):
    darkness: Annotated[Whole | None, OnPage(when_empty=_AS_SET)] = Field(None, description="The head's heat.")
    speed: Annotated[Whole | None, OnPage(when_empty=_AS_SET)] = Field(
        None, description="Inches per second, or on a receipt printer a step."
    )
    finishing: Annotated[
        Literal["cut", "tear"] | None, OnPage("After printing", {"cut": "Cut", "tear": "Feed to the tear bar"})
    ] = Field(None, description="Cut after each label or receipt, or feed it to the tear bar.")
    head_dots: Annotated[Whole | None, OnPage("Dots across the head")] = Field(
        None, ge=8, le=32000, description="Dots across the print head; a wider page is refused."
    )


class LabelOptions(ThermalOptions):
    tracking: Annotated[
        Literal["gap", "mark", "continuous"] | None,
        OnPage("Between labels", {"gap": "A gap", "mark": "A black mark", "continuous": "Nothing"}),
    ] = Field(None, description="How the printer finds the next label: by a gap, by a black mark, or not at all.")


class BedOptions(Options):
    bed: Annotated[Annotated[str, text_schema("400x400mm")] | None, OnPage("Bed size", when_empty="no limit")] = Field(
        None, description="The machine's reach in X and Y. More is refused for a laser, and warned of for a relief."
    )

    @field_validator("bed")
    @classmethod
    def _bed_is_a_size(cls, bed: str | None) -> str | None:
        try:
            if bed is not None:
                paper_size(bed)
        except ValueError:
            raise ValueError(f"{bed!r} is not a size; give X and Y with a unit, such as 400x400mm") from None
        return bed
