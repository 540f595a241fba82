"""Keys that work only once. Only their digests are stored."""

import hashlib

from sqlalchemy import Connection, delete, exists, select

from rip_workers.store.database import Now, upsert
from rip_workers.store.tables import spent_keys


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def spend(connection: Connection, key: str, *, seconds: float) -> bool:
    """Records a key as spent for that long, and returns False if it was spent already."""
    statement = upsert(connection, spent_keys).values(digest=_digest(key), expires=Now() + seconds)
    return connection.execute(statement.on_conflict_do_nothing().returning(spent_keys.c.digest)).first() is not None


def is_spent(connection: Connection, key: str) -> bool:
    return bool(connection.scalar(select(exists().where(spent_keys.c.digest == _digest(key)))))


def expire(connection: Connection) -> None:
    connection.execute(delete(spent_keys).where(spent_keys.c.expires < Now()))
