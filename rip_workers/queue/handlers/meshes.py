"""The steps that make meshes: quantise the picture, mesh each filament, then write the files."""

from rip_workers.pipeline import relief as stage
from rip_workers.queue.state import steps
from rip_workers.queue.state.steps import NewStep
from rip_workers.queue.worker import spool
from rip_workers.queue.worker.attempt import Attempt

_QUANTISE_SHARE, _MESH_SHARE = 0.3, 0.6  # of the job's progress


def viewer_name(extruder: int) -> str:
    """The hidden file that the 3D view draws a filament from, whatever the job's format."""
    return f".mesh-{extruder}"


def quantise(attempt: Attempt) -> None:
    relief = stage.quantise(attempt.job, attempt.fetch_artwork())
    payload = {"relief": attempt.keep(spool.seal(relief.to_bytes()))}
    with attempt.complete(pages=1, effort=_QUANTISE_SHARE) as (connection, job):
        steps.add(
            connection, job, *(NewStep("mesh", 1, filament, payload=payload) for filament in relief.filaments_used)
        )


def mesh(attempt: Attempt) -> None:
    relief, filament = _relief(attempt), attempt.step.part
    result = [filament, attempt.keep(spool.seal(stage.mesh(attempt.job, relief, filament)))]
    with attempt.complete(result, effort=_MESH_SHARE / len(relief.filaments_used)) as (connection, job):
        if not steps.any_open(connection, steps.of(job.id, "mesh")):
            steps.add(connection, job, NewStep("export", 1, payload=attempt.step.payload))


def export(attempt: Attempt) -> None:
    stored = attempt.results(steps.of(attempt.step.job_id, "mesh"))
    meshes = {filament: spool.unseal(attempt.store.get(key)) for filament, key in stored}
    paths, entry = stage.write(attempt.job, _relief(attempt), meshes, attempt.folder("results"))
    for filament, solid in meshes.items():
        paths.append(attempt.scratch / viewer_name(filament + 1))
        paths[-1].write_bytes(solid)
    attempt.deliver(paths)
    with attempt.complete(entry, pages_done=1):
        pass


def _relief(attempt: Attempt) -> stage.Relief:
    return stage.Relief.from_bytes(spool.unseal(attempt.store.get(attempt.step.payload["relief"])))
