"""The stage that makes one file of all pages, for a format whose file holds the job."""

from rip_workers.encode.page import job_file_name, join_parts, part_name
from rip_workers.pipeline.blanks import written_pages
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.results import PageResult


def join(job: Job) -> None:
    pages = written_pages(job.records.results("assemble", PageResult), job.ticket)
    parts = [part_name(job.ticket, job.stem, page.page) for page in pages]
    path = job.folder / job_file_name(job.ticket, job.stem)
    with job.timed("encode"):
        inks = [[plate.ink for plate in page.inks] for page in pages]
        join_parts(job.ticket, map(job.records.fetch_file, parts), path, inks=inks)
    job.records.add_files([path])
    job.records.remove_files(parts)
