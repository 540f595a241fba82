"""The three stages of a relief job: quantise once, mesh each filament, write the files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.colours import to_hex
from rip_workers.base.limits import Limits
from rip_workers.base.names import filament_file_names
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.colour.choose import choose_palette
from rip_workers.relief.figures import filament_changes, preview_picture, stack_areas
from rip_workers.relief.files.stl import write_stl
from rip_workers.relief.files.threemf import write_3mf
from rip_workers.relief.meshing.cell_mesh import mesh_cells
from rip_workers.relief.model import Mesh, Plan, Relief
from rip_workers.ticket import Ticket

__all__ = ["Relief", "mesh", "quantise", "write"]


def quantise(path: Path, ticket: Ticket, *, limits: Limits, scratch: Path, warn: Callable[[str], None]) -> Relief:
    return read_artwork(path, ticket, choose_palette(ticket, warn), limits=limits, scratch=scratch, warn=warn)


def mesh(relief: Relief, filament: int, ticket: Ticket) -> bytes:
    """The solid of one of `relief.filaments_used`."""
    bits, levels = relief.palette.layer_bits(filament), relief.palette.levels
    if isinstance(relief.stack_map, Plan):
        from rip_workers.relief.meshing.plan_mesh import mesh_plan

        return mesh_plan(relief.stack_map, bits, relief.size, levels).to_bytes()
    if ticket.mesh_outlines == "boxes":
        from rip_workers.relief.meshing.boxes import mesh_boxes

        return mesh_boxes(bits[relief.stack_map], relief.size, levels).to_bytes()
    return mesh_cells(bits[relief.stack_map], relief.size, levels).to_bytes()


def write(
    relief: Relief, meshes: Mapping[int, bytes], ticket: Ticket, *, folder: Path, stem: str
) -> tuple[list[Path], dict[str, Any]]:
    """Writes the files into a staging or scratch folder, and returns them with the relief's part of the report."""
    filaments = relief.palette.filaments
    solids = {index: Mesh.from_bytes(meshes[index]) for index in relief.filaments_used}
    if ticket.format == "3mf":
        paths = dict.fromkeys(solids, folder / f"{stem}.3mf")
        with (folder / f"{stem}.3mf").open("wb") as file:
            write_3mf(file, solids, filaments, stem, as_ranges=ticket.slicer == "prusa")
    else:
        names = filament_file_names([filament.name for filament in filaments])
        paths = {index: folder / f"{stem}_{names[index]}.stl" for index in solids}
        for index, solid in solids.items():
            with paths[index].open("wb") as file:
                write_stl(file, solid, filaments[index].name, as_text=ticket.ascii_stl)
    files = list(dict.fromkeys(paths.values()))
    if ticket.preview:
        from PIL import Image

        files.append(folder / f"{stem}_p0001_preview.png")
        Image.fromarray(preview_picture(relief)).save(files[-1], "PNG", compress_level=1)
    return files, _report(relief, solids, paths)


def _report(relief: Relief, solids: Mapping[int, Mesh], paths: Mapping[int, Path]) -> dict[str, Any]:
    palette = relief.palette
    areas, thickness = stack_areas(relief), palette.levels[1:] - palette.levels[:-1]
    listed: list[dict[str, Any]] = []
    for index, solid in solids.items():
        filament = palette.filaments[index]
        volume = float(((palette.columns == index) * thickness * areas[:, None]).sum())
        listed.append(
            {
                "name": filament.name,
                "colour": to_hex(filament.colour),
                "extruder": index + 1,
                "file": paths[index].name,
                "triangles": len(solid.triangles),
                "volume_mm3": round(volume, 3),
                "grams": round(volume * filament.density / 1000, 4),
            }
        )
    top = float(palette.levels[(palette.columns >= 0).sum(axis=1).max()])
    return {
        "size_mm": [round(length, 4) for length in (*relief.size, top)],
        "layer_height_mm": palette.layer_height,
        "base_height_mm": palette.base_height,
        "stack_model": palette.model,
        "stacks_used": len(palette.stacks) - 1,
        **relief.notes,
        "filaments": listed,
        "triangles": sum(entry["triangles"] for entry in listed),
        "grams": round(sum(entry["grams"] for entry in listed), 4),
        "filament_changes": filament_changes(palette),
    }
