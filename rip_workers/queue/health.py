"""Whether each service can be used."""

from collections.abc import Callable

from sqlalchemy import select

from rip_workers.base.errors import RipError, ServiceError
from rip_workers.base.messages import Message, keyed
from rip_workers.queue import broker
from rip_workers.queue.services import Services
from rip_workers.queue.state import status


def _database(services: Services) -> None:
    with services.database.read() as connection:
        connection.execute(select(1))


def _workers(services: Services) -> None:
    with services.database.read() as connection:
        if not (connection.dialect.has_table(connection, "workers") and status.live_workers(connection)):
            raise ServiceError(keyed("no worker is running; start {`rip worker`}"))


CHECKS: dict[str, Callable[[Services], None]] = {
    "database": _database,
    "store": lambda services: services.store.prepare(),
    "broker": lambda services: broker.check_broker(services.settings),
    "workers": _workers,
}


def fault(services: Services, part: str) -> Message | None:
    """Returns why one of the parts in CHECKS cannot be used, or None if it can."""
    try:
        CHECKS[part](services)
    except RipError as error:
        return error.notice.message
    return None
