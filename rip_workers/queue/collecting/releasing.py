"""Decides when collected jobs are due, and makes their sheet. Every worker does this; the commit lets only one win."""

import bisect
import itertools
import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, select, update

from rip_workers.base.errors import RipError, ServiceError, TicketError
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.units import parse_duration, parse_length
from rip_workers.layout.members import Listed, write_sheet
from rip_workers.queue.collecting.filling import Filling, by_kind, unplaced
from rip_workers.queue.intake import ARTWORK, Intake
from rip_workers.queue.printing import printers, remaking, tickets
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, repeats, sheets
from rip_workers.store import keys
from rip_workers.store.database import Now
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import NotFound, Record, error_of, get_job
from rip_workers.store.tables import jobs
from rip_workers.ticket import Ticket, sharing
from rip_workers.ticket.model import stored_ticket
from rip_workers.ticket.resolve import STORED

log = logging.getLogger(__name__)
RUSH_BELOW = Ticket.model_fields["priority"].default
MOST_JOBS = 500  # on one sheet
_AS_READ = "state", "collect", "round", "printer", "checked"


class _Changed(Exception):
    """One of the jobs was acted on while their sheet was being put together."""


def release(services: Services, name: str) -> int:
    """Lets all of a printer's collected jobs go, those that are still being checked too. Returns how many there are."""
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        printers.get(connection, name)
        return _mark_released(connection, jobs.c.printer == name)


def _mark_released(connection: Connection, *conditions: Any) -> int:
    chosen = select(jobs.c.id).where(sheets.IS_UNPLACED, *conditions).order_by(jobs.c.number)
    ids = connection.scalars(chosen.with_for_update(key_share=True)).all()
    connection.execute(update(jobs).where(jobs.c.id.in_(ids)).values(released=True))
    return len(ids)


class Collector:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._not_full: dict[str, object] = {}  # by kind: the jobs and the length that were last found not to fill it

    def poll(self) -> None:
        with self._services.database.read() as connection:
            names = connection.scalars(select(jobs.c.printer).where(sheets.IS_UNPLACED).distinct()).all()
            sheet = jobs.alias("sheet")
            is_under_way = select(sheet.c.id).where(
                sheet.c.id == jobs.c.sheet, sheet.c.state.not_in(("failed", "cancelled"))
            )
            stranded = select(jobs.c.sheet).filter_by(collect="placed", state="queued").where(~is_under_way.exists())
            lost = connection.scalars(stranded.distinct()).all()
        for sheet_id in lost:
            self._give_back(sheet_id)
        for name in names:
            with suppress(_Changed, NotFound):
                self._attend(name)
        if not names:
            self._not_full.clear()

    def _give_back(self, sheet_id: str) -> None:
        """Frees the jobs of a sheet that has failed, or was cancelled or deleted."""
        with self._services.change() as connection:
            sheet = None
            with suppress(NotFound):
                sheet = get_job(connection, sheet_id, lock=True)
            if sheet and sheet.state not in ("failed", "cancelled"):
                return
            error, placed = sheet and error_of(sheet), sheets.members(connection, sheet_id, lock=True)
            if not error:
                return sheets.dissolve(
                    connection, sheet_id, "its sheet was cancelled; release it to collect it again", held=True
                )
            sheets.dissolve(connection, sheet_id, "its sheet failed: " + error.notice.message, alone=True)
            if len(placed) == 1:
                lifecycle.fail(connection, get_job(connection, placed[0].id), error)

    def _attend(self, name: str) -> None:
        with self._services.database.read() as connection:
            printer, found = printers.find(connection, name), unplaced(connection, name)
            now, setup = connection.scalar(select(Now())) or 0, printer and tickets.setup_of(connection, printer)
        waiting = [job for job in found if job.collect == "waiting"]
        if not (printer and setup):
            return self._fail(waiting, TicketError("its printer was removed; move the job to another, and retry it"))
        is_current = [self._fits(job, setup) for job in waiting]
        if not all(is_current):
            return None
        rule = printer.collect or {}
        is_rush = any(job.priority < RUSH_BELOW and not job.released for job in waiting)
        due = list(found) if is_rush or printer.collect is None else []
        for group in by_kind(found) if rule.get("wait") else ():
            due += group * any(now - job.created >= parse_duration(rule["wait"]) for job in group)
        if any(not job.released for job in due):
            with self._services.database.write() as connection:
                _mark_released(connection, jobs.c.id.in_([job.id for job in due]))
            return self._attend(name)
        # A release waits for the jobs that are still being checked, unless one is in trouble.
        is_complete = not any(job.released and job.collect == "checking" and not job.waiting for job in found)
        length = parse_length(rule["length"]) if rule.get("length") else None
        for group in by_kind(found):
            while chosen := self._next_sheet(group, length, is_complete=is_complete):
                self._make_sheet(chosen)
                group = group[len(chosen) :]
        return None

    def _fits(self, job: Record, setup: dict[str, Any]) -> bool:
        """Returns whether a job's ticket is still its printer's. If not, it is checked again or fails."""
        if all((job.made_for or {}).get(name) == value for name, value in setup.items()):
            return True
        if not remaking.update(self._services, job):
            return False
        with self._services.database.write() as connection:
            if get_job(connection, job.id, lock=True).made_for == job.made_for:
                lifecycle.set_job(connection, job.id, made_for=setup)
        return True

    def _next_sheet(self, group: list[Record], length: float | None, *, is_complete: bool) -> list[Record]:
        """Returns the first jobs that fill the length or a sheet's limits; or all, if any is released; or none."""
        limits = self._services.limits
        sizes = itertools.accumulate(job.size for job in group)
        counts = itertools.accumulate(sum(piece["copies"] for piece in job.checked["pieces"]) for job in group)
        within = sum(
            size <= limits.max_upload and count <= limits.max_pages for size, count in zip(sizes, counts, strict=True)
        )
        most = group[: min(max(within, 1), MOST_JOBS)]
        if most and length:
            kind, seen = most[0].checked["kind"], (length, [(job.id, job.round) for job in most])
            if self._not_full.get(kind) != seen and Filling.of(most).length >= length:
                return most[
                    : 1
                    + bisect.bisect_left(range(1, len(most)), length, key=lambda count: Filling.of(most[:count]).length)
                ]
            self._not_full[kind] = seen
        return most if len(most) < len(group) or (is_complete and any(job.released for job in most)) else []

    def _make_sheet(self, chosen: list[Record]) -> None:
        try:
            _make_sheet(self._services, chosen)
        except ServiceError:
            raise
        except RipError as error:
            if len(chosen) == 1:
                lost = TicketError("the store no longer has the job's files; submit it again")
                return self._fail(chosen, lost if isinstance(error, MissingObject) else error)
            log.warning("jobs are laid out one by one, since their sheet cannot be made: %s", error)
            with self._services.database.write() as connection:
                for job in _unchanged(connection, chosen):
                    lifecycle.set_job(connection, job.id, checked=job.checked | {"kind": job.id}, released=True)

    def _fail(self, failed: Sequence[Record], error: RipError) -> None:
        with self._services.database.write() as connection:
            for job in _unchanged(connection, failed):
                lifecycle.fail(connection, job, error)


