"""The filament changes of a swap relief, and the list that a person follows at the printer."""

import numpy as np

from rip_workers.base.colours import to_hex
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.result import Swap


def swaps_of(palette: Palette) -> list[Swap]:
    """Returns the changes within the tallest stack."""
    column = palette.columns[palette.heights.argmax()]
    swaps = []
    for layer in np.flatnonzero(np.diff(column[column >= 0])) + 1:
        filament, (bottom, top) = palette.filaments[column[layer]], palette.levels[layer : layer + 2].round(4).tolist()
        swaps.append(Swap(filament=filament.name, colour=to_hex(filament.colour), height_mm=top, after_mm=bottom))
    return swaps


def swap_list(palette: Palette) -> str:
    first = palette.filaments[palette.base_filament]
    lines = [
        f"Slice with layers of {palette.layer_height:g} mm and 100% infill.",
        f"Make the first layer a whole number of those, such as {_first_layer(palette):g} mm.",
        "",
        f"Start with {first.name} ({to_hex(first.colour)}).",
        *(
            f"After {swap.after_mm:g} mm, change to {swap.filament} ({swap.colour}): "
            f"its first layer is at {swap.height_mm:g} mm."
            for swap in swaps_of(palette)
        ),
        "",
        "In a slicer, put each change on that first layer.",
    ]
    return "\n".join(lines) + "\n"


def _first_layer(palette: Palette) -> float:
    """Returns a height in mm that sticks to a bed, and from which the slicer's layers meet ours."""
    lowest = palette.base_height + palette.layer_height
    return round(lowest - max((lowest - 0.15) // palette.layer_height, 0) * palette.layer_height, 4)
