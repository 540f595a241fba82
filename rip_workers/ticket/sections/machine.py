"""Keys for a machine that takes its own language. They hold only numbers and fixed words, never users' text."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.types import Length, Number, Percent, Section, Shift, Whole, conflict, text_schema
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.pieces import MOST_COPIES
from rip_workers.ticket.sections.source import paper_size

_SCALES = {
    "darkness": {"zpl": (0, 30), "tspl": (0, 15), "escpos": (-6, 6)},
    "speed": {"zpl": (1, 14), "tspl": (1, 18), "escpos": (1, 13)},
}


class MachineKeys(Section):
    TITLE = "Machine"

    copies: Whole = Field(
        1, ge=1, le=MOST_COPIES, description="How many of each page to print, or to place on the sheet or roll."
    )
    darkness: Whole | None = Field(
        None, description="The head's heat: 0 to 30 for zpl, 0 to 15 for tspl, -6 to 6 for escpos."
    )
    speed: Whole | None = Field(
        None, description="Inches per second for zpl (1 to 14) and tspl (1 to 18); a step from 1 to 13 for escpos."
    )
    tracking: Literal["gap", "mark", "continuous"] | None = Field(
        None, description="How the printer finds the next label: by a gap, by a black mark, or not at all."
    )
    tracking_length: Length | None = Field(
        None, gt=0, le=25.4, description="For tspl: the length of the gap or the mark (usually 3mm)."
    )
    finishing: Literal["cut", "tear"] | None = Field(
        None, description="Cut after each label or receipt, or feed it to the tear bar."
    )
    head_dots: Whole | None = Field(
        None, ge=8, le=32000, description="Dots across the print head; a wider page is refused."
    )
    zpl_encoding: Literal["z64", "hex"] = Field("z64", description="z64 is smaller; old firmware needs hex.")
    sides: Literal["one-sided", "two-sided-long-edge", "two-sided-short-edge"] = Field(
        "one-sided", description="For pwg: print on both sides, to be turned over this edge."
    )
    bed: Annotated[str, text_schema("400x400mm")] | None = Field(
        None, description="The machine's reach in X and Y. More is refused for a laser, and warned of for a relief."
    )
    power: Percent = Field(100, gt=0, le=100, description="The laser's power, in percent, at the highest stored value.")
    full_power: Whole = Field(1000, ge=100, le=100_000, description="The S value for full power: GRBL's $30.")
    feed: Whole = Field(3000, ge=1, le=200_000, description="The laser's speed while it burns, in mm per minute.")
    overscan: Length = Field(
        3.0, validate_default=False, le=100, description="The run-up, with the beam off, at each end of a row."
    )
    two_way: bool = Field(True, description="Burn on the way back too.")
    two_way_offset: Shift = Field(
        0, ge=-5, le=5, description="Move the rows that run leftward to the right by this, or left if negative."
    )
    travel_feed: Whole = Field(
        6000, ge=1, le=200_000, description="For the time estimate: the laser's top speed in mm per minute, or $110."
    )
    acceleration: Number = Field(
        500, ge=1, le=100_000, description="For the time estimate: mm per second squared, or $120."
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

    def _check_machine(self, *, format: str, copies: int) -> None:
        """Refuses values that this format cannot send. A key that it does not take at all only gets a warning."""
        for key, scales in _SCALES.items():
            if format in scales and (value := getattr(self, key)) is not None:
                least, most = scales[format]
                if not least <= value <= most:
                    raise conflict(key, f"{value} is out of range for format {format}; give {least} to {most}")
        keys = FORMATS[format].keys
        if "tracking_length" in keys and self.tracking_length and self.tracking not in ("gap", "mark"):
            raise conflict("tracking_length", "is the length of a gap or a mark; set tracking to one of them")
        if "sides" in keys and self.sides != "one-sided" and copies > 1:
            raise conflict("copies", "two-sided copies could share a sheet; print one at a time, or one-sided")
        if "two_way" in keys and self.two_way_offset and not self.two_way:
            raise conflict("two_way_offset", keyed("no row runs leftward; turn {two_way} on, or set this to 0"))
