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
from rip_workers.relief.heights.swaps import swap_list, swaps_of
from rip_workers.relief.meshing.boxes import mesh_boxes
from rip_workers.relief.meshing.cell_mesh import mesh_cells
from rip_workers.relief.meshing.plan_mesh import mesh_plan
from rip_workers.relief.model import Mesh, Plan, Relief
from rip_workers.relief.result import FilamentResult, ReliefResult
from rip_workers.ticket import Ticket


def _whole(relief: Relief, ticket: Ticket) -> int | None:
    """Returns the number of the part that is all filaments in one solid, if the files hold that."""
    return len(relief.palette.filaments) if ticket.is_one_solid else None


def parts(relief: Relief, ticket: Ticket, *, has_viewer: bool = False) -> list[int]:
    """Returns the solids to make. Each but the whole is a filament, which the 3D view always draws apart."""
    whole = _whole(relief, ticket)
    return relief.filaments_used if whole is None else [*relief.filaments_used * has_viewer, whole]


def mesh(relief: Relief, part: int, ticket: Ticket) -> Mesh:
    """Returns the solid of one of the `parts`."""
    bits = relief.palette.layer_bits(*(relief.filaments_used if part == _whole(relief, ticket) else [part]))
    levels = relief.palette.levels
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
    names, paths = _file_names(relief, row, stem, ticket), []
    for name in dict.fromkeys(names.values()):
        paths.append(folder / name)
        held = {
            filament: solid for filament, solid in _filed(relief, solids, ticket).items() if names[filament] == name
        }
        with paths[-1].open("wb") as file:
            load("rip_workers.relief.files", str(row.writer))(file, held, relief.palette, stem, ticket)
    if ticket.relief_kind == "swaps":
        paths.append(folder / f"{stem}_swaps.txt")
        paths[-1].write_text(swap_list(relief.palette), "utf-8")
    if ticket.preview:
        paths.append(folder / f"{page_stem(stem, 1)}_preview.png")
        Image.fromarray(preview_picture(relief)).save(paths[-1], "PNG", compress_level=1)
    return paths


def _filed(relief: Relief, solids: Mapping[int, Mesh], ticket: Ticket) -> dict[int, Mesh]:
    """Returns the solids that the files hold, by filament. The whole goes by the filament that it starts with."""
    whole, used = _whole(relief, ticket), relief.filaments_used
    return {filament: solids[filament] for filament in used} if whole is None else {used[0]: solids[whole]}


def _file_names(relief: Relief, row: Format, stem: str, ticket: Ticket) -> dict[int, str]:
    """Returns the file that holds each filament in use."""
    suffix, words = row.suffix, filament_file_names(each.name for each in relief.palette.filaments)
    if row.holds is Holds.INK and not ticket.is_one_solid:
        return {filament: f"{stem}_{words[filament]}.{suffix}" for filament in relief.filaments_used}
    return dict.fromkeys(relief.filaments_used, f"{stem}.{suffix}")


def summary(relief: Relief, solids: Mapping[int, Mesh], ticket: Ticket, *, stem: str) -> ReliefResult:
    palette = relief.palette
    areas, thickness = stack_areas(relief), palette.levels[1:] - palette.levels[:-1]
    listed, filed = [], _filed(relief, solids, ticket)
    for index, file in _file_names(relief, ticket.file_format, stem, ticket).items():
        filament = palette.filaments[index]
        volume = float(((palette.columns == index) * thickness * areas[:, None]).sum())
        listed.append(
            FilamentResult(
                name=filament.name,
                colour=to_hex(filament.colour),
                extruder=index + 1,
                file=file,
                triangles=len(filed[index].triangles) if index in filed else 0,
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
        kind=ticket.relief_kind,
        swaps=swaps_of(palette) if ticket.relief_kind == "swaps" else [],
    )
