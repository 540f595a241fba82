"""The printers that a server knows by name."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import Connection, delete, func, select, update

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, keyed, packed, unpacked
from rip_workers.deliver.address import HIDDEN, cutter_at, printer_at, require_allowed, without_password
from rip_workers.deliver.base import NotReady
from rip_workers.deliver.guard import Allowlist
from rip_workers.deliver.ipp.abilities import DEFAULT_ABILITIES, document_format, with_defaults
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import versions
from rip_workers.queue.services import Services
from rip_workers.queue.state import lifecycle, pause, repeats
from rip_workers.store.database import Now, upsert
from rip_workers.store.queries import NotFound, Record
from rip_workers.store.tables import jobs, printers
from rip_workers.ticket import Ticket
from rip_workers.ticket.merging import Merged
from rip_workers.ticket.model import laid_over
from rip_workers.ticket.resolve import Values
from rip_workers.ticket.typed import plain_keys

_NO_BACK_OFF = {"breaks": 0, "retry_at": 0}
_REMOVED = "its printer was removed"


def listing(connection: Connection) -> Sequence[Record]:
    return connection.execute(select(printers).order_by(printers.c.name)).all()


def get(connection: Connection, name: str, *, lock: bool = False) -> Record:
    query = select(printers).where(printers.c.name == name)
    found = connection.execute(query.with_for_update() if lock else query).first()
    if found:
        return found
    raise NotFound(keyed("there is no printer {!r}; {`rip printers`} lists them", name))


def get_to_keep(connection: Connection, name: str) -> Record:
    """Returns a printer, which cannot be renamed or removed until the transaction ends."""
    query = select(printers).where(printers.c.name == name).with_for_update(read=True, key_share=True)
    return connection.execute(query).first() or get(connection, name)


def find(connection: Connection, name: str, *, lock: bool = False) -> Record | None:
    with suppress(NotFound):
        return get(connection, name, lock=lock)
    return None


def is_ipp(uri: str) -> bool:
    return uri.lower().startswith("ipp")


def with_kept_password(uri: str, stored: str) -> str:
    """Returns an address with its hidden password replaced by that of the `stored` address.

    Raises TicketError unless the scheme, user, host and port are the same, so that it is never sent elsewhere.
    """
    if uri == without_password(stored):
        return stored
    try:
        new, old = urlsplit(uri), urlsplit(stored)
        if new.password != HIDDEN:
            return uri
        places = [(parts.scheme, parts.username, parts.hostname, parts.port or 631) for parts in (new, old)]
    except ValueError:  # the address's own check says why
        return uri
    if old.password is None or places[0] != places[1]:
        message = f"a password is kept only for the same scheme, user, host and port; write it in place of {HIDDEN}"
        raise TicketError(message, fields={"uri": message})
    return uri.replace(f":{HIDDEN}@", f":{old.password}@", 1)


def wait_reason(printer: Record) -> Message | None:
    """Returns why a printer's jobs are waiting, or None."""
    reason = "the printer is paused" if printer.paused else printer.trouble
    return unpacked(reason) if reason else None


def wait_reasons(connection: Connection, shown: Sequence[Record]) -> dict[str, Message | None]:
    """Returns the wait reason by printer name. It is empty if all the `shown` jobs are sent or have no printer."""
    is_needed = any(job.delivery not in (None, "sent") for job in shown)
    general = Message.of("the queue is paused") if is_needed and pause.is_paused(connection) else None
    return {printer.name: general or wait_reason(printer) for printer in listing(connection)} if is_needed else {}


def open_deliveries(connection: Connection, name: str) -> dict[str, int]:
    counts = dict.fromkeys(("waiting", "sending", "unsure"), 0)
    query = select(jobs.c.delivery, func.count()).where(jobs.c.delivery.in_(counts), jobs.c.printer == name)
    return counts | dict(connection.execute(query.group_by(jobs.c.delivery)).all())


def examine(services: Services, uri: str) -> dict[str, Any]:
    """Checks an address, and returns the printer's columns for it, with its capabilities if it reports any."""
    if not uri:
        return {"uri": uri, "abilities": None, "trouble": None}
    printer = require_allowed(uri, services.allowlist)
    try:
        return {"uri": uri, "abilities": printer.abilities(), "trouble": None}
    except NotReady as error:
        return {"uri": uri, "abilities": None, "trouble": packed(error.notice.message)}


def examine_cutter(services: Services, cutter: str) -> dict[str, Any]:
    """Checks a cutter's address, and returns the printer's column for it."""
    try:
        if cutter:
            cutter_at(cutter, services.allowlist)
            require_allowed(cutter, services.allowlist)
    except TicketError as error:
        raise TicketError(error.notice.message, fields={"cutter": error.notice.message}) from None
    return {"cutter": cutter}


