"""The three stages of a relief job: quantise once, mesh each filament, write the files."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.cell_mesh import mesh_cells
from rip_workers.relief.choose import choose_palette
from rip_workers.relief.colours import to_hex
from rip_workers.relief.figures import filament_changes, preview_picture, stack_areas
from rip_workers.relief.filaments import Filament
from rip_workers.relief.model import Mesh, Plan, Relief
from rip_workers.relief.stl import write_stl
from rip_workers.relief.threemf import write_3mf
from rip_workers.ticket import Limits, Ticket

__all__ = ["Relief", "mesh", "quantise", "write"]
_NAME_BYTES = 40


def quantise(path: Path, ticket: Ticket, *, limits: Limits, scratch: Path, warn: Callable[[str], None]) -> Relief:
    return read_artwork(path, ticket, choose_palette(ticket, warn), limits=limits, scratch=scratch, warn=warn)


def mesh(relief: Relief, filament: int, ticket: Ticket) -> bytes:
    """The solid of one of `relief.filaments_used`."""
    bits, levels = relief.palette.layer_bits(filament), relief.palette.levels
    if isinstance(relief.layout, Plan):
        from rip_workers.relief.plan_mesh import mesh_plan

        return mesh_plan(relief.layout, bits, relief.size, levels).to_bytes()
    if ticket.mesh_outlines == "boxes":
        from rip_workers.relief.boxes import mesh_boxes

        return mesh_boxes(bits[relief.layout], relief.size, levels).to_bytes()
    return mesh_cells(bits[relief.layout], relief.size, levels).to_bytes()


def write(
    relief: Relief, meshes: Mapping[int, bytes], ticket: Ticket, *, folder: Path, stem: str
) -> tuple[list[Path], dict[str, Any]]:
    """The files, and the relief's part of the report."""
    filaments = relief.palette.filaments
    solids = {index: Mesh.from_bytes(meshes[index]) for index in relief.filaments_used}
    if ticket.format == "3mf":
        paths = dict.fromkeys(solids, folder / f"{stem}.3mf")
        with whole_file(folder / f"{stem}.3mf") as file:
            write_3mf(file, solids, filaments, stem, as_ranges=ticket.slicer == "prusa")
    else:
        names = _file_names(filaments)
        paths = {index: folder / f"{stem}_{names[index]}.stl" for index in solids}
        for index, solid in solids.items():
            with whole_file(paths[index]) as file:
                write_stl(file, solid, filaments[index].name, as_text=ticket.ascii_stl)
    files = list(dict.fromkeys(paths.values()))
    if ticket.preview:
        from PIL import Image

        files.append(folder / f"{stem}_p0001_preview.png")
        with whole_file(files[-1]) as file:
            Image.fromarray(preview_picture(relief)).save(file, "PNG", compress_level=1)
    return files, _report(relief, solids, paths)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all."""
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _file_names(filaments: Sequence[Filament]) -> list[str]:
    """Names that any disk can hold, and that differ even where it ignores case and the spelling of accents."""
    names: dict[str, str] = {}
    for number, filament in enumerate(filaments, 1):
        name = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", filament.name))
        name = name.encode()[:_NAME_BYTES].decode(errors="ignore").strip("_") or f"filament{number}"
        while name.upper().casefold() in names:
            name = f"{name}_{number}"
        names[name.upper().casefold()] = name
    return list(names.values())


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
