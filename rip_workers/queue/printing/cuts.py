"""An operator's actions on a job's cut, which goes to its printer's cutter one sheet at a time.

A cut is `waiting` until a person says that a sheet is loaded. It is then `started`, and `sending` from the first byte
on. After the last sheet it is `sent`; one that broke off is `unsure`, and one that is not wanted is `cancelled`.
Nothing is ever sent again without a person.
"""

from typing import Any

from sqlalchemy import Connection, select

from rip_workers.base.messages import Text, keyed, packed
from rip_workers.base.notices import Notice
from rip_workers.deliver.address import takes_only_hpgl
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.queue.state import attended, lifecycle, repeats
from rip_workers.store import tables
from rip_workers.store.database import Now
from rip_workers.store.queries import Record, get_job
from rip_workers.store.tables import jobs
from rip_workers.ticket import Ticket

UNDER_WAY = ("started", "sending")


def going_nowhere(printer: Record | None, ticket: Ticket) -> Notice | None:
    """Returns the warning for a job whose plates are sent to this printer, and whose cut is not sent at all."""
    if not printer or not printer.uri or printer.cutter:
        return None
    is_laser = ticket.file_format.machine == "laser"
    remedy = keyed("give {cut_power}") if is_laser else "give the printer a cutter"
    return Notice("cut_not_sent", f"the cut is not sent to {printer.name}; download the cut file, or " + remedy)


def set_cut(connection: Connection, job_id: str, state: str, note: Text | None = None, **columns: Any) -> None:
    lifecycle.set_job(connection, job_id, cut=state, cut_note=note and packed(note), cut_holder=None, **columns)


def start(services: Services, job_id: str, *, sheet: int | None = None) -> None:
    """Sends the cut of a sheet that has been loaded: by default the next, or after the last the first again."""
    with services.database.write() as connection:
        repeats.require_first(connection, job_id)
        printer = printers.find(connection, get_job(connection, job_id).printer or "", lock=True)  # before the job's
        job = get_job(connection, job_id, lock=True)
        if not job.cut_sheets:
            raise Conflict(keyed("the job has no cut to send; it needs {cut} and a printer, and must be done"))
        if not (printer and printer.cutter):
            raise Conflict(f"{job.printer} has no cutter; give it one, or download the cut file")
        if job.delivery in ("waiting", "sending"):
            raise Conflict("the job has not been printed yet; cut it once it has")
        if takes_only_hpgl(printer.cutter) and job.ticket["cut_format"] != "hpgl":
            raise Conflict("this cutter takes only HPGL, and the job was made before it was named; run the job again")
        sheet = sheet or (1 if job.cut == "sent" else job.cut_sheet)
        if sheet > job.cut_sheets:
            raise Conflict(f"the job's sheets end at {job.cut_sheets}; give one of them")
        _require_free(connection, printer.cutter)
        set_cut(connection, job_id, "started", cut_sheet=sheet, cut_due=Now() + attended.START_SECONDS)
        lifecycle.record(connection, job_id, "cut started", f"sheet {sheet} of {job.cut_sheets} is loaded")


def _require_free(connection: Connection, cutter: str) -> None:
    """Raises Conflict if another cut would land on the same sheet. Several printers may share a cutter."""
    sharing = select(tables.printers.c.name).where(tables.printers.c.cutter == cutter).order_by(tables.printers.c.name)
    names = connection.scalars(sharing.with_for_update()).all()
    other = connection.scalar(select(jobs.c.number).where(jobs.c.cut.in_(UNDER_WAY), jobs.c.printer.in_(names)))
    if other:
        raise Conflict(f"the cutter is busy with job {other}; wait until it has that sheet's cut")


def mark_sent(connection: Connection, job: Record) -> None:
    is_last = job.cut_sheet == job.cut_sheets
    set_cut(connection, job.id, "sent" if is_last else "waiting", cut_sheet=job.cut_sheet + (not is_last))
    lifecycle.record(connection, job.id, "cut sent", f"sheet {job.cut_sheet} of {job.cut_sheets}")


def confirm(services: Services, job_id: str) -> None:
    """Records that a sheet whose cut broke off needs no more cutting."""
    with services.database.write() as connection:
        repeats.require_first(connection, job_id)
        job = get_job(connection, job_id, lock=True)
        if job.cut != "unsure":
            raise Conflict(f"the cut is {job.cut or 'not for a cutter'}; only one that is unsure can be confirmed")
        mark_sent(connection, job)


def cancel(services: Services, job_id: str) -> None:
    """Asks for no more sheets. A cut that is being sent is broken off, and becomes unsure."""
    with services.database.write() as connection:
        repeats.require_first(connection, job_id)
        job = get_job(connection, job_id, lock=True)
        if not job.cut:
            raise Conflict("the job has no cut that waits for a cutter")
        if job.cut == "sending":
            set_cut(connection, job_id, "unsure", "it was stopped while being sent")
        elif job.cut != "sent":
            set_cut(connection, job_id, "cancelled")
        lifecycle.record(connection, job_id, "cut cancelled")