def ticket_for(uri: str, abilities: Any, own: Values, job: Merged) -> Ticket:
    """Returns the ticket from a job's values, then the printer's `own`, then its capabilities, in that precedence."""
    values, notices = laid_over(plain_keys(own), job.values, "printer")
    if is_ipp(uri):
        values = with_defaults(values, abilities or DEFAULT_ABILITIES)
    return Ticket.from_merged(Merged(values, (*job.notices, *notices)))


def require_supported(uri: str, abilities: Any, ticket: Ticket) -> None:
    """Raises Refused if the printer is known not to support the ticket. A path is checked when it is opened."""
    if uri and not uri.lower().startswith(("/", "file:")):
        printer_at(uri, Allowlist()).require(ticket)
    if abilities and is_ipp(uri):
        document_format(ticket, abilities)


def version_of(printer: Record) -> str:
    access = printer.pass_through, printer.open_to, printer.collect
    return versions.digest([without_password(printer.uri), printer.hold, printer.ticket, printer.cutter, *access])


def save(services: Services, name: str, columns: dict[str, Any], *, based_on: str | None = None) -> None:
    """Adds or replaces a printer. Raises Conflict if its version is no longer `based_on`."""
    columns = columns | _NO_BACK_OFF
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        old = find(connection, name, lock=True)
        versions.require(based_on, version_of(old) if old else None, "printer")
        if old:
            if old.uri != columns["uri"]:
                require_idle(connection, name)
                started = jobs.c.delivery == "waiting", jobs.c.printer == name, jobs.c.page_start_ends.is_not(None)
                connection.execute(update(jobs).where(*started).values(page_start_ends=None, unapproved=True))
                if not columns["uri"]:
                    _fail_waiting(connection, name, "its printer no longer has an address")
            elif columns["abilities"] is None:
                columns = columns | {"abilities": old.abilities}
        statement = upsert(connection, printers).values(
            name=name, uuid=str(uuid.uuid4()), paused=False, due=0, **columns
        )
        connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=columns))


def set_paused(services: Services, name: str, paused: bool) -> None:
    """Pauses or resumes a printer. A job that is being sent is not interrupted.

    Resuming also ends the wait after a break.
    """
    with services.database.write() as connection:
        get(connection, name)
        connection.execute(update(printers).where(printers.c.name == name).values(paused=paused))
        if not paused:
            end_back_off(connection, name)


def note_abilities(services: Services, printer: Record, abilities: Any) -> None:
    """Stores what an IPP printer has said of itself, unless its address has changed since."""
    with services.database.write() as connection:
        connection.execute(update(printers).filter_by(name=printer.name, uri=printer.uri).values(abilities=abilities))


def identify(services: Services, name: str) -> None:
    """Marks a printer in the list for a while."""
    with services.database.write() as connection:
        connection.execute(update(printers).filter_by(name=name).values(identified=Now()))


def end_back_off(connection: Connection, name: str) -> None:
    """Lets a printer's jobs go on at once, if they wait because it broke off a delivery."""
    backing_off = update(printers).where(printers.c.name == name, printers.c.retry_at > 0)
    connection.execute(backing_off.values(trouble=None, **_NO_BACK_OFF))


def remove(services: Services, name: str) -> None:
    """Deletes a printer, and fails its waiting deliveries.

    Those jobs keep their files, and can be moved to another printer, or reprinted once there is one of that name again.
    """
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        get(connection, name, lock=True)
        require_idle(connection, name)
        _fail_waiting(connection, name, _REMOVED)
        connection.execute(delete(printers).where(printers.c.name == name))


def fail_if_gone(services: Services, name: str) -> None:
    """Fails the deliveries that wait for a printer which has been removed, so that a person decides on them."""
    with services.database.write() as connection:
        if not find(connection, name):
            _fail_waiting(connection, name, _REMOVED)


def _fail_waiting(connection: Connection, name: str, reason: str) -> None:
    waiting = select(jobs.c.id).filter_by(delivery="waiting", printer=name).with_for_update(key_share=True)
    for job_id in connection.scalars(waiting).all():
        lifecycle.end_delivery(connection, job_id, "failed", reason, undelivered=True)


def require_idle(connection: Connection, name: str) -> None:
    number = connection.scalar(select(jobs.c.number).filter_by(delivery="sending", printer=name))
    if number:
        raise Conflict(
            keyed("job {} is being sent to this printer; wait, or stop it with {`rip printers cancel`}", number)
        )
