"""Who changed the set-up, or the queue as a whole."""

from collections.abc import Sequence

from sqlalchemy import Connection, insert, select

from rip_workers.base.names import printable
from rip_workers.store.database import Database, Now
from rip_workers.store.queries import Record
from rip_workers.store.tables import history


def note(database: Database, actor: str, action: str, subject: str) -> None:
    with database.write() as connection:
        connection.execute(
            insert(history).values(time=Now()), {"actor": actor, "action": action, "subject": printable(subject)}
        )


def newest(connection: Connection, *, before: int | None, limit: int) -> Sequence[Record]:
    query = select(history).order_by(history.c.id.desc()).limit(limit)
    return connection.execute(query.where(history.c.id < before) if before else query).all()
