"""The stage that refuses what cannot be printed, and finds the pages of the plates."""

from rip_workers.layout.checking import check_artwork
from rip_workers.pipeline.colours import keep_own_profile
from rip_workers.pipeline.job import Job
from rip_workers.raster import read
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import Document
from rip_workers.raster.readers import sniff
from rip_workers.ticket.idle import idle_for_artwork


def preflight(job: Job) -> Document:
    """Returns the pages. A plain job imports no NumPy here, so that it can load while Ghostscript draws."""
    ticket, mismatches = job.ticket, []
    with job.timed("preflight"):
        if ticket.is_calibrated:
            from rip_workers.press import apply

            apply.check(ticket)
            mismatches = apply.mismatches(ticket)
        document = job.plan().document() if ticket.is_laid_out else _own_pages(job)
        if ticket.file_format.has_limits:
            from rip_workers.encode.page import require_fit

            for _, width, height in document.pages or ():
                require_fit(ticket, width, height)
    for warning in mismatches:
        job.warn(warning)
    return document


def _own_pages(job: Job) -> Document:
    ticket, source = job.ticket, job.source()
    kind = sniff(source.path)
    for notice in idle_for_artwork(ticket, kind):
        job.warn(notice)
    check_output_profile(ticket.output_profile, ticket.inks, job.warn)
    document = read.preflight(source, kind)
    check_artwork(source, document, ticket)
    if ticket.inks.is_own:
        from rip_workers.pipeline.separating import with_separation

        return with_separation(job, source, document)
    if document.intent and not ticket.output_profile:
        keep_own_profile(job, source)
    return document
