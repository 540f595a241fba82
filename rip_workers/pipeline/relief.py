"""The stages of a job that makes meshes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rip_workers.pipeline.job import Job
from rip_workers.pipeline.rasterize import private_folder
from rip_workers.relief import stages
from rip_workers.relief.stages import Relief


def quantise(job: Job, path: Path) -> Relief:
    with job.timed("quantise"):
        return stages.quantise(path, job.ticket, limits=job.limits, scratch=private_folder(job), warn=job.warn)


def mesh(job: Job, relief: Relief, filament: int) -> bytes:
    with job.timed("mesh"):
        return stages.mesh(relief, filament, job.ticket)


def write(job: Job, relief: Relief, meshes: Mapping[int, bytes], folder: Path) -> tuple[list[Path], dict[str, Any]]:
    with job.timed("encode"):
        return stages.write(relief, meshes, job.ticket, folder=folder, stem=job.stem)
