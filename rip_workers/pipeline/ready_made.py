"""The stage that passes on a file which is in its printer's language already."""

import shutil

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.encode.page import job_file_name
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.results import ReadyMade


def copy(job: Job) -> ReadyMade:
    """Stores the file as the job's result, once for each copy."""
    ticket, artwork = job.ticket, job.records.artwork()
    if ticket.copies > 1 and ticket.file_format.machine == "laser":
        raise InputError(keyed("{copies} of a ready-made file would burn on one workpiece; drop it, and reprint"))
    if ticket.copies * artwork.stat().st_size > job.limits.max_upload:
        raise InputError(keyed("that many {copies} of the file are larger than {RIP_MAX_UPLOAD} allows; print fewer"))
    path = job.folder / job_file_name(ticket, job.stem)
    with path.open("wb") as result, artwork.open("rb") as file:
        for _ in range(ticket.copies):
            job.check()
            file.seek(0)
            shutil.copyfileobj(file, result)
    job.records.add_files([path])
    return ReadyMade(ticket.format, path.name)
