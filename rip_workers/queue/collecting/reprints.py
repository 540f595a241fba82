"""Prints an order, a collected job or one spoilt piece again, as a new job from the same artwork."""

import json
from collections import Counter
from typing import Any

from sqlalchemy import Connection, select

from rip_workers.base.names import report_name
from rip_workers.queue.control import Conflict
from rip_workers.queue.intake import Intake
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle
from rip_workers.store.queries import NotFound, Record, get_file
from rip_workers.store.tables import jobs, usage
from rip_workers.ticket.pieces import counts_text


def of_job(services: Services, job: Record, *, counts: dict[int, int] | None = None, key: str | None = None) -> Record:
    """Returns a new job for all of a job's pieces, or for so many of some, by their numbers."""
    if job.state != "done":
        raise Conflict(f"the job is {job.state}; only one that is done can be printed again")
    if job.collect == "sheet" or not job.asked:
        raise Conflict("only the whole of this job can be printed again; for a sheet, choose one of the jobs on it")
    values = {name: value for name, value in job.asked["keys"].items() if name != "priority"}
    if counts:
        known = {piece["piece"] for piece in _pieces(services, job)}
        if not known >= counts.keys():
            raise NotFound(
                f"the job has no piece {max(counts.keys() - known)} on a sheet or a roll; its report lists them"
            )
        values["only"] = counts_text(tuple(counts.items()))

    def mark(connection: Connection, new: Record) -> None:
        lifecycle.set_job(connection, new.id, is_reprint=True, name=job.name, sender=job.sender)
        lifecycle.record(connection, job.id, "reprint", f"as job {new.number}")

    source = f"reprint of job {job.number}"
    with Intake(services, idempotency_key=key and f"{key} {job.id}", source=source, owner=job.owner) as intake:
        return intake.accept(intake.add_from(job, values), then=mark)


def _pieces(services: Services, job: Record) -> list[dict[str, Any]]:
    if not (job.ticket.get("sheet") or job.ticket.get("roll")):
        return []
    with services.database.read() as connection:
        file = get_file(connection, job.id, report_name(job.stem))
    pages = json.loads(services.store.get(file.key)).get("layout", {}).get("pages", ())
    return [piece for page in pages for piece in page["pieces"] if "piece" in piece]


def of_order(services: Services, order: str, *, owner: str | None = None, key: str | None = None) -> list[Record]:
    """Returns a new job for each that holds this order and was no reprint, of any user or of `owner`."""
    printed = select(usage.c.job_id).where(usage.c.order == order, ~usage.c.is_reprint)
    query = select(jobs).where(jobs.c.id.in_(printed), jobs.c.state == "done", *[jobs.c.owner == owner] * bool(owner))
    with services.database.read() as connection:
        found = connection.execute(query.order_by(jobs.c.number)).all()
    if not found:
        raise NotFound(f"no job that is still kept has printed the order {order!r}; check it, or submit it again")
    made = []
    for job in found:
        pieces = _pieces(services, job)
        own = Counter(piece["piece"] for piece in pieces if piece["order"] == order)
        made.append(of_job(services, job, counts=own if own.total() < len(pieces) else None, key=key))
    return made
