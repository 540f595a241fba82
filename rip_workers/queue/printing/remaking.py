"""Keeps jobs in step with their printer: one that no longer fits is made again, or held with the reason.

`jobs.own` has a job's own `keys`, the `notices` of its preset, where its `files` came from, whether it had a
`password`, and whether it was `made_again`. Release 1.1.0 stored none of that, so its jobs cannot be made again.

`jobs.made_for` is `tickets.setup_of` its printer. It may also have `remakes`, which counts how often the printer's own
answers had the job made again, and `accepted`, the setup to which a person chose to send it as it is.
"""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, select

from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.messages import Message, Text, joined, key_message, keyed, packed
from rip_workers.base.notices import Notice
from rip_workers.deliver.base import Refused
from rip_workers.deliver.ipp.abilities import DEFAULT_ABILITIES, with_defaults
from rip_workers.drivers import ready_made
from rip_workers.fields.paper import paper_size
from rip_workers.queue import control
from rip_workers.queue.printing import printers, problems, tickets
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, sheets
from rip_workers.store import keys
from rip_workers.store.queries import NotFound, Record, get_job
from rip_workers.store.tables import jobs
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import stored_ticket, with_preset
from rip_workers.ticket.presets import preset_values
from rip_workers.ticket.sharing import can_be_collected

Setup = Mapping[str, Any]
_MOST_REMAKES = 3
_AT_ONCE = 100  # when a printer is saved; its other jobs are looked at when their turn comes
_OF_THE_MACHINE = ("format", "dpi", "media")
_AS_READ = ("round", "state", "printer", "delivery", "made_for", "priority", "collect")
_REMEDY = "run it again with changes, or approve it to send it as it is"


class _CannotRemake(RipError):
    """The job does not fit its printer, and cannot be made again. The message says why."""


def _changed(keys: Sequence[str] = ()) -> Message:
    named = [key if key == "paper" else key_message(key) for key in keys]  # the printer's paper, and not the key
    return keyed("its printer has changed ({})", joined(", ", named)) if keys else Message.of("its printer has changed")


def _cannot_be_made(cause: Message, why: Message) -> _CannotRemake:
    return _CannotRemake(keyed("{}, and it cannot be made for that ({})", cause, why))


def update_waiting(services: Services, name: str) -> None:
    """Updates the first of a printer's waiting jobs, and all that an earlier change has held."""
    waiting = select(jobs).filter_by(delivery="waiting", printer=name).where(jobs.c.state != "held")
    waiting = waiting.order_by(jobs.c.priority, jobs.c.number)
    with suppress(ServiceError):  # each job is looked at again when its turn comes
        with services.database.read() as connection:
            first = connection.execute(waiting.where(jobs.c.outdated.is_(None)).limit(_AT_ONCE)).all()
            held = connection.execute(waiting.where(jobs.c.outdated.is_not(None))).all()
        for job in (*held, *first):
            with suppress(NotFound):
                update(services, job)


def retry(services: Services, job_id: str) -> None:
    """Starts a failed or cancelled job again, for its printer as that is now."""
    with services.database.read() as connection:
        job = get_job(connection, job_id)
    if job.printer and job.state in ("failed", "cancelled"):
        with suppress(NotFound):
            update(services, job)
    control.retry(services, job_id)
    if job.delivery:
        printers.fail_if_gone(services, job.printer)


def update(services: Services, job: Record, *, at_its_turn: bool = False) -> bool:
    """Returns True if the job fits its printer as that is now. If not, makes it again or holds it."""
    with services.database.read() as connection:
        printer = printers.get(connection, job.printer)
        setup = tickets.setup_of(connection, printer)
    is_unknown = printers.is_ipp(printer.uri) and not printer.abilities
    if is_unknown and job.state == "done" and not (at_its_turn or job.outdated):  # it is asked at the job's turn
        return True
    try:
        ticket = _new_ticket(services, job, printer, setup)
        if ticket:
            remakes = job.made_for.get("remakes", 0) + 1 if at_its_turn else 0
            if remakes > _MOST_REMAKES:
                raise _CannotRemake("the printer keeps changing what it says of its paper or its abilities")
            _remake(services, job, ticket, {**setup, "remakes": remakes})
    except _CannotRemake as error:
        if job.collect == "waiting":
            _fail(services, job, TicketError(error.notice.message + "; run it again with changes, or move it"))
        elif job.state == "done":  # an unfinished job is held when its turn comes
            _set_outdated(services, job, error.notice.message + f"; {_REMEDY}")
        return False
    if not ticket and job.outdated:
        _set_outdated(services, job, None)
    return not ticket


