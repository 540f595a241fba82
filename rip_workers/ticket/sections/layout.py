"""Keys for placing artwork on sheets, rolls and tiles, and for cutting it out."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from rip_workers.base.messages import Text, key_message, keyed
from rip_workers.fields.cutters import CUTTERS
from rip_workers.fields.paper import Edges, Paper, Stock, paper_size
from rip_workers.fields.rules import FOR_PLATES, Conflict, ForOneJob, Rule, excludes, only_if, only_with, requires
from rip_workers.fields.types import Length, Names, Section, Shift, suggest, text_schema
from rip_workers.ticket.pieces import PieceCounts, PieceRequests, counts_text, parse_counts, parse_pieces, pieces_text

MARKS = ("crop", "registration", "label", "caption", *CUTTERS)
MARKS_ZONE, LABEL_ZONE = 8, 5  # mm
OUTLINE = "outline"
CUT_SUFFIXES = {"svg": "svg", "hpgl": "plt", "dxf": "dxf"}


def _marks(value: Any) -> Any:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        return value
    given = {str(name).strip().lower() for name in names} - {"", "none"}
    for name in sorted(given - set(MARKS)):
        raise ValueError(f"{suggest('mark', name, MARKS)} The marks are {', '.join(MARKS)}")
    if len(given & set(CUTTERS)) > 1:
        raise ValueError("a sheet can carry the marks of only one cutter; keep one")
    return tuple(mark for mark in MARKS if mark in given)


Pieces = Annotated[
    PieceRequests,
    PlainValidator(parse_pieces),
    PlainSerializer(pieces_text),
    text_schema("logo.png=12, 80mm; back.pdf=2"),
]
Only = Annotated[PieceCounts, PlainValidator(parse_counts), PlainSerializer(counts_text), text_schema("3,5x12")]


def _is_the_medium(key: str) -> Text:
    return keyed("cannot go with {}, which is the medium already; keep one of the two", key_message(key))


_FOR_PACKING = only_if(lambda ticket: ticket.is_packed, keyed("there is no {sheet} or {roll}"), "sheet", "roll")
_NEEDS_A_MEDIUM = requires(
    lambda ticket: ticket.is_packed,
    keyed("needs a medium; give {roll}, such as 560mm, or {sheet}, such as A3"),
    "sheet",
    "roll",
)


class LayoutKeys(Section):
    TITLE = "Layout"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    sheet: Annotated[Paper, text_schema("210x297mm")] | None = Field(
        None, description="Place the copies on sheets of this size, such as A4 or 320x450mm."
    )
    roll: Annotated[Annotated[Length, text_schema("560mm")] | None, excludes("sheet", _is_the_medium("sheet"))] = Field(
        None, gt=0, description="Place the copies on the shortest length of a roll of this width."
    )
    roll_length: Annotated[Annotated[Length, text_schema("2m")] | None, only_with("roll")] = Field(
        None, gt=0, description="Start a new page rather than use more of the roll than this."
    )
    gang: Annotated[bool, _NEEDS_A_MEDIUM] = Field(
        False, description="Pack several files, or a folder or zip of them, together as one job."
    )
    pieces: Annotated[Pieces, only_with("gang"), ForOneJob()] = Field(
        (),
        validate_default=False,
        description="In a gang, each file's count and its width, or x and its height: a.png=12, 80mm; b.pdf=2, x30cm. "
        "Add 300ppi or clear-ground for one file, and name it again for another size.",
    )
    only: Annotated[Only, _FOR_PACKING, ForOneJob()] = Field(
        (),
        validate_default=False,
        description="Place only these pieces, by their numbers in the report, each with its count: 3,5x12.",
    )
    margin: Annotated[Length, text_schema("5mm")] = Field(0, description="Keep this much of each edge free of artwork.")
    stock: Annotated[Stock, text_schema("A4")] | None = Field(
        None,
        description="The printer's paper, or its roll's width, such as 62mm. Every page gets this size, and smaller "
        "media, sheets or tiles are centred on it.",
    )
    unprintable: Annotated[Edges, text_schema("4mm")] | None = Field(
        None,
        description="The edge that the printer cannot reach: one length, or left, top, right and bottom. "
        "Artwork and marks stay within it.",
    )
    gap: Annotated[Length, text_schema("3mm"), _FOR_PACKING] = Field(
        3.0, validate_default=False, description="The space between pieces on a sheet or roll."
    )
    bleed: Annotated[Length, text_schema("3mm")] = Field(
        0, le=100, description="Print this far beyond the trim: a PDF's own bleed, or else the edge carried on."
    )
    turn_pieces: Annotated[bool, _FOR_PACKING] = Field(
        True, description="Turn pieces by a quarter where more then fit."
    )
    nest: Annotated[bool, _FOR_PACKING] = Field(
        False, description="Pack pieces by their outlines, and not by their boxes. It takes some seconds more."
    )
    tile: Annotated[
        Annotated[Paper, text_schema("200x200mm")] | None,
        excludes("sheet", _is_the_medium("sheet")),
        excludes("roll", _is_the_medium("roll")),
    ] = Field(None, description="Split work that is larger than the medium into pages of at most this size.")
    overlap: Annotated[Length, text_schema("20mm"), only_with("tile")] = Field(
        0, description="How much neighbouring tiles share."
    )
    marks: Annotated[tuple[str, ...], BeforeValidator(_marks), text_schema("crop,registration,label")] = Field(
        (),
        description="Any of crop, registration and label, on every plate; and in black caption, which names each "
        "piece's order, or for a cutter silhouette, graphtec or summa. They widen the margin.",
    )
    cut: Annotated[Names, text_schema("CutContour")] = Field(
        (),
        description="Write cut paths: the name of a spot colour or layer, which then does not print, "
        "or outline to trace the artwork.",
    )
    cut_offset: Annotated[Shift, text_schema("2mm"), only_with("cut")] = Field(
        0, ge=-100, le=100, description="Cut this far outside the path or the artwork; negative cuts inside."
    )
    cut_format: Annotated[Literal["svg", "hpgl", "dxf"], only_with("cut")] = Field(
        "svg", description="The cut file's format; hpgl is written as .plt."
    )
    cut_rotate: Annotated[Literal[0, 90, 180, 270] | None, only_with("cut")] = Field(
        None, description="Turn the cut file clockwise. 90 puts X along the feed, as a roll cutter has it."
    )

    @property
    def is_packed(self) -> bool:
        return bool(self.sheet or self.roll)

    @property
    def marks_zone(self) -> float:
        """The millimetres that crop marks and registration marks take round the artwork."""
        return MARKS_ZONE if {"crop", "registration"} & set(self.marks) else 0

    @property
    def cutter_marks(self) -> str | None:
        return next((mark for mark in self.marks if mark in CUTTERS), None)

    @property
    def marks_zones(self) -> tuple[float, ...]:
        """The millimetres that all marks take left of the artwork, above it, right of it and below it."""
        lines = ("label" in self.marks) + ("caption" in self.marks and not self.is_packed)
        zones = 3 * [self.marks_zone] + [self.marks_zone + LABEL_ZONE * lines]
        clear = CUTTERS[self.cutter_marks].clear if self.cutter_marks else (0, 0)
        return tuple(zone + more for zone, more in zip(zones, 2 * clear, strict=True))

    @property
    def cuts_from_marks(self) -> bool:
        """Whether the cut file is in the frame of a roll cutter that has found the marks."""
        return self.cut_format == "hpgl" and bool(self.cutter_marks and CUTTERS[self.cutter_marks].feeds_along_x)

    @property
    def cut_turn(self) -> int:
        return 90 * self.cuts_from_marks if self.cut_rotate is None else self.cut_rotate

    @property
    def cut_names(self) -> tuple[str, ...]:
        """The spots and layers that hold cut paths."""
        return tuple(name for name in self.cut if name.lower() != OUTLINE)

    @property
    def cuts_outline(self) -> bool:
        return len(self.cut_names) < len(self.cut)

    def _layout_conflicts(self) -> Iterator[Conflict]:
        if self.tile and self.overlap >= min(paper_size(self.tile)):
            yield Conflict("overlap", f"must be less than the tile, which is {self.tile}", against=("tile",))
        if self.bleed and self.cuts_outline:
            message = keyed("would be traced as artwork; drop it, and cut inside with a negative {cut_offset}")
            yield Conflict("bleed", message, against=("cut",))
        if self.cut and self.cutter_marks and self.cut_format == "hpgl" and not self.cuts_from_marks:
            message = keyed("hpgl cannot hold the {marks} for {}; use svg or dxf", self.cutter_marks)
            yield Conflict("cut_format", message, against=("marks",), given=("cut",))
        if self.cut and self.cuts_from_marks and self.cut_turn in (0, 180):
            message = keyed("must be 90 or 270 with these {marks}, since their cutter has X along the feed; drop it")
            yield Conflict("cut_rotate", message, given=("marks", "cut_format", "cut"))
