"""The keys that several formats share. They hold only numbers and fixed words, never users' text."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.paper import edge_widths, paper_size
from rip_workers.fields.rules import Conflict, OnPage
from rip_workers.fields.types import Section, Whole, conflict, suggest, text_schema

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


class ModelOption(Options):
    model: Annotated[Annotated[str, text_schema("escp2-l1800")] | None, OnPage("Exact model")] = Field(
        None,
        max_length=64,
        description="The printer's model, which gives its resolutions, margins and drops or labels.",
    )


class DarknessOption(Options):
    darkness: Annotated[Whole | None, OnPage(when_empty=_AS_SET)] = Field(None, description="The head's heat.")


class FinishingOption(Options):
    finishing: Annotated[
        Literal["cut", "tear"] | None, OnPage("After printing", {"cut": "Cut", "tear": "Feed to the tear bar"})
    ] = Field(None, description="Cut after each label or receipt, or feed it to the tear bar.")


class ThermalOptions(FinishingOption, DarknessOption):
    speed: Annotated[Whole | None, OnPage(when_empty=_AS_SET)] = Field(
        None, description="Inches per second, or on a receipt printer a step."
    )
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


def chosen_model(given: object, known: Collection[str], prefix: str) -> str:
    """Returns the known model that a ticket's value names, in any letter case and with or without its `prefix`."""
    listed = keyed("{`rip models`} lists them")
    if not given:
        raise conflict("model", "is needed for this format; " + listed)
    plain = re.sub(r"[\s_]+", "-", str(given).strip().lower())
    for name in (plain, prefix + plain):
        if name in known:
            return name
    unknown = suggest("model", prefix + plain.removeprefix(prefix), known, only_near=True)
    raise conflict("model", f"{unknown} " + listed)


def edge_conflicts(ticket: Any, least: Sequence[float]) -> Iterator[Conflict]:
    """Yields a conflict if the ticket would put work within the edges that the printer cannot reach, in millimetres."""
    given = edge_widths(ticket.unprintable) if ticket.unprintable else (0, 0, 0, 0)
    if any(edge < needed - 0.01 for edge, needed in zip(given, least, strict=True)):
        edges = ", ".join(f"{edge:.2f}mm" for edge in least)
        yield Conflict("unprintable", f"this printer cannot reach {edges}; give no less, or drop it", given=("model",))
