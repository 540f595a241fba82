"""The Celery app, and the messages that wake its workers. A message holds ids only, and losing one loses nothing."""

import logging
from collections.abc import Sequence

import redis
from celery import Celery

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.base.settings import Settings
from rip_workers.pipeline.stages import STAGES, Per
from rip_workers.store.queries import Record

log = logging.getLogger(__name__)
_IN_PARTS = [name for name, stage in STAGES.items() if stage.per in (Per.BAND, Per.SLICE, Per.PART)]
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}


def broker_url(settings: Settings) -> str:
    if not settings.broker_url:
        raise ServiceError("RIP_BROKER_URL is not set; point it at Redis, or use `rip serve`, which starts its own")
    url = settings.broker_url.get_secret_value()
    if not url.startswith(("redis://", "rediss://")):
        raise TicketError("RIP_BROKER_URL must look like redis://:password@host:6379/0")
    return url


def make_app(settings: Settings, *, patient: bool) -> Celery:
    """Returns the Celery app for a worker, which is `patient`, or for a sender.

    A patient app waits for Redis for ever. A sender gives up at once, as the step will be sent again.
    """
    app = Celery("rip", broker=broker_url(settings), set_as_current=patient, fixups=[])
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
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "priority_steps": list(range(10)),
            "socket_keepalive": True,
            **_TIMEOUTS,
            **({} if patient else {"max_retries": 0}),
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
    except Exception as error:  # whatever the fault, the database has the step and the keeper sends it again
        log.warning("Redis took no message (%s); the work waits in the database", error)


def check_broker(settings: Settings) -> None:
    try:
        with redis.Redis.from_url(broker_url(settings), retry=None, **_TIMEOUTS) as client:
            client.ping()
    except (redis.RedisError, ValueError) as error:
        raise ServiceError(f"Redis cannot be used ({error}); start it, or check RIP_BROKER_URL") from None
