"""Moves a job to another printer, for which it is made again if that gives it another ticket."""

from contextlib import suppress
from typing import Any

from rip_workers.base.errors import ServiceError
from rip_workers.queue.control import Conflict, locked_off_sheet
from rip_workers.queue.printing import printers, remaking, tickets
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, repeats, sheets
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.ticket.merging import Merged


def move(services: Services, job_id: str, name: str) -> None:
    """Raises TicketError, and changes nothing, if the job's own keys do not go with that printer."""
    with services.database.read() as connection:
        job, printer = get_job(connection, job_id), printers.get(connection, name)
    if job.language:
        remaking.require_ready_made_fits(services, job, printer)
    elif job.own:
        tickets.over_printer(services, Merged(job.own["keys"] | {"printer": name}), printer)
    with services.database.write() as connection:
        repeats.require_first(connection, job_id)
        printer = printers.get(connection, name, lock=True)  # always before the job's lock
        job = locked_off_sheet(connection, job_id) if job.printer != name else get_job(connection, job_id, lock=True)
        if job.printer == name and job.delivery != "failed":
            return
        if job.collect in sheets.MEMBER:
            if job.state == "done":
                raise Conflict("the job lies on a finished sheet; move that, or run the job again")
            lifecycle.set_job(connection, job_id, printer=name, released=None, **_naming(job, name))
            lifecycle.record(connection, job_id, "moved", f"from {job.printer} to {name}")
            return  # it is made again, if need be, before it is placed
        if job.delivery not in ("waiting", "failed", "unsure"):
            raise Conflict("only a job that waits for a printer, or may not have printed, can be moved; run it again")
        lifecycle.set_job(connection, job_id, **_naming(job, name))
        remaking.forget_decisions(connection, job)
        lifecycle.change_printer(connection, job, printer)
        job = get_job(connection, job_id)
    with suppress(ServiceError, NotFound):  # it is looked at again when its turn comes
        remaking.update(services, job)


def _naming(job: Record, printer: str) -> dict[str, Any]:
    """Returns the job's columns that hold keys, with this as their printer."""
    named = {"printer": printer}
    parts = {"own": job.own, "asked": job.asked}
    columns = {column: part | {"keys": part["keys"] | named} for column, part in parts.items() if part}
    return columns | {"ticket": job.ticket | named}
