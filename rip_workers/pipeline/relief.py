"""The stages of a job that makes meshes."""

from rip_workers.pipeline.job import Job
from rip_workers.relief import make
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.model import Mesh, Relief
from rip_workers.relief.result import ReliefResult, viewer_mesh_name


def quantise(job: Job) -> Relief:
    with job.timed("quantise"):
        return read_artwork(job.source(), job.ticket)


def parts(job: Job) -> list[int]:
    return make.parts(job.records.result("quantise", Relief), job.ticket, has_viewer=job.has_viewer)


def mesh(job: Job, part: int) -> Mesh:
    relief = job.records.result("quantise", Relief)
    with job.timed("mesh"):
        return make.mesh(relief, part, job.ticket)


def export(job: Job) -> ReliefResult:
    relief = job.records.result("quantise", Relief)
    numbers = make.parts(relief, job.ticket, has_viewer=job.has_viewer)
    solids = dict(zip(numbers, job.records.results("mesh", Mesh), strict=True))
    with job.timed("encode"):
        paths = make.write(relief, solids, job.ticket, job.ticket.file_format, folder=job.folder, stem=job.stem)
        for filament in relief.filaments_used if job.has_viewer else ():
            paths.append(job.folder / viewer_mesh_name(filament + 1))
            paths[-1].write_bytes(solids[filament].to_bytes())
    job.records.add_files(paths)
    return make.summary(relief, solids, job.ticket, stem=job.stem)
