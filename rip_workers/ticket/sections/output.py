"""Keys for the files that a job writes."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rip_workers.base.units import Resolution
from rip_workers.fields.inkset import InkSet
from rip_workers.fields.types import Dpi, Names, Section, conflict, text_schema
from rip_workers.ticket.formats import COMPOSITE, FORMATS, Format, format_names

FormatName = Literal[*FORMATS]  # type: ignore[valid-type]
_PLATES, _MESHES = (", ".join(format_names(meshes=meshes)) for meshes in (False, True))
_NEAR_DPI = 0.02  # a head of 12 dots to the millimetre is sold as 300 dpi


def _pairs(names: tuple[str, ...]) -> tuple[str, ...]:
    for pair in names:
        if not re.fullmatch(r"[^=]+=[^=]{1,127}", pair) or not pair.isprintable():
            raise ValueError(f"{pair!r:.80} does not rename a spot; write White=W1")
    return names


Renames = Annotated[Names, AfterValidator(_pairs)]


class OutputKeys(Section):
    TITLE = "Output"

    format: FormatName = Field("tiff", description=f"Plates ({_PLATES}) or meshes ({_MESHES}).")
    dpi: Dpi = Field(Resolution(600, 600), description="Dots per inch; 1200x600 is 1200 across and 600 down.")
    bits: Literal[1, 2, 4, 8] = Field(1, description="Bits per dot, for 2, 4, 16 or 256 levels.")
    compression: Literal["packbits", "lzw", "deflate", "g4", "none"] = Field(
        "packbits", description="TIFF compression; g4 needs 1 bit. BMP is never compressed."
    )
    single_strip: bool = Field(False, description="Write a G4 TIFF as one strip, which some readers need.")
    file_bits: Literal[1, 2, 4, 8] | None = Field(
        None, description="Store the same values in a deeper BMP, such as 2-bit levels in a 4-bit file."
    )
    polarity: Literal["positive", "negative"] = Field(
        "positive", description="positive stores 0 for no ink; negative flips the stored values and the tag or palette."
    )
    composite: bool = Field(
        False, description="Write one TIFF for each page, with all inks and named spot channels, for other software."
    )
    channel_names: Annotated[Renames, text_schema("White=W1")] = Field(
        (), description="Other names for spots in a composite, as the printer's software wants them: White=W1."
    )
    preview: bool = Field(True, description="Write a small PNG of each page.")

    @property
    def file_format(self) -> Format:
        return COMPOSITE if self.composite and self.format == "tiff" else FORMATS[self.format]

    @property
    def makes_meshes(self) -> bool:
        return self.file_format.meshes

    @property
    def stored_bits(self) -> int:
        return self.file_bits or self.bits

    @model_validator(mode="after")
    def _file_fits(self) -> Self:
        if self.stored_bits < self.bits:
            raise conflict("file_bits", f"{self.file_bits} cannot hold {self.bits}-bit levels; raise it or drop it")
        if self.bits not in self.file_format.bits:
            held = " or ".join(map(str, self.file_format.bits))
            raise conflict("bits", f"must be {held} for format {self.format}; change one of the two")
        if self.stored_bits != self.bits and not (self.makes_meshes or "file_bits" in self.file_format.keys):
            raise conflict("file_bits", "needs format bmp; a TIFF holds 2 and 4 bits as they are")
        if self.format == "tiff" and self.compression == "g4" and self.stored_bits != 1:
            raise conflict("compression", f"g4 holds 1 bit, not {self.stored_bits}; use packbits, lzw or deflate")
        if self.single_strip and (self.format, self.compression) != ("tiff", "g4"):
            raise conflict("single_strip", "needs format tiff and compression g4")
        if self.composite and not self.makes_meshes:
            if self.format != "tiff":
                raise conflict("composite", f"is a TIFF, not {self.format}; drop one of the two")
            if self.compression == "g4":
                raise conflict("compression", "g4 cannot hold a composite; use packbits, lzw or deflate")
            if self.polarity == "negative":
                raise conflict("polarity", "is fixed in a composite; drop it, and use negative to swap ink and paper")
        return self

    def _check_language(self, *, inks: InkSet, has_profile: bool, negative: bool) -> None:
        """Refuses what a machine's language cannot hold."""
        row, name = self.file_format, f"format {self.format}"
        if not row.inks:
            return
        if str(inks) not in row.inks:
            raise conflict("inks", f"must be {' or '.join(row.inks)} for {name}; change them, or use format tiff")
        if self.polarity == "negative":
            raise conflict("polarity", f"is fixed by {name}; drop it, and use negative to swap ink and paper")
        if row.head_dpi and not any(all(abs(dpi / head - 1) < _NEAR_DPI for dpi in self.dpi) for head in row.head_dpi):
            heads = " or ".join(map(str, row.head_dpi))
            raise conflict("dpi", f"no printer for {name} has {self.dpi}; give your printer's: {heads}")
        if self.format == "pwg" and any(dpi % 1 for dpi in self.dpi):
            raise conflict("dpi", f"{name} holds whole numbers only; give one that the printer lists, such as 300")
        if not inks.is_grey and self.bits != 8:
            raise conflict("bits", f"must be 8 for colour in {name}; raise it, or use inks K")
        if not inks.is_grey and has_profile:
            raise conflict("output_profile", f"{name} sends sRGB, which the printer separates; drop the profile")
        if not inks.is_grey and negative:
            raise conflict("negative", f"would flood a colour page in {name} with black; drop it, or use inks K")
