"""The plates of the calibration targets for a ticket."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rip_workers.base.messages import keyed
from rip_workers.base.names import page_stem
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import spans
from rip_workers.calibrate.medium.device import Device
from rip_workers.calibrate.targets import geometry as geometry
from rip_workers.calibrate.targets.geometry import Target
from rip_workers.calibrate.targets.laser_grid import write_laser_grids
from rip_workers.calibrate.targets.stamps import TargetStamps
from rip_workers.drivers.format import Holds
from rip_workers.encode.page import PageWriter, job_file_name, join_parts, part_name
from rip_workers.fields.inkset import PROCESS_PLATES
from rip_workers.fields.types import conflict
from rip_workers.proof.preview import Preview
from rip_workers.screens.direct import PlateScreen
from rip_workers.ticket.model import Ticket

DOT_MM = 0.1
_LEAST_CELL = 4  # dots
_BAND_ROWS = 256


def write_targets(ticket: Ticket, folder: Path, *, dot_mm: float = DOT_MM) -> list[Path]:
    """Writes `wedge_p0001_K.tif`, `dots_p0001_K.tif` and so on. The ticket's width, if any, is the targets' width."""
    inks = geometry.in_target_order(ticket.inks)
    if ticket.makes_meshes:
        raise conflict(
            "format", keyed("these targets are plates; use tiff or bmp, or {`rip calibrate stacks`} for meshes")
        )
    if ticket.inks.all_spots:
        raise conflict("inks", "a target has no document to take spots from; name each one in place of all")
    if ticket.negative and len(inks) > 1:
        raise conflict("negative", "would flood the target with every ink; calibrate a negative with inks K")
    paths = [path for name in ("wedge", "dots") for path in _write_target(ticket, name, inks, folder, dot_mm)]
    return paths + write_laser_grids(ticket, folder) if ticket.file_format.machine == "laser" else paths


def _write_target(ticket: Ticket, name: str, inks: Sequence[str], folder: Path, dot_mm: float) -> list[Path]:
    """Writes the wedge or the dots, on as many pages as the inks need."""
    paths, parts = [], []
    for page, first in enumerate(range(0, len(inks), geometry.MOST_INKS), 1):
        shown = inks[first : first + geometry.MOST_INKS]
        target = _target(ticket, shown, dot_mm, has_dots=name == "dots")
        caption = f"{name.capitalize()}, {ticket.dpi} dpi, {ticket.bits} bit, {ticket.screen}"
        stamps = TargetStamps(target, shown, _key_ink(ticket, inks), caption)
        paths += _write_page(ticket, stamps, inks, folder=folder, stem=name, page=page)
        parts.append(folder / part_name(ticket, name, page))
    if ticket.file_format.holds is not Holds.JOB:
        return paths
    joined = folder / job_file_name(ticket, name)
    join_parts(ticket, parts, joined)
    for part in parts:
        part.unlink()
    return [joined, *(path for path in paths if path not in parts)]


def _key_ink(ticket: Ticket, inks: Sequence[str]) -> str:
    """Returns the ink for the marks, which must show in a scan."""
    if not ticket.inks.is_own:
        return next((ink for ink in "KM" if ink in inks), inks[0])
    device = Device.of(ticket)
    return device.inks[int(device.key_ink.argmax())]


def _target(ticket: Ticket, inks: Sequence[str], dot_mm: float, *, has_dots: bool) -> Target:
    cell_mm = ticket.width / geometry.WIDTH if ticket.width else geometry.CELL_MM
    cells = [int(cell_mm * dpi / MM_PER_INCH + 1e-6) for dpi in ticket.dpi]
    if not ticket.width:
        cells = [
            max(cell, round(_LEAST_CELL * dpi / min(ticket.dpi))) for cell, dpi in zip(cells, ticket.dpi, strict=True)
        ]
    if min(cells) < _LEAST_CELL or max(cells) > geometry.largest("cell_x"):
        least = _LEAST_CELL * geometry.WIDTH * MM_PER_INCH / min(ticket.dpi)
        most = geometry.largest("cell_x") * geometry.WIDTH * MM_PER_INCH / max(ticket.dpi)
        raise conflict("width", f"at {ticket.dpi} dpi a target is {least + 0.5:.0f}mm to {most - 0.5:.0f}mm wide")
    dots = [min(max(round(dot_mm * dpi / MM_PER_INCH), 1), geometry.largest("dot_x")) for dpi in ticket.dpi]
    if any(dot > cell / 2 for dot, cell in zip(dots, cells, strict=True)):
        raise conflict(
            "width", f"dots of {dot_mm:g}mm would be too close together; make them smaller, or the target wider"
        )
    return Target(
        has_dots=has_dots,
        mirrored=ticket.mirror,
        negative=ticket.negative,
        bits=ticket.bits,
        screen=geometry.digest("screen", [ticket.screen]),
        centi_dpi_x=round(ticket.dpi.x * 100),
        centi_dpi_y=round(ticket.dpi.y * 100),
        cell_x=cells[0],
        cell_y=cells[1],
        dot_x=dots[0],
        dot_y=dots[1],
        ink_count=len(inks),
        process=sum(2**place for place, plate in enumerate(PROCESS_PLATES) if plate in inks),
        spots=geometry.digest("spots", [ink for ink in inks if ink not in PROCESS_PLATES]),
    )


def _write_page(
    ticket: Ticket, stamps: TargetStamps, inks: Sequence[str], *, folder: Path, stem: str, page: int
) -> list[Path]:
    shape = replace(ticket.plate_shape(stamps.width, stamps.height), lacks_edges=True)
    screen = PlateScreen(ticket, inks, shape.width, exact=stem == "dots")
    preview = Preview(shape, screen.screener, inks, ticket)
    with PageWriter(ticket, shape, inks, folder=folder, stem=stem, page=page) as writer:
        for rows in spans(shape.height, _BAND_ROWS):
            drops = screen.screen({ink: stamps.band(ink, rows) for ink in inks})
            writer.add(drops)
            preview.add(drops)
        paths = writer.finish()
    return [*paths, preview.write(folder / f"{page_stem(stem, page)}_preview.png")] if ticket.preview else paths
