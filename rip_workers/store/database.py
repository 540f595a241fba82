"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Double, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.settings import Settings
from rip_workers.store.objects import StoreFull

_MIGRATION_LOCK = 0x52495021
_POSTGRES_DEFAULTS = {"connect_timeout": 5, "tcp_user_timeout": 30_000, "keepalives_idle": 15}


class Now(FunctionElement[float]):
    """The database's clock, so that leases do not depend on the workers' clocks agreeing."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """Returns an INSERT in the connection's own dialect, which has the `on_conflict_do_...` methods."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


class Database:
    """One process's pool of database connections.

    Create it after any fork, since processes cannot share connections. Its methods raise ServiceError while the
    database cannot be used.
    """

    def __init__(self, settings: Settings) -> None:
        self.engine = _engine(settings)
        self._lease_milliseconds = round(settings.lease_seconds * 1000)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.SQLAlchemyError as error:
            cause = getattr(error, "orig", error)
            if getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL" or getattr(cause, "sqlstate", "") == "53100":
                raise StoreFull("the disk of the database is full; delete old jobs or add space") from error
            is_transient = isinstance(
                error, exc.OperationalError | exc.InterfaceError | exc.InternalError | exc.TimeoutError
            )
            if not (is_transient or getattr(error, "connection_invalidated", False)):
                raise
            reason = str(cause).partition("\n")[0]
            raise ServiceError(
                keyed("the database cannot be used ({}); start it, or check {RIP_DATABASE_URL}", reason)
            ) from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Yields a connection in a transaction, which commits if the block succeeds."""
        with self.read() as connection, connection.begin():
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")  # it has no row locks: writers take turns
            else:  # a frozen worker must not keep its locks; a pooler would refuse or lose this as a session's setting
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = {self._lease_milliseconds}"
                )
            yield connection

    def migrate(self, revision: str = "head") -> None:
        """Brings the tables up to date. Processes that start together take turns."""
        from alembic import command, config, util  # slow to load, and most processes never migrate

        with self.write() as connection:
            if connection.dialect.name == "postgresql":
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            options = config.Config(attributes={"connection": connection})
            options.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
            try:
                command.upgrade(options, revision)
            except util.CommandError as error:
                raise ServiceError(f"the database is from a later release ({error}); upgrade this one") from None


def _engine(settings: Settings) -> Engine:
    try:
        url = (
            make_url(settings.database_url.get_secret_value())
            if settings.database_url
            else make_url("sqlite://").set(database=str(settings.folder("database") / "rip.sqlite"))
        )
    except (exc.ArgumentError, ValueError):
        url = make_url("unknown://")
    if url.get_backend_name() == "sqlite":
        check_sqlite()
        engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 30, "isolation_level": None})
        event.listen(engine, "connect", _set_up_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise TicketError("RIP_DATABASE_URL must look like postgresql://user:password@host/name or sqlite:///path")
    arguments = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query}
    url = url.set(drivername="postgresql+psycopg")
    engine = create_engine(url, hide_parameters=True, pool_pre_ping=True, connect_args=arguments)
    event.listen(engine, "connect", _set_up_postgresql, insert=True)
    return engine


def check_sqlite() -> str:
    """Returns the version of SQLite, and raises ServiceError if it is too old for our statements."""
    if sqlite3.sqlite_version_info < (3, 35):
        raise ServiceError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and 3.35 is needed; "
            "use a newer Python, or point RIP_DATABASE_URL at PostgreSQL"
        )
    return sqlite3.sqlite_version


def _set_up_postgresql(connection: Any, _: object) -> None:
    """Turns prepared statements off behind a pooler such as PgBouncer, which may change the server's process."""
    if connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid:
        connection.prepare_threshold = None
    connection.rollback()


def _set_up_sqlite(connection: Any, _: object) -> None:
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "secure_delete = FAST"):
        connection.execute(f"PRAGMA {pragma}")
