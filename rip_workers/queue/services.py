"""One process's handles on the database, the object store and Redis."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection

from rip_workers.base.limits import Limits
from rip_workers.base.settings import Settings
from rip_workers.deliver.guard import Allowlist
from rip_workers.queue import broker
from rip_workers.queue.state import hooks, steps
from rip_workers.store.backends import open_store
from rip_workers.store.database import Database


class Services:
    """The settings, database, object store and message sender of one process.

    Create it after any fork, since processes cannot share its connections.
    """

    def __init__(self, settings: Settings, *, wakeup: Path | None = None) -> None:
        self.settings = settings
        self.wakeup = wakeup  # in a worker's slot: the pipe that wakes its delivery scheduler
        self.limits = Limits.from_environment()
        self._sender = broker.make_app(settings, retry_forever=False)
        self.database = Database(settings)
        if settings.webhook_url and settings.webhook_key:
            hooks.enable(self.database.engine)
        self.allowlist = Allowlist(settings.printer_networks, settings.printer_folders)  # type: ignore[arg-type]
        self.store = open_store(settings)
        self.scratch = settings.folder("scratch")

    def prepare(self) -> "Services":
        """Brings the tables up to date, makes the store's bucket or folders, and returns self."""
        self.database.migrate()
        self.store.prepare()
        return self

    @contextmanager
    def change(self) -> Iterator[Connection]:
        """Yields a write transaction, for a change that may make steps ready or free a slot.

        At its end the next steps are chosen, and workers are woken for them once it has committed.
        """
        with self.database.write() as connection:
            yield connection
            chosen = steps.dispatch(connection, resend_after=min(self.settings.lease_seconds, steps.RESEND_SECONDS))
        broker.send(self._sender, chosen)
