"""Jobs that a print dialog has created, and whose document is still to come.

Such a job has only its number, so that it holds up no printer. It becomes a job in the commit that stores its document.
"""

import uuid
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from rip_workers.queue.control import Conflict
from rip_workers.queue.services import Services
from rip_workers.store.database import Now
from rip_workers.store.queries import Record
from rip_workers.store.tables import expected_jobs, jobs

WAIT_SECONDS = 300  # for the document, or for more of it
MOST_FROM_ONE_ADDRESS = 100
IS_OPEN = ~expected_jobs.c.cancelled & (expected_jobs.c.due > Now())
ROWS = select(expected_jobs, IS_OPEN.label("is_open"))


class TooManyExpected(Conflict):
    """One machine has created many jobs, and sent no documents for them."""


class NoLongerExpected(Conflict):
    """The job was cancelled, has expired, or has had its document."""


def add(services: Services, *, sender_address: str, asked: Mapping[str, Any], **columns: str | None) -> Record:
    with services.database.write() as connection:
        own = select(func.count()).where(IS_OPEN, expected_jobs.c.sender_address == sender_address)
        if (connection.scalar(own) or 0) >= MOST_FROM_ONE_ADDRESS:
            raise TooManyExpected("too many jobs from this machine wait for their documents; send or cancel those")
        number = _next_number(connection)
        row = {"number": number, "sender_address": sender_address, "asked": asked, "cancelled": False, **columns}
        connection.execute(insert(expected_jobs).values(created=Now(), due=Now() + WAIT_SECONDS), row)
        return connection.execute(ROWS.where(expected_jobs.c.number == number)).one()


def _next_number(connection: Connection) -> int:
    """Takes a job's number by adding a row and deleting it, since neither database gives a number out twice."""
    blank = dict.fromkeys(("name", "stem", "state", "fingerprint"), "") | dict.fromkeys(("ticket", "notices", "tally"))
    zeros = dict.fromkeys(("size", "priority", "round", "created"), 0)
    row = {"id": uuid.uuid4().hex, **blank, **zeros}
    number = connection.execute(insert(jobs).returning(jobs.c.number), row).scalar_one()
    connection.execute(delete(jobs).where(jobs.c.number == number))
    return number


def renew(services: Services, number: int) -> None:
    """Gives a job whose document is arriving more time. Raises NoLongerExpected."""
    with services.database.write() as connection:
        _change(connection, update(expected_jobs).values(due=Now() + WAIT_SECONDS), number)


def cancel(services: Services, number: int) -> None:
    """Raises NoLongerExpected."""
    with services.database.write() as connection:
        _change(connection, update(expected_jobs).values(cancelled=True, due=Now()), number)


def take(connection: Connection, number: int) -> None:
    """Frees the number for the job that this transaction adds. Raises NoLongerExpected."""
    _change(connection, delete(expected_jobs), number)


def _change(connection: Connection, statement: Any, number: int) -> None:
    if not connection.execute(statement.where(expected_jobs.c.number == number, IS_OPEN)).rowcount:
        raise NoLongerExpected("the job was cancelled, has expired, or has had its document; print it again")
