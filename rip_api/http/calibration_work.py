"""The work behind the calibration routes. Importing this module loads the heavy imaging libraries."""

import base64
from pathlib import Path
from typing import Any

from rip_api.http.schemas import Measured
from rip_workers.base.colours import to_hex
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.measure import measure_spread, measure_tone
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.press.calibration import Calibration, parse_calibration
from rip_workers.relief.colour.palette_file import palette_text
from rip_workers.relief.measure.grid import write_grid
from rip_workers.relief.measure.patches import measure_palette
from rip_workers.ticket import Ticket


def write_target_files(ticket: Ticket, folder: Path) -> list[Path]:
    """Writes the wedge and the dots as plates; or, for a mesh format, the grid of stacks."""
    if ticket.makes_meshes:
        return write_grid(ticket, folder=folder, warn=lambda _: None)
    return write_targets(ticket, folder)


def measure_plates(
    subject: str, paths: dict[str, Path], ticket: Ticket, warnings: list[str], **options: Any
) -> Measured:
    """Measures tone or spread, and adds it to the uploaded calibration if there is one. `paths` are by form field."""
    older = (
        parse_calibration(read_text(paths["profile"]), paths["profile"].name) if "profile" in paths else Calibration()
    )
    result = (
        measure_tone(paths["file"], ticket, **options)
        if subject == "tone"
        else measure_spread(paths["file"], ticket, **options)
    )
    plot = base64.b64encode(result.plot()).decode()
    return Measured(profile=older.updated(result.profile).text(), summary=result.summary, warnings=warnings, plot=plot)


def measure_stacks(paths: dict[str, Path], warnings: list[str], **options: Any) -> Measured:
    """Measures each stack's colour from a scan of the grid and the grid's key. `paths` are by form field."""
    palette = measure_palette(paths["file"], paths["key"], **options)
    colours = [to_hex(colour) for colour in palette.colours[1:]]
    return Measured(
        profile=palette_text(palette), summary=[f"{len(colours)} stacks measured"], warnings=warnings, colours=colours
    )
