"""Keys for reading the artwork and placing it on the plate."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, SecretStr, field_validator

from rip_workers.base.units import PageRanges, parse_length
from rip_workers.fields.types import File, Length, Names, Pages, Percent, Section, text_schema

_PAPERS = {
    "a0": "841x1189mm",
    "a1": "594x841mm",
    "a2": "420x594mm",
    "a3": "297x420mm",
    "a4": "210x297mm",
    "a5": "148x210mm",
    "a6": "105x148mm",
    "letter": "8.5x11in",
    "legal": "8.5x14in",
    "tabloid": "11x17in",
}


def paper_size(paper: str) -> tuple[float, float]:
    """Returns width and height in millimetres, from a name such as A4 or a size such as 4x6in."""
    text = paper.strip().lower()
    found = re.fullmatch(r'([\d.,]+)\s*([a-wyz"]*)\s*[x×]\s*([\d.,]+)\s*([a-z"]+)', _PAPERS.get(text, text))
    if found:
        width, height = parse_length(found[1] + (found[2] or found[4])), parse_length(found[3] + found[4])
        if width and height:
            return width, height
    raise ValueError(f"{paper!r} is not a paper size; give one such as 4x6in, or one of {', '.join(_PAPERS)}")


def _known_paper(paper: str) -> str:
    paper_size(paper)
    return paper


Paper = Annotated[str, AfterValidator(_known_paper)]


class SourceKeys(Section):
    TITLE = "Artwork"

    pages: Pages = Field(PageRanges(), description="Pages to print, such as 1-3,7 or 5-.")
    page_box: Literal["crop", "media", "trim", "bleed"] = Field(
        "crop", description="Which box of a PDF page becomes the plate."
    )
    paper: Annotated[Paper, text_schema("A4")] | None = Field(
        None, description="Paper for PostScript that sets none, such as letter or 4x6in; otherwise A4."
    )
    width: Length | None = Field(None, description="Scale the artwork to this width, measured after rotation.")
    height: Length | None = Field(None, description="Scale the artwork to this height, measured after rotation.")
    rotate: Literal[0, 90, 180, 270] = Field(0, description="Turn the artwork clockwise by this many degrees.")
    mirror: bool = Field(False, description="Flip left and right, after rotation.")
    negative: bool = Field(False, description="Swap ink and paper.")
    stretch: bool = Field(False, description="Stretch each page's tones so that they run from paper to solid.")
    white_point: Percent = Field(
        0, le=25, description="Tones up to this percentage print nothing, which clears a JPEG's or a scan's ground."
    )
    black_point: Percent = Field(100, ge=75, le=100, description="Tones from this percentage on print solid.")
    show_layers: Names = Field((), description="PDF layers to print, besides those that print by default.")
    hide_layers: Names = Field((), description="PDF layers to leave out; * hides all that show_layers does not name.")
    password: SecretStr | None = Field(None, description="Opens an encrypted PDF. It is never shown or logged.")
    allow_damaged: bool = Field(False, description="Print what can be read of a damaged file, with a warning.")
    strict_fonts: bool = Field(False, description="Fail the job when a missing font would be replaced by another.")
    second_opinion: Literal["warn", "fail", "off"] = Field(
        "warn", description="Draw each PDF page a second way too, and warn or fail if the page is then in doubt."
    )
    output_profile: File = Field(
        None,
        description="The printer's ICC profile: CMYK, or grey for a job with only K. By default a PDF/X file's own.",
    )
    convert_cmyk: bool = Field(
        False, description="Convert the artwork's own CMYK for output_profile, but for pure black."
    )
    intent: Literal["perceptual", "relative", "saturation", "absolute"] = Field(
        "relative", description="Rendering intent for colours that go through a profile."
    )
    image_greys: Literal["auto", "black", "profile"] = Field(
        "auto",
        description="Print the greys of an RGB image file with K alone or through the profile; "
        "auto takes K for drawings and the profile for photographs.",
    )

    @field_validator("width", "height")
    @classmethod
    def _artwork_has_size(cls, length: float | None) -> float | None:
        if length == 0:
            raise ValueError("must be more than 0")
        return length
