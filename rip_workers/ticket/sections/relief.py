"""Keys for filament meshes."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.rules import FOR_MESHES, Rule, excludes, for_formats
from rip_workers.fields.types import File, Length, Names, Section, Whole

MAX_LAYERS, USUAL_EXTRUDERS = 16, 5
_MILLIMETRES = {"layer_height": (0.01, 10), "base_height": (0, 100), "cell_size": (0.01, 1000), "min_detail": (0, 100)}


class ReliefKeys(Section):
    TITLE = "Relief"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_MESHES,)

    filaments: Annotated[
        File, excludes("stack_palette", keyed("a {stack_palette} names its own filaments; drop one of the two"))
    ] = Field(
        None, description="Filaments as TOML, CSV or a HueForge library. By default cyan, magenta, yellow and white."
    )
    use_filaments: Names = Field(
        (), description="The filaments to print with, in extruder order, such as Black,Red,White."
    )
    stack_palette: File = Field(None, description="Measured stack colours, from rip calibrate palette.")
    stack_layers: Whole | None = Field(
        None, ge=1, le=MAX_LAYERS, description="Most layers in a stack. By default 4, or as many as were measured."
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
    ] = Field(
        "auto", description="How layers mix; auto is translucent when every filament has a transmission distance."
    )
    stack_match: Literal["lab", "rgb"] = Field("lab", description="The colour space where the nearest stack is found.")
    stack_dither: bool = Field(False, description="Spread each cell's colour error to its neighbours.")
    cell_size: Length | None = Field(
        None, description="Side of one cell. By default one pixel of the image, but no less than 0.25mm."
    )
    min_detail: Length = Field(0, description="Specks and lines narrower than this take a neighbour's stack.")
    mesh_outlines: Literal["exact", "traced", "boxes"] = Field(
        "exact", description="exact follows cells or SVG shapes, traced smooths cells, boxes merges them to rectangles."
    )
    slicer: Annotated[Literal["prusa", "other"], for_formats("3mf")] = Field(
        "prusa", description="Who reads the 3MF: prusa gets the parts in one mesh, other gets an object for each."
    )
    ascii_stl: Annotated[bool, for_formats("stl")] = Field(
        False, description="Write STL as text, which is several times larger."
    )

    @field_validator(*_MILLIMETRES)
    @classmethod
    def _printable_length(cls, value: float | None, info: ValidationInfo) -> float | None:
        least, most = _MILLIMETRES[str(info.field_name)]
        if value is not None and not least <= value <= most:
            raise ValueError(f"{value:g}mm is out of range; give {least}mm to {most}mm")
        return value
