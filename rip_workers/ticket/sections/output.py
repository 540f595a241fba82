"""Keys for the files that a job writes."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution
from rip_workers.drivers.format import Format
from rip_workers.fields.inkset import CMYK, InkSet
from rip_workers.fields.rules import (
    FOR_PLATES,
    Conflict,
    excludes,
    for_formats,
    only_with,
    requires,
)
from rip_workers.fields.types import Dpi, Names, Section, text_schema
from rip_workers.ticket.formats import COMPOSITES, FORMATS, format_names

FormatName = Literal[*FORMATS]  # type: ignore[valid-type]
_PLATES, _MESHES = (", ".join(format_names(meshes=meshes)) for meshes in (False, True))
_USE_NEGATIVE = keyed("drop it, and use {negative} to swap ink and paper")
_NEAR_DPI = 0.02  # a head of 12 dots to the millimetre is sold as 300 dpi


def _pairs(names: tuple[str, ...]) -> tuple[str, ...]:
    for pair in names:
        if not re.fullmatch(r"[^=]+=[^=]{1,127}", pair) or not pair.isprintable():
            raise ValueError(f"{pair!r:.80} does not rename a spot; write White=W1")
    return names


Renames = Annotated[Names, AfterValidator(_pairs)]


_NEEDS_G4 = requires(
    lambda ticket: (ticket.format, ticket.compression) == ("tiff", "g4"),
    keyed("needs {format} tiff and {compression} g4"),
    "format",
    "compression",
)

_NOT_TWO_SIDED = excludes("sides", keyed("would put pages on the wrong side; drop it, or {sides}"))


class OutputKeys(Section):
    TITLE = "Output"

    format: FormatName = Field("tiff", description=f"Plates ({_PLATES}) or meshes ({_MESHES}).")
    dpi: Annotated[Dpi, FOR_PLATES] = Field(
        Resolution(600, 600), description="Dots per inch; 1200x600 is 1200 across and 600 down."
    )
    bits: Annotated[Literal[1, 2, 4, 8], FOR_PLATES] = Field(1, description="Bits per dot, for 2, 4, 16 or 256 levels.")
    compression: Annotated[Literal["packbits", "lzw", "deflate", "g4", "none"], FOR_PLATES, for_formats("tiff")] = (
        Field("packbits", description="TIFF compression; g4 needs 1 bit. BMP is never compressed.")
    )
    single_strip: Annotated[bool, FOR_PLATES, for_formats("tiff"), _NEEDS_G4] = Field(
        False, description="Write a G4 TIFF as one strip, which some readers need."
    )
    file_bits: Annotated[Literal[1, 2, 4, 8] | None, FOR_PLATES, for_formats("bmp")] = Field(
        None, description="Store the same values in a deeper BMP, such as 2-bit levels in a 4-bit file."
    )
    polarity: Annotated[Literal["positive", "negative"], FOR_PLATES] = Field(
        "positive", description="positive stores 0 for no ink; negative flips the stored values and the tag or palette."
    )
    composite: Annotated[bool, FOR_PLATES] = Field(
        False, description="Keep each page's inks together, with named spots, in a TIFF or a PDF for other software."
    )
    channel_names: Annotated[Renames, text_schema("White=W1"), FOR_PLATES, only_with("composite")] = Field(
        (), description="Other names for spots in a composite, as the printer's software wants them: White=W1."
    )
    skip_blank: Annotated[bool, FOR_PLATES, _NOT_TWO_SIDED] = Field(
        False, description="Write no plate on which nothing but marks would print, and no blank page."
    )
    preview: bool = Field(True, description="Write a small PNG of each page.")

    @property
    def file_format(self) -> Format:
        return (self.composite and COMPOSITES.get(self.format)) or FORMATS[self.format]

    def name_in_composite(self, spot: str) -> str:
        pairs = (pair.split("=") for pair in self.channel_names)
        return {old.strip().casefold(): new.strip() for old, new in pairs}.get(spot.casefold(), spot)

    @property
    def makes_meshes(self) -> bool:
        return self.file_format.meshes

    @property
    def stored_bits(self) -> int:
        return self.file_bits or self.bits

    def _file_conflicts(self) -> Iterator[Conflict]:
        """Yields what the file cannot hold."""
        name = f"format {self.format}"
        if self.stored_bits < self.bits:
            message = f"{self.file_bits} cannot hold {self.bits}-bit levels; raise it or drop it"
            yield Conflict("file_bits", message, against=("bits",))
        if self.bits not in self.file_format.bits:
            held = " or ".join(map(str, self.file_format.bits))
            yield Conflict("bits", f"must be {held} for {name}; change one of the two", given=("format",))
        if self.stored_bits != self.bits and not (self.makes_meshes or self.format == "bmp"):
            message = "needs format bmp; a TIFF holds 2 and 4 bits as they are"
            yield Conflict("file_bits", message, given=("format", "bits"))
        if self.format == "tiff" and self.compression == "g4" and self.stored_bits != 1:
            message = f"g4 holds 1 bit, not {self.stored_bits}; use packbits, lzw or deflate"
            yield Conflict("compression", message, against=("bits",), given=("format", "file_bits"))
        if self.composite and not self.makes_meshes:
            if self.format not in COMPOSITES:
                yield Conflict(
                    "composite", f"is a TIFF or a PDF, not {self.format}; drop one of the two", given=("format",)
                )
            if self.compression == "g4" and self.format != "pdf":
                message = "g4 cannot hold a composite; use packbits, lzw or deflate"
                yield Conflict("compression", message, against=("composite",))
            if self.polarity == "negative":
                yield Conflict("polarity", "is fixed in a composite; " + _USE_NEGATIVE, against=("composite",))

    def _language_conflicts(self, *, inks: InkSet, has_profile: bool, negative: bool) -> Iterator[Conflict]:
        """Yields what a machine's language cannot hold."""
        row, name, given = self.file_format, f"format {self.format}", ("format",)
        if row.inks and str(inks) not in row.inks:
            message = f"must be {' or '.join(row.inks)} for {name}; change them, or use format tiff"
            yield Conflict("inks", message, given=given)
        if self.polarity == "negative" and (row.is_language or self.format == "pdf"):
            yield Conflict("polarity", f"is fixed by {name}; " + _USE_NEGATIVE, given=given)
        if row.head_dpi and not any(all(abs(dpi / head - 1) < _NEAR_DPI for dpi in self.dpi) for head in row.head_dpi):
            heads = " or ".join(map(str, row.head_dpi))
            yield Conflict("dpi", f"no printer for {name} has {self.dpi}; give your printer's: {heads}", given=given)
        if row.sends_srgb and inks.process == CMYK:
            yield from self._srgb_conflicts(has_profile=has_profile, negative=negative)

    def _srgb_conflicts(self, *, has_profile: bool, negative: bool) -> Iterator[Conflict]:
        name, given = f"format {self.format}", ("format", "inks")
        if self.bits != 8:
            yield Conflict("bits", f"must be 8 for colour in {name}; raise it, or use inks K", given=given)
        if has_profile:
            message = f"{name} sends sRGB, which the printer separates; drop the profile"
            yield Conflict("output_profile", message, given=given)
        if negative:
            message = f"would flood a colour page in {name} with black; drop it, or use inks K"
            yield Conflict("negative", message, given=given)
