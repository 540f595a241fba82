"""The steps that make meshes: quantise the picture, mesh each filament, then write the files."""

from rip_workers.pipeline import relief as stage
from rip_workers.queue import spool, steps
from rip_workers.queue.steps import NewStep
from rip_workers.queue.work import Work

_QUANTISE_SHARE, _MESH_SHARE = 0.3, 0.6  # of the job's progress


def viewer_name(extruder: int) -> str:
    """The hidden file that the 3D view draws a filament from, whatever the job's format."""
    return f".mesh-{extruder}"


def quantise(work: Work) -> None:
    relief = stage.quantise(work.job, work.fetch_artwork())
    payload = {"relief": work.keep(spool.seal(relief.to_bytes()))}
    with work.complete(pages=1, effort=_QUANTISE_SHARE) as (connection, job):
        steps.add(
            connection, job, *(NewStep("mesh", 1, filament, payload=payload) for filament in relief.filaments_used)
        )


def mesh(work: Work) -> None:
    relief, filament = _relief(work), work.step.part
    result = [filament, work.keep(spool.seal(stage.mesh(work.job, relief, filament)))]
    with work.complete(result, effort=_MESH_SHARE / len(relief.filaments_used)) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, "mesh")):
            steps.add(connection, job, NewStep("export", 1, payload=work.step.payload))


def export(work: Work) -> None:
    stored = work.results(steps.of(work.step.job_id, "mesh"))
    meshes = {filament: spool.unseal(work.store.get(key)) for filament, key in stored}
    paths, entry = stage.write(work.job, _relief(work), meshes, work.folder("results"))
    for filament, solid in meshes.items():
        paths.append(work.scratch / viewer_name(filament + 1))
        paths[-1].write_bytes(solid)
    work.deliver(paths)
    with work.complete(entry, pages_done=1):
        pass


def _relief(work: Work) -> stage.Relief:
    return stage.Relief.from_bytes(spool.unseal(work.store.get(work.step.payload["relief"])))
