"""Takes one piece off a sheet that is filling. It becomes a held job of its own, so nothing is lost."""

from sqlalchemy import Connection

from rip_workers.queue import control
from rip_workers.queue.intake import Intake
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, repeats
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.ticket.pieces import counts_text


def _counts(job: Record) -> dict[int, int]:
    return {each["number"]: each["copies"] for each in (job.checked or {}).get("pieces", ())}


def take_out(services: Services, job_id: str, piece: int) -> None:
    """Holds one copy of a collected job's piece. If that is all that the job has, the job itself is held."""
    with services.database.read() as connection:
        job = get_job(connection, job_id)
    if _counts(job) == {piece: 1}:
        return control.hold(services, job_id)

    def split(connection: Connection, new: Record) -> None:
        repeats.require_first(connection, job_id)
        _drop_a_copy(connection, get_job(connection, job_id, lock=True), piece)
        lifecycle.record(connection, job_id, "taken out", f"one of piece {piece}, as job {new.number}")
        lifecycle.set_job(connection, new.id, name=job.name, sender=job.sender, is_reprint=job.is_reprint)
        control.hold_unfinished(connection, new)

    values = (job.asked or {}).get("keys", {}) | {"only": str(piece), "printer": job.printer}
    with Intake(services, source=f"taken out of job {job.number}", owner=job.owner, past_backlog=True) as intake:
        intake.accept(intake.add_from(job, values), then=split)
    return None


def _drop_a_copy(connection: Connection, job: Record, piece: int) -> None:
    counts = _counts(job)
    if (job.collect, job.state) != ("waiting", "queued") or counts == {piece: 1}:
        raise control.Conflict("a piece can be taken out only while its job waits for a sheet; hold the whole job")
    if piece not in counts:
        raise NotFound(f"the job has no piece {piece}; the page of the next sheet shows its pieces")
    counts[piece] -= 1
    only = {"only": counts_text(tuple((number, count) for number, count in counts.items() if count))}
    pieces = [each | {"copies": counts[each["number"]]} for each in job.checked["pieces"] if counts[each["number"]]]
    lifecycle.set_job(
        connection,
        job.id,
        ticket=job.ticket | only,
        checked=job.checked | {"pieces": pieces},
        **{name: given | {"keys": given["keys"] | only} for name, given in (("own", job.own), ("asked", job.asked))},
    )
