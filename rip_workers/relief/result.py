"""A relief's part of the report. The fields' names are the report's JSON keys, so they must not change."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FilamentResult:
    name: str
    colour: str
    extruder: int
    file: str
    triangles: int
    volume_mm3: float
    grams: float


@dataclass(frozen=True)
class Swap:
    filament: str
    colour: str
    height_mm: float  # the top of the filament's first layer, by which slicers name a layer
    after_mm: float  # the bottom of that layer


@dataclass(frozen=True)
class ReliefResult:
    size_mm: list[float]
    layer_height_mm: float
    base_height_mm: float
    stack_model: str
    stacks_used: int
    outlines: str
    cells: list[int]
    stacks: int
    colour_error: dict[str, float]
    filaments: list[FilamentResult]
    triangles: int
    grams: float
    filament_changes: int
    kind: str = "stacks"
    swaps: list[Swap] = field(default_factory=list)


def viewer_mesh_name(extruder: int) -> str:
    """Returns the hidden file that the 3D view draws a filament from, whatever the job's format."""
    return f".mesh-{extruder}"
