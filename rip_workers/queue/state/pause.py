"""Pausing the whole queue. New jobs are accepted and running ones finish, but none is started or printed."""

from sqlalchemy import Connection, delete, exists, select

from rip_workers.store.database import upsert
from rip_workers.store.tables import switches

_NAME = "paused"
IS_PAUSED = exists().where(switches.c.name == _NAME)


def is_paused(connection: Connection) -> bool:
    return bool(connection.scalar(select(IS_PAUSED)))


def set_paused(connection: Connection, paused: bool) -> None:
    if paused:
        connection.execute(upsert(connection, switches).values(name=_NAME).on_conflict_do_nothing())
    else:
        connection.execute(delete(switches).where(switches.c.name == _NAME))
