"""The plates of the calibration targets for a ticket."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from rip_workers.base.names import ink_file_names
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import spans
from rip_workers.calibrate.targets import geometry as geometry
from rip_workers.calibrate.targets.geometry import Target
from rip_workers.calibrate.targets.stamps import TargetStamps
from rip_workers.encode.bmp import BmpWriter
from rip_workers.encode.plate import PlateShape
from rip_workers.encode.tiff import TiffWriter
from rip_workers.proof.counter import CellSize, DropCounter
from rip_workers.proof.preview import overprinted, write_preview
from rip_workers.screens.direct import PlateScreen
from rip_workers.ticket.fields import conflict
from rip_workers.ticket.inkset import PROCESS_PLATES
from rip_workers.ticket.model import Ticket

DOT_MM = 0.1
_CELL_MM = 1.4
_LEAST_CELL = 4  # dots
_BAND_ROWS = 256


def write_targets(ticket: Ticket, folder: Path, *, dot_mm: float = DOT_MM) -> list[Path]:
    """Write `wedge_p0001_K.tif`, `dots_p0001_K.tif` and so on. The ticket's width, if any, is the targets' width."""
    inks = (*ticket.inks.process, *ticket.inks.spots)
    if ticket.makes_meshes:
        raise conflict("format", "these targets are plates; use tiff or bmp, or `rip calibrate stacks` for meshes")
    if ticket.inks.all_spots:
        raise conflict("inks", "a target has no document to take spots from; name each one in place of all")
    if ticket.negative and len(inks) > 1:
        raise conflict("negative", "would flood the target with every ink; calibrate a negative with inks K")
    paths = []
    for name in ("wedge", "dots"):
        for page, first in enumerate(range(0, len(inks), geometry.MOST_INKS), 1):
            shown = inks[first : first + geometry.MOST_INKS]
            target = _target(ticket, shown, dot_mm, has_dots=name == "dots")
            caption = f"{name.capitalize()}, {ticket.dpi} dpi, {ticket.bits} bit, {ticket.screen}"
            stamps = TargetStamps(target, shown, "K" if "K" in inks else "M", caption)
            paths += _write_page(ticket, stamps, inks, folder / f"{name}_p{page:04d}", exact=name == "dots")
    return paths


def _target(ticket: Ticket, inks: Sequence[str], dot_mm: float, *, has_dots: bool) -> Target:
    cell_mm = ticket.width / geometry.WIDTH if ticket.width else _CELL_MM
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
        raise conflict("width", f"dots of {dot_mm:g}mm would not stand apart; make them smaller, or the target wider")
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


def _write_page(ticket: Ticket, stamps: TargetStamps, inks: Sequence[str], stem: Path, *, exact: bool) -> list[Path]:
    width, height, suffix = stamps.width, stamps.height, "bmp" if ticket.format == "bmp" else "tif"
    paths = {ink: stem.with_name(f"{stem.name}_{name}.{suffix}") for ink, name in ink_file_names(inks).items()}
    screen, plate = PlateScreen(ticket, inks, width, exact=exact), PlateShape.of(ticket, width, height)
    grid = CellSize.of(width, height, ticket.dpi, ticket.bits)
    counters = {ink: DropCounter(width, height, ticket.bits, screen.screener.densities(ink), grid) for ink in inks}
    with ExitStack() as stack:
        writers: dict[str, BmpWriter | TiffWriter] = {}
        for ink, path in paths.items():
            file = stack.enter_context(path.open("wb"))
            writers[ink] = (
                BmpWriter(file, plate)
                if ticket.format == "bmp"
                else TiffWriter(file, plate, compression=ticket.compression, single_strip=ticket.single_strip)
            )
        for rows in spans(height, _BAND_ROWS):
            for ink, drops in screen.screen({ink: stamps.band(ink, rows) for ink in inks}).items():
                writers[ink].add(drops)
                counters[ink].add(drops)
        for writer in writers.values():
            writer.finish()
    if not ticket.preview:
        return [*paths.values()]
    preview = stem.with_name(f"{stem.name}_preview.png")
    cells = overprinted([(counter.cells(), screen.screener.colour(ink)) for ink, counter in counters.items()])
    write_preview(preview, cells, width=width, height=height, dpi=ticket.dpi, cell=grid)
    return [*paths.values(), preview]
