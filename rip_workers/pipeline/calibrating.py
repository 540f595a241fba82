"""The one stage of a job that writes calibration targets or reads their scan."""

import base64
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.colours import to_hex
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.measure import Measurement, measure_either, measure_spread, measure_tone
from rip_workers.calibrate.parts import parts_of
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.fields.types import conflict
from rip_workers.pipeline.job import Job
from rip_workers.press.calibration import Calibration, parse_calibration
from rip_workers.press.files import calibration_of
from rip_workers.relief.colour.palette import Palette
from rip_workers.relief.colour.palette_file import palette_text, read_palette
from rip_workers.relief.measure.grid import grid_for, write_grid
from rip_workers.relief.measure.patches import measure_palette
from rip_workers.ticket import Ticket

_MEASURES: dict[str, Callable[..., Measurement]] = {
    "tone": measure_tone,
    "spread": measure_spread,
    "scan": measure_either,
}


def calibrate(job: Job) -> None:
    """Writes calibration targets, measures their scan, or shows the ticket's own calibration.

    The request's inputs are the scan as `file`, and its `profile` or `key`. Its options are for `write_targets` or for
    the function that measures.
    """
    assert job.request
    subject, inputs, options = job.request
    if subject == "targets":
        if job.ticket.makes_meshes:
            job.records.add_files(write_grid(job.ticket, folder=job.folder, warn=job.warn))
        else:
            job.records.add_files(write_targets(job.ticket, job.folder, **options))
        return
    if subject == "profile":
        found = _present(job.ticket)
    elif subject in ("page", "colour", "drift"):
        from rip_workers.pipeline import medium

        found = medium.test_page(job, **options) if subject == "page" else medium.measured(job)
    elif subject == "palette" or (subject == "scan" and job.ticket.makes_meshes):
        key = inputs.get("key") or grid_for(job.ticket, job.warn)
        found = _palette(measure_palette(inputs["file"], key, scratch=job.scratch, limits=job.limits, warn=job.warn))
    else:
        found = _plates(job, subject, inputs, options)
    path = job.folder / "measured.json"
    path.write_text(json.dumps(found))
    job.records.add_files([path])


def _plates(job: Job, subject: str, inputs: Mapping[str, Path], options: dict[str, Any]) -> dict[str, Any]:
    """Measures tone or spread, and adds it to the given calibration if there is one."""
    given = inputs.get("profile")
    older = parse_calibration(read_text(given), given.name) if given else Calibration()
    result = _MEASURES[subject](inputs["file"], job.ticket, limits=job.limits, warn=job.warn, **options)
    found = {"profile": older.updated(result.profile).text(), "summary": result.summary}
    if subject == "scan":
        return found | {"parts": [*parts_of(result.profile, result.dots)]}
    return found | {"plot": base64.b64encode(result.plot()).decode()}


def _present(ticket: Ticket) -> dict[str, Any]:
    if ticket.makes_meshes and ticket.stack_palette:
        return _palette(read_palette(Path(ticket.stack_palette)))
    if not ticket.calibration:
        raise conflict("stack_palette" if ticket.makes_meshes else "calibration", "is not given; name a stored file")
    calibration = calibration_of(ticket)
    parts = [*parts_of(calibration, {})]
    return {"profile": calibration.text(), "summary": [part["summary"] for part in parts], "parts": parts}


def _palette(palette: Palette) -> dict[str, Any]:
    colours = [to_hex(colour) for colour in palette.colours[1:]]
    summary = f"{len(colours)} stacks measured, of {', '.join(filament.name for filament in palette.filaments)}"
    return {"profile": palette_text(palette), "summary": [summary], "colours": colours}
