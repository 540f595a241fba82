"""Keys for placing artwork on sheets, rolls and tiles, and for cutting it out."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.types import Length, Names, Section, Shift, conflict, suggest, text_schema
from rip_workers.ticket.pieces import Wishes, parse_pieces, pieces_text
from rip_workers.ticket.sections.source import Paper, paper_size

MARKS = ("crop", "registration", "label")
OUTLINE = "outline"
CUT_SUFFIXES = {"svg": "svg", "hpgl": "plt", "dxf": "dxf"}


def _marks(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        return value
    given = {str(name).strip().lower() for name in names} - {"", "none"}
    for name in sorted(given - set(MARKS)):
        raise ValueError(f"{suggest('mark', name, MARKS)} The marks are {', '.join(MARKS)}")
    return tuple(mark for mark in MARKS if mark in given)


Pieces = Annotated[
    Wishes, PlainValidator(parse_pieces), PlainSerializer(pieces_text), text_schema("logo.png=12, 80mm; back.pdf=2")
]


class LayoutKeys(Section):
    TITLE = "Layout"

    sheet: Annotated[Paper, text_schema("210x297mm")] | None = Field(
        None, description="Place the copies on sheets of this size, such as A4 or 320x450mm."
    )
    roll: Annotated[Length, text_schema("560mm")] | None = Field(
        None, gt=0, description="Place the copies on the shortest length of a roll of this width."
    )
    roll_length: Annotated[Length, text_schema("2m")] | None = Field(
        None, gt=0, description="Start a new page rather than use more of the roll than this."
    )
    gang: bool = Field(False, description="Pack several files, or a folder or zip of them, together as one job.")
    pieces: Pieces = Field(
        (),
        validate_default=False,
        description="In a gang, each file's count and its width, or x and its height: a.png=12, 80mm; b.pdf=2, x30cm.",
    )
    margin: Annotated[Length, text_schema("5mm")] = Field(0, description="Keep this much of each edge free of artwork.")
    gap: Annotated[Length, text_schema("3mm")] = Field(
        3.0, validate_default=False, description="The space between pieces on a sheet or roll."
    )
    bleed: Annotated[Length, text_schema("3mm")] = Field(
        0, le=100, description="Print this far beyond the trim: a PDF's own bleed, or else the edge carried on."
    )
    turn_pieces: bool = Field(True, description="Turn pieces by a quarter where more then fit.")
    tile: Annotated[Paper, text_schema("200x200mm")] | None = Field(
        None, description="Split work that is larger than the medium into pages of at most this size."
    )
    overlap: Annotated[Length, text_schema("20mm")] = Field(0, description="How much neighbouring tiles share.")
    marks: Annotated[tuple[str, ...], BeforeValidator(_marks), text_schema("crop,registration,label")] = Field(
        (), description="Any of crop, registration and label. They print on every plate, and widen the margin."
    )
    cut: Annotated[Names, text_schema("CutContour")] = Field(
        (),
        description="Write cut paths: the name of a spot colour or layer, which then does not print, "
        "or outline to trace the artwork.",
    )
    cut_offset: Annotated[Shift, text_schema("2mm")] = Field(
        0, ge=-100, le=100, description="Cut this far outside the path or the artwork; negative cuts inside."
    )
    cut_format: Literal["svg", "hpgl", "dxf"] = Field(
        "svg", description="The cut file's format; hpgl is written as .plt."
    )

    @property
    def is_packed(self) -> bool:
        return bool(self.sheet or self.roll)

    @property
    def cut_names(self) -> tuple[str, ...]:
        """The spots and layers that hold cut paths."""
        return tuple(name for name in self.cut if name.lower() != OUTLINE)

    @property
    def cuts_outline(self) -> bool:
        return len(self.cut_names) < len(self.cut)

    @model_validator(mode="after")
    def _one_medium(self) -> Self:
        if len(media := [key for key in ("sheet", "roll", "tile") if getattr(self, key)]) > 1:
            raise conflict(media[1], f"cannot go with {media[0]}, which is the medium already; keep one of the two")
        if self.gang and not self.is_packed:
            raise conflict("gang", "needs a medium; give roll, such as 560mm, or sheet, such as A3")
        if self.tile and self.overlap >= min(paper_size(self.tile)):
            raise conflict("overlap", f"must be less than the tile, which is {self.tile}")
        if self.bleed and self.cuts_outline:
            raise conflict(
                "bleed", keyed("would be traced as artwork; drop it, and cut inside with a negative {cut_offset}")
            )
        return self