def _unchanged(connection: Connection, read: Sequence[Record]) -> list[Record]:
    """Locks the jobs, and returns them. Raises _Changed if any is no longer as it was read."""
    locked = []
    for job in sorted(read, key=lambda job: job.number):
        try:
            locked.append(get_job(connection, job.id, lock=True))
        except NotFound:
            raise _Changed from None
        if any(getattr(locked[-1], name) != getattr(job, name) for name in _AS_READ):
            raise _Changed
    return locked


def _make_sheet(services: Services, chosen: list[Record]) -> None:
    first, count = chosen[0], len(chosen)
    values, uploads = _sheet_keys(services, first)
    values["priority"] = min(job.priority for job in chosen)
    ticket = tickets.resolve_ticket(services, values | uploads)

    def place_all(connection: Connection, sheet: Record) -> None:
        lifecycle.set_job(connection, sheet.id, collect="sheet")
        for job in _unchanged(connection, chosen):
            sheets.place(connection, sheet, job)

    with (
        scratch_folder(services.scratch) as folder,
        Intake(services, source="collected jobs", past_backlog=True, may_collect=False) as intake,
    ):
        listed = [
            Listed(job.id, job.number, job.name, sharing.own_keys(stored_ticket(job.ticket), ticket)) for job in chosen
        ]
        for job in chosen:
            services.store.fetch(keys.of_input(job.id, ARTWORK), folder / job.id)
        write_sheet(folder / ARTWORK, ((entry, folder / entry.id) for entry in listed))
        for key in uploads:
            services.store.fetch(keys.of_input(first.id, key), folder / key)
        for field, name in {ARTWORK: f"Sheet of {count} job{'s' * (count > 1)}", **uploads}.items():
            with (folder / field).open("rb") as file:
                intake.add(field, name, file)
        intake.accept(values, stem=f"sheet-{min(job.number for job in chosen)}", then=place_all)


def _sheet_keys(services: Services, job: Record) -> tuple[dict[str, Any], dict[str, str]]:
    """Returns the keys that a sheet of such jobs needs over its printer's, and the files that must be copied for it."""
    own = {"printer": job.printer, "gang": True, "turn_pieces": True}
    usual = tickets.resolve_ticket(services, {"printer": job.printer})
    ticket = stored_ticket(job.ticket).with_files(job.own["files"])
    wanted, given = sharing.of_the_sheet(ticket), usual.model_dump(mode="json")
    values = {key: value for key, value in wanted.items() if value != given[key] or key in job.own["keys"]}
    uploads = {key: job.ticket[key] for key, name in job.own["files"].items() if not name.startswith(STORED)}
    return {key: value for key, value in values.items() if key not in uploads} | own, uploads
