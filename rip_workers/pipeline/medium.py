"""The work of a calibration job for a new medium: making its pages, and reading their prints."""

import base64
from pathlib import Path
from typing import Any

from rip_workers.calibrate.medium import pages
from rip_workers.calibrate.medium.colour import measure_colour, measure_drift
from rip_workers.calibrate.medium.readings import read_patches
from rip_workers.pipeline.job import Job
from rip_workers.press.files import calibration_of
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.source import Source

_PAGES = {"limits": pages.limits_page, "chart": pages.chart_page, "strip": pages.strip_page}


def test_page(job: Job, *, name: str, spot: str) -> dict[str, Any]:
    """Returns the page, with its advice in parts, for the API to word."""
    if name == "spot":
        source = Source.of(Path(), job.ticket, job.limits, job.scratch, job.warn)
        page = pages.spot_page(job.ticket, spot, lambda: cmyk_profile(source))
    else:
        page = _PAGES[name](job.ticket)
    pdf = base64.b64encode(page.pdf).decode()
    return {"pdf": pdf, "ticket": page.keys, "advice": page.advice.parts, "patches": page.patches}


def measured(job: Job) -> dict[str, Any]:
    """Reads the chart or the strip. The calibration is the request's `profile`, or else the ticket's."""
    assert job.request
    (subject, inputs, options), ticket = job.request, job.ticket
    ticket = ticket.with_files({"calibration": inputs["profile"]}) if "profile" in inputs else ticket
    older = calibration_of(ticket)
    readings = read_patches(inputs["file"], ticket, linear=options["linear"], limits=job.limits, warn=job.warn)
    if subject == "drift":
        return {"profile": older.text(), "summary": measure_drift(readings, older, job.warn)}
    title = ticket.printer or inputs["file"].stem
    result = measure_colour(readings, ticket, older, title=title, limits=job.limits, warn=job.warn)
    icc = result.icc and base64.b64encode(result.icc).decode()
    return {"profile": result.calibration.text(), "summary": result.summary, "icc": icc}
