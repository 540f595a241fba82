"""Who names a printer, a preset or a stored file, and renaming it so that they all follow."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from sqlalchemy import JSON, ColumnElement, Connection, Text, cast, func, select, update

from rip_workers.base.names import base_name
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import printers, versions
from rip_workers.queue.services import Services
from rip_workers.queue.state import repeats
from rip_workers.store import assets, tables
from rip_workers.store.tables import jobs
from rip_workers.ticket import presets
from rip_workers.ticket.model import file_keys
from rip_workers.ticket.resolve import STORED, Values

Kind = Literal["printer", "preset", "profile"]
_IN_WORDS: dict[Kind, str] = {"printer": "printer", "preset": "preset", "profile": "stored file"}


class Holder(NamedTuple):
    """A printer or a stored preset, with its own keys."""

    kind: Kind
    name: str
    ticket: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


def holders(connection: Connection, *, lock: bool = False) -> list[Holder]:
    query = select(tables.printers).order_by(tables.printers.c.name)
    found = connection.execute(query.with_for_update() if lock else query).all()
    return [
        *(Holder("preset", row.name, json.loads(row.content)) for row in assets.presets(connection, lock=lock)),
        *(Holder("printer", row.name, row.ticket) for row in found),
    ]


def _spellings(kind: Kind, name: str) -> dict[str, str]:
    """Returns each key that can name such a thing, with the value by which it would name this one."""
    return dict.fromkeys(file_keys(), STORED + name) if kind == "profile" else {kind: name}


def keys_naming(ticket: Values, kind: Kind, name: str) -> list[str]:
    def names_it(value: str) -> bool:
        return (kind != "profile" or value.startswith(STORED)) and base_name(value.removeprefix(STORED)) == name

    return [key for key in _spellings(kind, name) if ticket.get(key) is not None and names_it(str(ticket[key]))]


def users_of(found: list[Holder], kind: Kind, name: str) -> list[Holder]:
    """Returns the holders that name a thing, and for a stored file also the printers whose preset gives it to them."""
    users = [holder for holder in found if keys_naming(holder.ticket, kind, name)]
    if kind == "profile":
        users += [holder for holder in _by_way_of_presets(found, users, name) if holder not in users]
    return users


def _by_way_of_presets(found: list[Holder], users: list[Holder], name: str) -> Iterator[Holder]:
    for preset in users:
        if preset.kind == "preset":
            keys = set(keys_naming(preset.ticket, "profile", name))
            yield from (each for each in users_of(found, "preset", preset.name) if keys - each.ticket.keys())


def require_own_name(name: str) -> None:
    if name.lower() in presets.descriptions():
        raise Conflict(f"{name!r} is a built-in preset; choose another name")


def rename(services: Services, kind: Kind, name: str, new_name: str) -> None:
    """Renames a printer, a preset or a stored file, in every printer, preset and job that names it too."""
    with services.database.write() as connection:
        repeats.require_first(connection, name)
        found = holders(connection, lock=True)
        if kind == "printer":
            printers.get(connection, name)
        else:
            assets.load(connection, kind, name, lock=True)
        if new_name == name:
            return
        spellings = _spellings(kind, new_name)
        for holder in found:
            keys = keys_naming(holder.ticket, kind, name)
            if keys:
                _set_ticket(connection, holder, holder.ticket | {key: spellings[key] for key in keys})
        _set_name(connection, kind, name, new_name)
        _rename_in_jobs(connection, _spellings(kind, name), spellings)


def _set_ticket(connection: Connection, holder: Holder, ticket: Values) -> None:
    if holder.kind == "printer":
        connection.execute(update(tables.printers).filter_by(name=holder.name).values(ticket=ticket))
    else:
        preset = update(tables.assets).filter_by(kind="preset", name=holder.name)
        connection.execute(preset.values(content=json.dumps(ticket).encode()))


def _set_name(connection: Connection, kind: Kind, name: str, new_name: str) -> None:
    is_taken = printers.find(connection, new_name) if kind == "printer" else assets.find(connection, kind, new_name)
    versions.require(versions.NEW, new_name if is_taken else None, _IN_WORDS[kind])
    if kind == "printer":
        printers.require_idle(connection, name)
        connection.execute(update(tables.printers).filter_by(name=name).values(name=new_name, holder=None, due=0))
        connection.execute(update(jobs).filter_by(printer=name).values(printer=new_name))
        for table in (tables.expected_jobs, tables.usage):
            connection.execute(update(table).filter_by(printer=name).values(printer=new_name))
        return
    if kind == "preset":
        require_own_name(new_name)
    connection.execute(update(tables.assets).filter_by(kind=kind, name=name).values(name=new_name))


def _rename_in_jobs(connection: Connection, old: Mapping[str, str], new: Mapping[str, str]) -> None:
    """Replaces keys' values in the jobs' JSON as text, since there may be too many jobs to read.

    A key with its value has quotes in it, which no text within that JSON can have.
    """
    pairs = [[json.dumps({key: values[key]})[1:-1] for values in (old, new)] for key in old]
    value = json.dumps(next(iter(old.values())))
    for column in (jobs.c.ticket, jobs.c.asked, jobs.c.own, jobs.c.made_for):
        text: ColumnElement[Any] = cast(column, Text)
        has_value = text.contains(value, autoescape=True)
        for before, after in pairs:
            text = func.replace(text, before, after, type_=Text)
        replaced = cast(text, JSON) if connection.dialect.name == "postgresql" else text
        connection.execute(update(jobs).where(has_value).values({column: replaced}))
