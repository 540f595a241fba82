"""The CMYK profile that a job's plates were separated with, for the stages that show them or name it."""

from dataclasses import replace
from pathlib import Path

from rip_workers.pipeline.job import Job
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.icc import grey_output_profile, identity
from rip_workers.raster.page import Document
from rip_workers.raster.profiles.choice import own_profile
from rip_workers.raster.source import Source

_OWN = ".intent.icc"


def keep_own_profile(job: Job, source: Source) -> None:
    """Keeps a PDF/X file's profile among the job's hidden files, so that no later stage needs the artwork for it."""
    path = job.folder / _OWN
    path.write_bytes(own_profile(source))
    job.records.add_files([path])


def origin_of_profile(job: Job) -> str | None:
    """Returns ticket, artwork or default; or None if no profile took part."""
    ticket = job.ticket
    if ticket.inks.is_grey:
        return "ticket" if grey_output_profile(ticket.output_profile) else None
    if ticket.makes_srgb or not ticket.inks.process:
        return None
    if ticket.output_profile:
        return "ticket"
    return "artwork" if job.records.result("preflight", Document).intent else "default"


def profile_of(job: Job) -> bytes | None:
    origin = origin_of_profile(job)
    if not origin:
        return None
    if origin == "artwork":
        return job.records.fetch_file(_OWN).read_bytes()
    if job.ticket.inks.is_grey:
        return grey_output_profile(job.ticket.output_profile)
    return cmyk_profile(replace(Source.of(Path(), job.ticket, job.limits, job.scratch, job.warn), check=job.check))


def colour_summary(job: Job) -> dict[str, str] | None:
    origin, profile = origin_of_profile(job), profile_of(job)
    if not (origin and profile):
        return None
    is_converted = origin == "ticket" and job.ticket.convert_cmyk and not job.ticket.inks.is_grey
    return {
        "profile": identity(profile)[0],
        "profile_from": origin,
        "cmyk": "converted" if is_converted else "unchanged",
    }
