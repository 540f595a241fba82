"""The Celery app, and the messages that wake its workers. A message holds ids only, and losing one loses nothing."""

import logging
import ssl
from collections.abc import Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode

import redis
from celery import Celery

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.settings import Settings
from rip_workers.pipeline.stages import PER_STAGE, Per
from rip_workers.store.queries import Record

log = logging.getLogger(__name__)
_IN_PARTS = [name for name, per in PER_STAGE.items() if per in (Per.BAND, Per.SLICE, Per.PART)]
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}
_CERT_MODES = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


def _address(settings: Settings) -> tuple[str, dict[str, Any]]:
    """Returns Redis's URL without its TLS options, and those options as both Celery and redis-py take them.

    Left in the URL, the two would spell them differently, and Celery would check no certificate unless told to.
    """
    if not settings.broker_url:
        raise ServiceError("RIP_BROKER_URL is not set; point it at Redis, or use `rip serve`, which starts its own")
    url = settings.broker_url.get_secret_value()
    if not url.startswith(("redis://", "rediss://")):
        raise TicketError("RIP_BROKER_URL must look like redis://:password@host:6379/0")
    place, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    tls: dict[str, Any] = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    if url.startswith("redis://"):
        if tls:
            raise TicketError("RIP_BROKER_URL has TLS options; start it with rediss://, or drop them")
        return url, {}
    cert_mode = _CERT_MODES.get(tls.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if cert_mode is None:
        raise TicketError("ssl_cert_reqs in RIP_BROKER_URL must be required, optional or none")
    checks_name = cert_mode != ssl.CERT_NONE and tls.get("ssl_check_hostname", "").lower() not in ("false", "no", "0")
    tls |= {"ssl_cert_reqs": cert_mode, "ssl_check_hostname": checks_name}
    return f"{place}?{urlencode(options)}".removesuffix("?"), tls


def make_app(settings: Settings, *, retry_forever: bool) -> Celery:
    """Returns the Celery app.

    With `retry_forever`, as for a worker, it waits for Redis indefinitely. Without, as for a sender, it gives up at
    once, since the step will be sent again.
    """
    url, tls = _address(settings)
    app = Celery("rip", broker=url, set_as_current=retry_forever, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        task_default_queue="rip",
        task_acks_late=True,  # with no prefetch, a busy worker leaves the next message to an idle one
        worker_prefetch_multiplier=1,
        worker_send_task_events=True,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_max_memory_per_child=600_000,  # KiB
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_use_ssl=tls or False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "priority_steps": list(range(10)),
            "socket_keepalive": True,
            **_TIMEOUTS,
            **({} if retry_forever else {"max_retries": 0}),
        },
    )
    return app


def task_id(step: Record) -> str:
    """Returns the id that Flower shows for one try at a step: its job, kind, page, ink and band.

    These are not in the task's name, which is only the kind of step, since Flower keeps counters per name for ever.
    """
    place = [f"p{step.page:04d}" if step.page else "", step.ink, f"b{step.part:04d}" if step.kind in _IN_PARTS else ""]
    return "-".join(filter(None, [step.job_id, step.kind, *place, f"s{step.id}.{step.attempt + 1}"]))


def send(app: Celery, steps: Sequence[Record]) -> None:
    """Sends a message for each step, to wake a worker. A failure is only logged."""
    try:
        for step in steps:
            shown = {"job": step.job_id, "page": step.page, "ink": step.ink, "band": step.part}
            app.send_task(
                f"rip.{step.kind}",
                args=[step.id],
                task_id=task_id(step),
                kwargsrepr=repr(shown),
                priority=step.priority,
                retry=False,
                ignore_result=True,
            )
    except Exception as error:  # whatever the fault, the database has the step and the supervisor resends it
        log.warning("a message could not be sent to Redis (%s); the work waits in the database", error)


def check_broker(settings: Settings) -> None:
    url, tls = _address(settings)
    try:
        with redis.Redis.from_url(url, retry=None, **_TIMEOUTS, **tls) as client:
            client.ping()
    except (redis.RedisError, ValueError, TypeError) as error:
        raise ServiceError(keyed("{Redis} cannot be used ({}); start it, or check {RIP_BROKER_URL}", error)) from None
