"""A printer's jobs as a print dialog sees them."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Table, select

from rip_api.http.own_address import own_address
from rip_api.ipp.description import up_time
from rip_api.ipp.request import Request
from rip_workers.base.errors import InputError
from rip_workers.base.messages import unpacked
from rip_workers.deliver.ipp.codec import JobState, Tag, tagged
from rip_workers.queue.printing import expected, printers
from rip_workers.queue.state import sheets
from rip_workers.store.queries import DONE_KINDS, TO_PRINT, Record
from rip_workers.store.tables import ACTIVE, expected_jobs, jobs

MOST_LISTED = 500
_COLLECTED = jobs.c.collect.is_not(None) & jobs.c.collect.in_(("waiting", "placed")) & (jobs.c.state == "queued")
_UNFINISHED = (jobs.c.state.in_(ACTIVE) & ~_COLLECTED) | ((jobs.c.state == "done") & TO_PRINT)
_FINISHED = (
    jobs.c.state.in_(("failed", "cancelled")) | _COLLECTED | ((jobs.c.state == "done") & DONE_KINDS["completed"])
)


class Standing(NamedTuple):
    state: JobState
    reason: str
    message: str = ""


class Job(NamedTuple):
    row: Record  # of `jobs`, or of `expected_jobs`
    standing: Standing
    is_expected: bool = False

    @property
    def has_ended(self) -> bool:
        return self.standing.state >= JobState.CANCELLED

    @property
    def can_be_cancelled(self) -> bool:
        return not self.has_ended or (not self.is_expected and _is_collected(self.row))


def find(
    request: Request,
    *,
    numbers: Sequence[int] = (),
    which: str = "all",
    only_own: bool = False,
    limit: int = MOST_LISTED,
) -> list[Job]:
    """Returns the jobs that the caller may see: unfinished ones in their order, and then the others, newest first."""

    def seen(table: Table) -> list[ColumnElement[bool]]:
        conditions = [table.c.printer == request.printer.name, *[table.c.number.in_(numbers)] * bool(numbers)]
        caller = request.caller
        if caller.user and (only_own or not caller.sees_all):
            return [*conditions, table.c.owner == caller.user]
        if not caller.sees_all:
            conditions += [table.c.sender_address == caller.address, table.c.owner.is_(None)]
        return conditions + [table.c.sender == request.sender] * (only_own or not caller.sees_all)

    found: dict[int, Job] = {}
    with request.services.database.read() as connection:
        # These are read first, so that a job whose document arrives meanwhile is not missed.
        newest = expected.ROWS.where(*seen(expected_jobs)).order_by(expected_jobs.c.number.desc()).limit(MOST_LISTED)
        found |= {row.number: of_expected(row) for row in connection.execute(newest)}
        own = select(jobs).where(*seen(jobs)).limit(limit)
        queries = [own.where(_UNFINISHED).order_by(jobs.c.priority, jobs.c.number)] * (which != "completed")
        queries += [own.where(_FINISHED).order_by(jobs.c.number.desc())] * (which != "not-completed")
        for query in queries:
            rows = connection.execute(query).all()
            on_sheets = sheets.sheets_of(connection, rows)
            found |= {row.number: of_row(row, request.printer, on_sheets.get(row.sheet)) for row in rows}
    wanted = [job for job in found.values() if which == "all" or job.has_ended == (which == "completed")]
    return sorted(wanted, key=_place)[:limit]


def _place(job: Job) -> tuple[int, int, int]:
    if job.has_ended:
        return 2, 0, -job.row.number
    return (1, 0, job.row.number) if job.is_expected else (0, job.row.priority, job.row.number)


def of_expected(row: Record) -> Job:
    if row.is_open:
        return Job(row, Standing(JobState.PENDING, "job-incoming", "its document has not arrived"), True)
    if row.cancelled:
        return Job(row, Standing(JobState.CANCELLED, "job-canceled-by-user"), True)
    return Job(row, Standing(JobState.ABORTED, "submission-interrupted", "its document never arrived"), True)


def of_row(row: Record, printer: Record, sheet: Record | None = None) -> Job:
    """A collected job counts as handed over, or its computer would send no other job to share the sheet."""
    if _is_collected(row) or (sheet and row.state == "done" and sheet.delivery in ("waiting", "sending")):
        return Job(
            row, Standing(JobState.COMPLETED, "queued-in-device", "it is printed with other jobs, on a shared sheet")
        )
    if sheet and row.state == "done" and sheet.delivery in ("unsure", "failed"):
        return Job(row, _after_making(sheet, printer))
    return Job(row, _after_making(row, printer) if row.state == "done" else _while_making(row))


def _is_collected(row: Record) -> bool:
    return row.collect in ("waiting", "placed") and row.state == "queued"


def _while_making(row: Record) -> Standing:
    if row.state == "failed":
        reason = "document-format-error" if row.exit_code == InputError.exit_code else "aborted-by-system"
        return Standing(JobState.ABORTED, reason, row.error or "")
    return {
        "queued": Standing(JobState.PENDING, "job-queued", str(unpacked(row.waiting or ""))),
        "running": Standing(JobState.PROCESSING, "job-transforming"),
        "held": Standing(JobState.HELD, "job-suspended-by-operator", "an operator holds it"),
        "cancelled": Standing(JobState.CANCELLED, "job-canceled-by-user"),
    }[row.state]


def _after_making(row: Record, printer: Record) -> Standing:
    """An unsure job counts as ended, since a client holds its next jobs back until this one has."""
    note = str(unpacked(row.delivery_note or ""))
    match row.delivery:
        case "waiting" if row.unapproved or row.print_held:
            return Standing(JobState.STOPPED, "job-held-for-review", "it waits for a person, on the server's page")
        case "waiting" | "sending":
            why = printers.wait_reason(printer)
            if why:
                return Standing(JobState.STOPPED, "printer-stopped", str(why))
            return Standing(
                JobState.PROCESSING, "job-printing" if row.delivery == "sending" else "job-queued-for-marker"
            )
        case "unsure":
            return Standing(JobState.COMPLETED, "job-completed-with-errors", note)
        case "failed" if row.print_cancelled:
            return Standing(JobState.CANCELLED, "job-canceled-by-user")
        case "failed":
            return Standing(JobState.ABORTED, "aborted-by-system", note)
    warnings = "; ".join("".join(notice["parts"]) for notice in row.notices)
    return Standing(JobState.COMPLETED, f"job-completed-{'with-warnings' if warnings else 'successfully'}", warnings)


def description(job: Job) -> dict[str, Any]:
    row, address = job.row, own_address()
    printer_uri = address.of_printer(row.printer)
    started, ended = (None, row.due) if job.is_expected else (row.started, row.finished)
    found: dict[str, Any] = {
        "job-id": row.number,
        "job-uri": tagged(Tag.URI, f"{printer_uri}/{row.number}"),
        "job-printer-uri": tagged(Tag.URI, printer_uri),
        "job-name": tagged(Tag.NAME, row.name),
        "job-originating-user-name": tagged(Tag.NAME, row.owner or row.sender or row.source or "anonymous"),
        "job-state": tagged(Tag.ENUM, job.standing.state),
        "job-state-reasons": job.standing.reason,
        "job-state-message": tagged(Tag.TEXT, job.standing.message),
        "job-printer-up-time": up_time(time.time()),
        "number-of-documents": int(not job.is_expected),
    }
    for event, at in (
        ("creation", row.created),
        ("processing", started),
        ("completed", ended if job.has_ended else None),
    ):
        found |= {f"time-at-{event}": at and up_time(at), f"date-time-at-{event}": at and tagged(Tag.DATE, at)}
    if not job.is_expected:
        pages = int(row.tally.get("pages_done", 0))
        has_printed = job.standing.reason.startswith("job-completed")
        found |= {
            "job-more-info": tagged(Tag.URI, address.of_page(f"/jobs/{row.id}")),
            "job-k-octets": -(-row.size // 1024),
        }
        found |= {"job-impressions-completed": pages * has_printed, "copies": row.ticket.get("copies", 1)}
    return found