def accept(connection: Connection, job: Record, printer: Record) -> None:
    """Records that a held job is to be sent as it is, unless its printer changes once more."""
    made_for = (job.made_for or {}) | {"accepted": tickets.setup_of(connection, printer)}
    lifecycle.set_job(connection, job.id, outdated=None, made_for=made_for)


def forget_decisions(connection: Connection, job: Record) -> None:
    """Forgets what was counted and accepted for a delivery, so that a reprint is judged anew."""
    kept = {key: value for key, value in (job.made_for or {}).items() if key not in ("remakes", "accepted")}
    lifecycle.set_job(connection, job.id, made_for=kept or None)


def _has_same_keys(before: Setup | None, now: Setup) -> bool:
    """Returns whether nobody has changed the printer's keys. Deleting its preset changes none."""
    return bool(
        before
        and before.get("ticket") == now["ticket"]
        and now["preset"] in (None, before["preset"])
        and (before["paper"] is None) == (now["paper"] is None)
    )


def _new_ticket(services: Services, job: Record, printer: Record, setup: Setup) -> Ticket | None:
    """Returns the ticket to make the job again with, or None if it fits. Raises _CannotRemake."""
    if _has_same_keys((job.made_for or {}).get("accepted"), setup):
        return None
    if job.language:
        try:
            require_ready_made_fits(services, job, printer)
        except (TicketError, InputError) as error:
            raise _CannotRemake(_changed() + ": " + error.notice.message) from None
        return None
    has_same_keys = _has_same_keys(job.made_for, setup)
    is_same = has_same_keys and job.made_for["paper"] == setup["paper"]
    if is_same and (setup["paper"] is None or not job.own):
        return None
    try:
        if not job.own:
            _require_old_job_fits(services, job, printer, setup)
            return None
        notices = tuple(map(Notice.from_stored, job.own["notices"]))
        ticket = tickets.over_printer(services, Merged(job.own["keys"], notices), printer)
    except TicketError as error:
        if is_same or (has_same_keys and isinstance(error, Refused)):  # a refusal fails the delivery, and says why
            return None
        raise _cannot_be_made(_changed(), error.notice.message) from None
    changed = _changed_keys(job, ticket)
    if not changed:
        return None
    cause = _changed(changed)
    if job.own["password"] and not job.password:
        raise _CannotRemake(cause + ", and it cannot be made again since its password was erased")
    found = problems.of_ticket(services, ticket, _new_files(job, ticket))
    if found:
        raise _cannot_be_made(cause, found[0])
    return ticket


def require_ready_made_fits(services: Services, job: Record, printer: Record) -> None:
    """Raises InputError unless the printer takes files in the job's language, or TicketError."""
    ticket = tickets.over_printer(services, Merged({}), printer)
    ready_made.require_taken(job.language, format_name=ticket.format, pass_through=printer.pass_through)


def _new_files(job: Record, ticket: Ticket) -> dict[str, str]:
    """Returns the stored files that the ticket names and the job has no copy of, by key."""
    return {key: value for key, value in ticket.files().items() if job.own["files"].get(key) != value}


def _differing(job: Record, ticket: Ticket, among: Iterable[str]) -> list[str]:
    before, now = stored_ticket(job.ticket).as_json(), ticket.as_json()
    return [key for key in among if key != "priority" and before.get(key) != now.get(key)]


def _changed_keys(job: Record, ticket: Ticket) -> list[str]:
    plain = (key for key in Ticket.model_fields if key not in ticket.files())
    return [*_differing(job, ticket, plain), *_new_files(job, ticket)]


