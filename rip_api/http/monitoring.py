"""Routes for load balancers, Prometheus and operators."""

from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from rip_api.http import schemas
from rip_api.http.common import Services
from rip_api.http.roles import allow
from rip_workers.queue import health
from rip_workers.queue.state import status, tally

router = APIRouter(tags=["monitoring"])
_UNHEALTHY: dict[int | str, dict[str, Any]] = {503: {"model": schemas.Health}}


def _health(services: Services, response: Response, parts: Iterable[str]) -> schemas.Health:
    """Checks these parts, and sets the response's status.

    These routes need no token, so the answer says which part is down but not why.
    """
    found = {part: health.fault(services, part) is None for part in parts}
    response.status_code = 200 if all(found.values()) else 503
    return schemas.Health(ok=all(found.values()), parts=found)


@router.get("/healthz", responses=_UNHEALTHY)
@allow("anyone")
def healthz(services: Services, response: Response) -> schemas.Health:
    """200 while jobs can be accepted."""
    return _health(services, response, ("database", "store"))


@router.get("/readyz", responses=_UNHEALTHY)
@allow("anyone")
def readyz(services: Services, response: Response) -> schemas.Health:
    """200 while jobs can also be run."""
    return _health(services, response, health.CHECKS)


@router.get("/api/v1/status")
@allow("sender")
def queue_status(services: Services) -> status.Status:
    """Backlog, workers and throughput."""
    with services.database.read() as connection:
        return status.status(connection)


@router.get("/metrics", response_class=PlainTextResponse)
@allow("operator")
def metrics(services: Services) -> Response:
    """For Prometheus. The figures are those of the whole cluster, whichever API process is asked."""
    return Response(generate_latest(_Metrics(queue_status(services))), media_type="text/plain; version=0.0.4")


class _Metrics:
    def __init__(self, now: status.Status) -> None:
        self._now = now

    def collect(self) -> Iterable[Metric]:
        now, totals = self._now, self._now.totals
        ended = {"done": 0, "failed": 0, "cancelled": 0} | tally.family(totals, "jobs")
        for kind, name, text, label, amounts in (
            (GaugeMetricFamily, "rip_jobs", "Unfinished jobs.", "state", now.jobs),
            (GaugeMetricFamily, "rip_steps", "Unfinished steps.", "state", now.steps),
            (CounterMetricFamily, "rip_jobs_ended", "Jobs that have ended.", "state", ended),
            (
                CounterMetricFamily,
                "rip_stage_seconds",
                "Time per stage of done jobs.",
                "stage",
                tally.family(totals, "seconds"),
            ),
        ):
            family = kind(name, text, labels=[label])
            for member, amount in amounts.items():
                family.add_metric([member], amount)
            yield family
        yield GaugeMetricFamily(
            "rip_worker_slots", "Slots of live workers.", sum(worker.slots for worker in now.workers)
        )
        yield GaugeMetricFamily("rip_oldest_wait_seconds", "Age of the oldest queued job.", now.oldest_wait_seconds)
        yield CounterMetricFamily(
            "rip_wait_seconds", "Time from submit to start of done jobs.", totals.get("wait_seconds", 0)
        )
        yield CounterMetricFamily("rip_pages", "Pages of done jobs.", totals.get("pages_done", 0))
        yield CounterMetricFamily("rip_pixels", "Page pixels of done jobs.", totals.get("pixels", 0))
        yield CounterMetricFamily(
            "rip_step_failures", "Steps that crashed or lost their worker.", totals.get("step_failures", 0)
        )
