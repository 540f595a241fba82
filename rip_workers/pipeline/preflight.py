"""The stage that refuses what cannot be printed, and finds the pages of the plates."""

from rip_workers.base.deferred import load
from rip_workers.pipeline.colours import keep_own_profile
from rip_workers.pipeline.job import Job
from rip_workers.raster import read
from rip_workers.raster.page import Document


def preflight(job: Job) -> Document:
    """Returns the pages. The usual job gets through this without NumPy, which loads once Ghostscript works."""
    ticket, mismatches = job.ticket, []
    with job.timed("preflight"):
        if ticket.is_calibrated:
            from rip_workers.press import apply

            apply.check(ticket)
            mismatches = apply.mismatches(ticket)
        is_planned = ticket.is_laid_out
        document = load(__package__, "layout:plan_of")(job).document() if is_planned else read.preflight(job.source())
        if document.intent and not (is_planned or ticket.output_profile):
            keep_own_profile(job, job.source())
        if ticket.file_format.has_limits:
            from rip_workers.encode.page import require_fit

            for _, width, height in document.pages or ():
                require_fit(ticket, width, height)
    for warning in mismatches:
        job.warn(warning)
    return document