def _require_old_job_fits(services: Services, job: Record, printer: Record, setup: Setup) -> None:
    """Raises _CannotRemake if a key of the printer has changed, and a job without `own` has another value for it."""
    before, changed = job.made_for, []
    if not _has_same_keys(before, setup):
        now = tickets.with_presets(services, printer.ticket).values
        if before and "ticket" in before:
            old = with_preset(before["ticket"], lambda name: before["preset"] or preset_values(name)).values
            suspects = [key for key in old | now if old.get(key) != now.get(key)]
            if (before["paper"] is None) != (setup["paper"] is None):
                suspects = list(dict.fromkeys((*_OF_THE_MACHINE, *suspects)))
        else:  # its printer had been removed
            suspects = [key for key in _OF_THE_MACHINE if key != "media" or key in now]
        changed = _differing(job, printers.ticket_for(printer.uri, printer.abilities, now, Merged({})), suspects)
    old_size, new_size = _size_of(before and before.get("paper")), _size_of(setup["paper"])
    if old_size and new_size and job.ticket.get("media"):
        own_size = paper_size(job.ticket["media"])
        if math.dist(own_size, old_size) < 1 <= math.dist(own_size, new_size):
            changed.append("paper")
    if changed:
        raise _CannotRemake(_changed(changed) + ", and a job of an earlier release cannot be made again")


def _size_of(paper: list[Any] | None) -> tuple[float, float] | None:
    """Returns the millimetres of the paper that a job gets by default, from the `paper` of a setup."""
    said = {name: values for name, values in zip(tickets.PAPER, paper or (), strict=False) if values}
    media = with_defaults({}, {**DEFAULT_ABILITIES, **said}).get("media") if said else None
    return paper_size(media) if media else None


def _is_as_read(connection: Connection, job: Record) -> bool:
    """Locks the job, and returns whether nobody has acted on it since it was read."""
    now = get_job(connection, job.id, lock=True)
    return all(getattr(now, name) == getattr(job, name) for name in _AS_READ)


def _remake(services: Services, job: Record, ticket: Ticket, setup: Setup) -> None:
    """Gives the job its new ticket, and starts it again. A failed or cancelled job is left for `retry` to start."""
    names = {key: job.ticket.get(key) for key in ticket.files()}
    try:
        stored = {key: tickets.stored_file(services, key, value) for key, value in _new_files(job, ticket).items()}
    except TicketError as error:
        raise _cannot_be_made(_changed(), error.notice.message) from None
    names |= {key: file.file_name for key, file in stored.items()}
    with services.change() as connection:
        if not _is_as_read(connection, job):
            return
        for key, file in stored.items():  # under the job's lock, so that the files are those of its ticket
            services.store.put_stream(keys.of_input(job.id, key), io.BytesIO(file.content))
        lifecycle.set_job(
            connection,
            job.id,
            ticket=ticket.with_files(names).as_json() | {"priority": job.priority},
            own=job.own | {"files": ticket.files(), "made_again": True},
            made_for=setup,
            notices=[notice.stored() for notice in ticket.displaced],
        )
        if job.collect in sheets.MEMBER and not can_be_collected(ticket):
            lifecycle.set_job(connection, job.id, collect=None, checked=None)
            if printers.get(connection, job.printer).uri:
                lifecycle.await_delivery(connection, job.id)
        if job.state not in ("failed", "cancelled"):
            reason = _changed(_changed_keys(job, ticket))
            lifecycle.restart(connection, get_job(connection, job.id), reason, event="made again")


def _fail(services: Services, job: Record, error: RipError) -> None:
    with services.database.write() as connection:
        if _is_as_read(connection, job) and job.state == "queued":
            lifecycle.fail(connection, job, error)


def _set_outdated(services: Services, job: Record, reason: Text | None) -> None:
    with services.database.write() as connection:
        if (reason and packed(reason)) != job.outdated and job.delivery == "waiting" and _is_as_read(connection, job):
            lifecycle.set_outdated(connection, job, reason)
