"""Sends queued events to the webhook, and retries those that fail."""

import logging
from urllib.parse import urlsplit

import httpx
from sqlalchemy import delete, select, update

from rip_workers.base.errors import ServiceError
from rip_workers.deliver import webhook
from rip_workers.queue.services import Services
from rip_workers.store.database import Now
from rip_workers.store.tables import hooks

log = logging.getLogger(__name__)
_CALL_SECONDS = 10
_PAUSES = 1, 600  # the shortest and the longest; between them, half of the event's age
_GIVE_UP_SECONDS = 7 * 86_400
_IS_DUE = hooks.c.due <= Now()


class WebhookSender:
    def __init__(self, services: Services) -> None:
        self._database, self._url = services.database, services.settings.webhook_url or ""
        self._key = services.settings.webhook_key
        is_local = urlsplit(self._url).hostname in ("localhost", "127.0.0.1", "::1")  # which no proxy can reach
        self._client = httpx.Client(timeout=_CALL_SECONDS, trust_env=not is_local)

    def send_due(self) -> None:
        """Sends every event that is due, oldest first.

        Each is postponed before it is sent, so another worker leaves it alone unless this one dies.
        """
        while True:
            with self._database.read() as connection:
                oldest = select(hooks, (Now() - hooks.c.created).label("age")).where(_IS_DUE).order_by(hooks.c.number)
                hook = connection.execute(oldest.limit(1)).first()
                if not hook:
                    return
            this = hooks.c.id == hook.id, hooks.c.number == hook.number
            with self._database.write() as connection:
                if not connection.execute(
                    update(hooks).where(*this, _IS_DUE).values(due=Now() + 3 * _CALL_SECONDS)
                ).rowcount:
                    continue
            try:
                webhook.call(self._client, self._url, self._key, message_id=hook.id, body=hook.body.encode())
                pause = None
            except ServiceError as error:
                pause = min(max(hook.age / 2, _PAUSES[0]), _PAUSES[1]) if hook.age < _GIVE_UP_SECONDS else None
                log.warning("%s; %s", error, f"trying again in {pause:.0f} s" if pause else f"giving up {hook.body}")
            with self._database.write() as connection:
                connection.execute((update(hooks).values(due=Now() + pause) if pause else delete(hooks)).where(*this))
