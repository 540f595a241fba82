"""Keys for labels."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rip_workers.fields.paper import Paper
from rip_workers.fields.rules import FOR_PLATES, Rule
from rip_workers.fields.types import Section, text_schema


class LabelKeys(Section):
    TITLE = "Labels"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    solid_lines: bool = Field(
        False,
        description="Print dark type, bars and line art solid and at their true width; "
        "photographs and tints are still screened.",
    )
    check_barcodes: bool = Field(
        False, description="List the barcodes that read on the plate, and warn of any that read only in the artwork."
    )
    crop: Literal["off", "content", "label", "labels"] = Field(
        "off",
        description="Print only a part of each page: all but its margins, its shipping label, or each of its labels.",
    )
    media: Annotated[Paper, text_schema("4x6in")] | None = Field(
        None,
        description="The plate's width and length, margins included; on a sheet, a roll or tiles, each piece's. "
        "Artwork is centred, and turned or shrunk if it does not fit.",
    )
