"""Makes a relief's solids, its files and its part of the report."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from rip_workers.base.colours import to_hex
from rip_workers.base.deferred import load
from rip_workers.base.names import filament_file_names, page_stem
from rip_workers.drivers.format import Format, Holds
from rip_workers.relief.figures import filament_changes, preview_picture, stack_areas
from rip_workers.relief.meshing.boxes import mesh_boxes
from rip_workers.relief.meshing.cell_mesh import mesh_cells
from rip_workers.relief.meshing.plan_mesh import mesh_plan
from rip_workers.relief.model import Mesh, Plan, Relief
from rip_workers.relief.result import FilamentResult, ReliefResult
from rip_workers.ticket import Ticket


def mesh(relief: Relief, filament: int, ticket: Ticket) -> Mesh:
    """Returns the solid of one of `relief.filaments_used`."""
    bits, levels = relief.palette.layer_bits(filament), relief.palette.levels
    if isinstance(relief.stack_map, Plan):
        solid = mesh_plan(relief.stack_map, bits, relief.size, levels)
    else:
        mesher = mesh_boxes if ticket.mesh_outlines == "boxes" else mesh_cells
        solid = mesher(bits[relief.stack_map], relief.size, levels)
    return Mesh(solid.vertices.astype(np.float32, copy=False), solid.triangles.astype(np.int32, copy=False))


def write(
    relief: Relief, solids: Mapping[int, Mesh], ticket: Ticket, row: Format, *, folder: Path, stem: str
) -> list[Path]:
    """Writes the solids in the format `row`, and the preview, into `folder`. Returns the files."""
    names, paths = _file_names(relief, row, stem), []
    for name in dict.fromkeys(names.values()):
        paths.append(folder / name)
        held = {filament: solids[filament] for filament in names if names[filament] == name}
        with paths[-1].open("wb") as file:
            load("rip_workers.relief.files", str(row.writer))(file, held, relief.palette.filaments, stem, ticket)
    if ticket.preview:
        paths.append(folder / f"{page_stem(stem, 1)}_preview.png")
        Image.fromarray(preview_picture(relief)).save(paths[-1], "PNG", compress_level=1)
    return paths


def _file_names(relief: Relief, row: Format, stem: str) -> dict[int, str]:
    """Returns the file that holds each filament in use."""
    suffix, words = row.suffix, filament_file_names(each.name for each in relief.palette.filaments)
    if row.holds is Holds.INK:
        return {filament: f"{stem}_{words[filament]}.{suffix}" for filament in relief.filaments_used}
    return dict.fromkeys(relief.filaments_used, f"{stem}.{suffix}")


def summary(relief: Relief, solids: Mapping[int, Mesh], ticket: Ticket, *, stem: str) -> ReliefResult:
    palette = relief.palette
    areas, thickness = stack_areas(relief), palette.levels[1:] - palette.levels[:-1]
    listed = []
    for index, file in _file_names(relief, ticket.file_format, stem).items():
        filament = palette.filaments[index]
        volume = float(((palette.columns == index) * thickness * areas[:, None]).sum())
        listed.append(
            FilamentResult(
                name=filament.name,
                colour=to_hex(filament.colour),
                extruder=index + 1,
                file=file,
                triangles=len(solids[index].triangles),
                volume_mm3=round(volume, 3),
                grams=round(volume * filament.density / 1000, 4),
            )
        )
    top = float(palette.levels[(palette.columns >= 0).sum(axis=1).max()])
    return ReliefResult(
        size_mm=[round(length, 4) for length in (*relief.size, top)],
        layer_height_mm=palette.layer_height,
        base_height_mm=palette.base_height,
        stack_model=palette.model,
        stacks_used=len(palette.stacks) - 1,
        **relief.notes,
        filaments=listed,
        triangles=sum(entry.triangles for entry in listed),
        grams=round(sum(entry.grams for entry in listed), 4),
        filament_changes=filament_changes(palette),
    )
