"""The one stage of a job that writes calibration targets or reads their scan."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.colours import to_hex
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.measure import measure_spread, measure_tone
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.pipeline.job import Job
from rip_workers.press.calibration import Calibration, parse_calibration
from rip_workers.relief.colour.palette_file import palette_text
from rip_workers.relief.measure.grid import write_grid
from rip_workers.relief.measure.patches import measure_palette


def calibrate(job: Job) -> None:
    """Writes calibration targets, or measures their scan.

    The request's inputs are the scan as `file`, and its `profile` or `key`. Its options are for
    `measure_tone` or `measure_spread`.
    """
    assert job.request
    subject, inputs, options = job.request
    if subject != "targets":
        measured = _palette(job, inputs) if subject == "palette" else _plates(job, subject, inputs, options)
        path = job.folder / "measured.json"
        path.write_text(json.dumps(measured))
        job.records.add_files([path])
    elif job.ticket.makes_meshes:
        job.records.add_files(write_grid(job.ticket, folder=job.folder, warn=job.warn))
    else:
        job.records.add_files(write_targets(job.ticket, job.folder))


def _plates(job: Job, subject: str, inputs: Mapping[str, Path], options: dict[str, Any]) -> dict[str, Any]:
    """Measures tone or spread, and adds it to the given calibration if there is one."""
    given = inputs.get("profile")
    older = parse_calibration(read_text(given), given.name) if given else Calibration()
    measure = measure_tone if subject == "tone" else measure_spread
    result = measure(inputs["file"], job.ticket, limits=job.limits, warn=job.warn, **options)
    plot = base64.b64encode(result.plot()).decode()
    return {"profile": older.updated(result.profile).text(), "summary": result.summary, "plot": plot}


def _palette(job: Job, inputs: Mapping[str, Path]) -> dict[str, Any]:
    palette = measure_palette(inputs["file"], inputs["key"], scratch=job.scratch, limits=job.limits, warn=job.warn)
    colours = [to_hex(colour) for colour in palette.colours[1:]]
    return {"profile": palette_text(palette), "summary": [f"{len(colours)} stacks measured"], "colours": colours}
