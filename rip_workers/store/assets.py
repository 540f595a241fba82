"""The files and presets that users keep on the server by name. A stored file has the kind "profile"."""

from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, LargeBinary, delete, func, select

from rip_workers.base.messages import keyed
from rip_workers.store.database import Now, upsert
from rip_workers.store.queries import NotFound, Record
from rip_workers.store.tables import assets

Kind = Literal["profile", "preset"]


def save(
    connection: Connection, kind: Kind, name: str, *, content: bytes, file_name: str, inherited: Sequence[str] = ()
) -> None:
    values = {"content": content, "file_name": file_name, "saved": Now(), "inherited": [*inherited] or None}
    statement = upsert(connection, assets).values(kind=kind, name=name, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["kind", "name"], set_=values))


def find(connection: Connection, kind: Kind, name: str, *, lock: bool = False) -> Record | None:
    query = select(assets).where(assets.c.kind == kind, assets.c.name == name)
    return connection.execute(query.with_for_update() if lock else query).first()


def load(connection: Connection, kind: Kind, name: str, *, lock: bool = False) -> Record:
    found = find(connection, kind, name, lock=lock)
    if found:
        return found
    where = keyed("{GET /api/v1/presets}") if kind == "preset" else keyed("{GET /api/v1/profiles}")
    raise NotFound(keyed("there is no stored {} {!r}; {} lists them", kind, name, where))


def listing(connection: Connection, kind: Kind, *, head: int = 0) -> Sequence[Record]:
    """Returns the stored items of one kind, sorted by name, each with the first `head` bytes of its content."""
    start = func.substr(assets.c.content, 1, head, type_=LargeBinary).label("head")
    columns = assets.c.name, assets.c.file_name, assets.c.saved, func.length(assets.c.content).label("size")
    return connection.execute(select(*columns, start).where(assets.c.kind == kind).order_by(assets.c.name)).all()


def presets(connection: Connection, *, lock: bool = False) -> Sequence[Record]:
    query = select(assets).where(assets.c.kind == "preset").order_by(assets.c.name)
    return connection.execute(query.with_for_update() if lock else query).all()


def remove(connection: Connection, kind: Kind, name: str) -> None:
    load(connection, kind, name)
    connection.execute(delete(assets).where(assets.c.kind == kind, assets.c.name == name))
