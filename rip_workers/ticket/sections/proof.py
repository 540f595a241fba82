"""Keys for the simulated print."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator

from rip_workers.base.colours import Rgb, parse_ticket_colour, to_hex
from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH, Resolution, format_number, parse_length
from rip_workers.fields.inkset import quoted, split_outside_quotes, unquoted
from rip_workers.fields.rules import FOR_PLATES, Conflict, Rule, only_if, only_with, requires
from rip_workers.fields.types import Colour, Number, Section, Whole, text_schema

MAX_CROP_DOTS = 4096


def _ink_colours(value: Any) -> tuple[tuple[str, Rgb], ...]:
    if isinstance(value, str):
        entries = [split_outside_quotes(entry, "=") for entry in split_outside_quotes(value, ",;") if entry]
        if all(len(entry) == 2 and entry[0] for entry in entries):
            return tuple((unquoted(ink), parse_ticket_colour(colour)) for ink, colour in entries)
    elif isinstance(value, dict):
        return tuple((str(ink), parse_ticket_colour(colour)) for ink, colour in value.items())
    raise ValueError(f"{value!r} does not name its inks; write K=#0a142d or C=#00aeef,M=#ec008c")


def _area(value: Any) -> tuple[float, ...]:
    parts = value.split(";" if ";" in value else ",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 4:
        raise ValueError(f"{value!r} is not an area; give left, top, width and height, such as 20mm,30mm,10mm,10mm")
    lengths = tuple(map(parse_length, parts))
    if not all(lengths[2:]):
        raise ValueError("its width and height must be more than 0")
    return lengths


InkColours = Annotated[
    tuple[tuple[str, Rgb], ...],
    PlainValidator(_ink_colours),
    PlainSerializer(lambda inks: ",".join(f"{quoted(ink)}={to_hex(colour)}" for ink, colour in inks) or None),
    text_schema("K=#0a142d"),
]
Area = Annotated[
    tuple[float, ...],
    PlainValidator(_area),
    PlainSerializer(lambda lengths: ",".join(f"{format_number(length)}mm" for length in lengths)),
    text_schema("20mm,30mm,10mm,10mm"),
]


class ProofKeys(Section):
    TITLE = "Proof"
    RULES: ClassVar[tuple[Rule, ...]] = (
        FOR_PLATES,
        only_with("simulate", keyed("there is no proof without {simulate}")),
    )

    simulate: bool = Field(False, description="Write a picture of each page as it will print, made from its plates.")
    proof_size: Whole = Field(2000, ge=16, le=8000, description="Most pixels along the proof's longer side.")
    proof_crop: Annotated[
        Area | None,
        requires(
            lambda ticket: ticket.simulate, keyed("is cut from the simulated print; turn {simulate} on"), "simulate"
        ),
    ] = Field(None, description="Also show this area dot for dot: left, top, width and height on the plate.")
    proof_paper: Annotated[
        Colour, only_if(lambda ticket: not ticket.garment, "the proof shows the garment", "garment")
    ] = Field((255, 255, 255), description="The paper's colour in the proof.")
    proof_inks: InkColours | None = Field(None, description="The colour of each ink's solid in the proof.")
    proof_saturation: Number = Field(
        2.5, ge=0, le=20, description="How fast spread ink darkens the paper where no tone is measured; 0 is no gain."
    )
    proof_grain: Number = Field(0, ge=0, le=50, description="Paper grain in the proof, as a deviation in 255ths.")

    def _proof_conflicts(self, *, dpi: Resolution) -> Iterator[Conflict]:
        """Yields a conflict for a crop that would have too many dots at that resolution."""
        most = MAX_CROP_DOTS / max(dpi) * MM_PER_INCH
        if self.proof_crop and max(self.proof_crop[2:]) > most:
            message = f"is too large; at this dpi each side may be {int(most)}mm at most"
            yield Conflict("proof_crop", message, given=("dpi",))
