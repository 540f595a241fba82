"""Keys for filament meshes."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.rules import FOR_MESHES, Conflict, Rule, excludes, for_formats, only_if
from rip_workers.fields.types import File, Length, Names, Section, Whole

MAX_LAYERS, MAX_COLUMN_LAYERS, USUAL_EXTRUDERS = 16, 48, 5  # layers of a stack, and of the other kinds
_MILLIMETRES = {
    "layer_height": (0.01, 10),
    "base_height": (0, 100),
    "cell_size": (0.01, 1000),
    "min_detail": (0, 100),
    "frame_width": (0, 100),
}


def _for_kind(kind: str) -> Rule:
    return only_if(lambda ticket: ticket.relief_kind == kind, keyed("it is for {relief_kind} {}", kind), "relief_kind")


class ReliefKeys(Section):
    TITLE = "Relief"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_MESHES,)

    relief_kind: Literal["stacks", "swaps", "lithophane"] = Field(
        "stacks",
        description="stacks need an extruder for each filament. With one extruder, swaps changes the filament at a "
        "few heights, and a lithophane shows against a light.",
    )
    max_swaps: Annotated[Whole, _for_kind("swaps")] = Field(4, ge=1, le=12, description="Most changes of filament.")
    frame_width: Annotated[Length | None, _for_kind("lithophane")] = Field(
        None, description="Width of a lithophane's frame, which covers the picture's edge. By default 3mm."
    )
    filaments: Annotated[
        File, excludes("stack_palette", keyed("a {stack_palette} names its own filaments; drop one of the two"))
    ] = Field(
        None,
        description="Filaments as TOML, CSV or a HueForge library. By default cyan, magenta, yellow and white; "
        "for one extruder, black and white.",
    )
    use_filaments: Names = Field(
        (), description="The filaments to print with, in extruder order, such as Black,Red,White."
    )
    stack_palette: Annotated[File, _for_kind("stacks")] = Field(
        None, description="Measured stack colours, from rip calibrate palette."
    )
    stack_layers: Whole | None = Field(
        None,
        ge=1,
        le=MAX_COLUMN_LAYERS,
        description="Most layers above the base. By default 4 in a stack, or as many as were measured; "
        "24 for swaps, and 32 for a lithophane.",
    )
    layer_height: Length | None = Field(
        None, description="Height of one printed layer. By default 0.08mm, or the height that was measured."
    )
    base_height: Length | None = Field(
        None, description="Height of a solid base under the stacks. By default none, or the base that was measured."
    )
    base_filament: str | None = Field(None, description="The base's filament. By default the lightest.")
    base_shape: Literal["artwork", "rectangle"] = Field(
        "artwork", description="A rectangle under the whole picture joins loose pieces."
    )
    extruders: Whole | None = Field(
        None, ge=1, le=64, description="How many filaments the printer holds (usually 5); needing more gets a warning."
    )
    stack_model: Annotated[
        Literal["auto", "average", "translucent"],
        excludes("stack_palette", keyed("a {stack_palette} holds measured colours; drop one of the two")),
        _for_kind("stacks"),
    ] = Field(
        "auto", description="How layers mix; auto is translucent when every filament has a transmission distance."
    )
    stack_match: Literal["lab", "rgb", "photo"] = Field(
        "lab",
        description="Match colours in CIELAB, in sRGB, or as a photo, whose lightness and detail count most.",
    )
    stack_dither: Annotated[bool, _for_kind("stacks")] = Field(
        False, description="Spread each cell's colour error to its neighbours."
    )
    cell_size: Length | None = Field(
        None, description="Side of one cell. By default one pixel of the image, but no less than 0.25mm."
    )
    min_detail: Length = Field(0, description="Specks and lines narrower than this take a neighbour's stack.")
    mesh_outlines: Literal["exact", "traced", "boxes"] = Field(
        "exact", description="exact follows cells or SVG shapes, traced smooths cells, boxes merges them to rectangles."
    )
    slicer: Annotated[Literal["prusa", "other"], for_formats("3mf")] = Field(
        "prusa",
        description="Who reads the 3MF: prusa gets the parts in one mesh, which Bambu Studio reads too; "
        "other gets an object for each filament.",
    )
    ascii_stl: Annotated[bool, for_formats("stl")] = Field(
        False, description="Write STL as text, which is several times larger."
    )

    def _relief_conflicts(self) -> Iterator[Conflict]:
        if self.relief_kind == "stacks" and (self.stack_layers or 0) > MAX_LAYERS:
            yield Conflict(
                "stack_layers", f"a stack has at most {MAX_LAYERS} layers; give fewer", given=("relief_kind",)
            )

    @field_validator(*_MILLIMETRES)
    @classmethod
    def _printable_length(cls, value: float | None, info: ValidationInfo) -> float | None:
        least, most = _MILLIMETRES[str(info.field_name)]
        if value is not None and not least <= value <= most:
            raise ValueError(f"{value:g}mm is out of range; give {least}mm to {most}mm")
        return value
