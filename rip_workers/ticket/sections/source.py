"""Keys for reading the artwork and placing it on the plate."""

from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator

from rip_workers.base.messages import keyed
from rip_workers.base.units import PageRanges
from rip_workers.fields.paper import Paper
from rip_workers.fields.rules import FOR_PLATES, ForOneJob, GivesWay, NotForArtwork, only_if, only_with
from rip_workers.fields.types import File, Length, Names, Number, Pages, Percent, Section, text_schema
from rip_workers.ticket.pieces import MOST_PPI

_FOR_COLOUR = only_if(lambda ticket: not ticket.inks.is_grey, "the job has only K", "inks")
_NOT_FOR_OWN_INKS = only_if(
    lambda ticket: not ticket.inks.is_own, keyed("{separate} goes by the inks' own colours"), "separate"
)
_FOR_PDF = NotForArtwork(lambda ticket, kind: kind != "pdf", "it is only for PDF")
_FOR_POSTSCRIPT = NotForArtwork(lambda ticket, kind: kind != "ps", "it is only for PostScript pages")
_FOR_IMAGES = NotForArtwork(lambda ticket, kind: kind in ("pdf", "ps", "eps", "svg"), "it is only for image files")
_NOT_FOR_DRAWN_RELIEFS = NotForArtwork(
    lambda ticket, kind: ticket.makes_meshes and _FOR_IMAGES.is_idle(ticket, kind),
    "in a relief it is only for image files",
)
_NOT_FOR_SVG = NotForArtwork(lambda ticket, kind: kind == "svg", "an SVG's CMYK always prints as it is stated")


class SourceKeys(Section):
    TITLE = "Artwork"

    pages: Annotated[Pages, ForOneJob()] = Field(PageRanges(), description="Pages to print, such as 1-3,7 or 5-.")
    page_box: Annotated[Literal["crop", "media", "trim", "bleed"], _FOR_PDF] = Field(
        "crop", description="Which box of a PDF page becomes the plate."
    )
    paper: Annotated[Annotated[Paper, text_schema("A4")] | None, _FOR_POSTSCRIPT] = Field(
        None, description="Paper for PostScript that sets none, such as letter or 4x6in; otherwise A4."
    )
    width: Annotated[Length | None, GivesWay(to="height")] = Field(
        None, description="Scale the artwork to this width, measured after rotation."
    )
    height: Length | None = Field(None, description="Scale the artwork to this height, measured after rotation.")
    ppi: Annotated[Number | None, _FOR_IMAGES] = Field(
        None, ge=1, le=MOST_PPI, description="Pixels per inch, which gives the size of an image that states none."
    )
    clear_ground: Annotated[bool, _NOT_FOR_DRAWN_RELIEFS] = Field(
        False,
        description="Make the plain ground that touches the edge transparent. A negative then leaves the ground blank.",
    )
    rotate: Literal[0, 90, 180, 270] = Field(0, description="Turn the artwork clockwise by this many degrees.")
    mirror: bool = Field(False, description="Flip left and right, after rotation.")
    negative: bool = Field(False, description="Swap ink and paper.")
    stretch: Annotated[bool, FOR_PLATES] = Field(
        False, description="Stretch each page's tones so that they run from paper to solid."
    )
    white_point: Annotated[Percent, FOR_PLATES] = Field(
        0, le=25, description="Tones up to this percentage print nothing, which clears a JPEG's or a scan's ground."
    )
    black_point: Annotated[Percent, FOR_PLATES] = Field(
        100, ge=75, le=100, description="Tones from this percentage on print solid."
    )
    show_layers: Annotated[Names, _FOR_PDF] = Field(
        (), description="PDF layers to print, besides those that print by default."
    )
    hide_layers: Annotated[Names, _FOR_PDF] = Field(
        (), description="PDF layers to leave out; * hides all that show_layers does not name."
    )
    password: Annotated[SecretStr | None, ForOneJob()] = Field(
        None, description="Opens an encrypted PDF. It is never shown or logged."
    )
    allow_damaged: Annotated[bool, ForOneJob()] = Field(
        False, description="Print what can be read of a damaged file, with a warning."
    )
    strict_fonts: bool = Field(False, description="Fail the job when a missing font would be replaced by another.")
    second_opinion: Literal["warn", "fail", "off"] = Field(
        "warn", description="Draw each PDF page a second way too, and warn or fail if the page is then in doubt."
    )
    output_profile: Annotated[File, FOR_PLATES, _NOT_FOR_OWN_INKS] = Field(
        None,
        description="The printer's ICC profile: CMYK, or grey for a job with only K. By default a PDF/X file's own.",
    )
    convert_cmyk: Annotated[
        bool, FOR_PLATES, _FOR_COLOUR, _NOT_FOR_OWN_INKS, only_with("output_profile"), _NOT_FOR_SVG
    ] = Field(False, description="Convert the artwork's own CMYK for output_profile, but for pure black.")
    intent: Annotated[Literal["perceptual", "relative", "saturation", "absolute"], FOR_PLATES] = Field(
        "relative", description="Rendering intent for colours that go through a profile."
    )
    image_greys: Annotated[
        Literal["auto", "black", "profile"], FOR_PLATES, _FOR_COLOUR, _NOT_FOR_OWN_INKS, _FOR_IMAGES
    ] = Field(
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
