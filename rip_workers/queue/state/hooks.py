"""The outbox of webhook events. Each is written in the transaction that causes it, so none is lost or false."""

import json
import uuid
from datetime import UTC, datetime

from sqlalchemy import Connection, Engine, insert, select

from rip_workers.base.messages import unpacked
from rip_workers.base.notices import listed
from rip_workers.store.database import Now
from rip_workers.store.queries import Record, get_job, notices_of
from rip_workers.store.tables import hooks, jobs

_ENABLED_OPTION = "rip_has_webhook"


def enable(engine: Engine) -> None:
    """Turns on webhook events for this engine. Without this call, `enqueue` does nothing."""
    engine.update_execution_options(**{_ENABLED_OPTION: True})


def enqueue(connection: Connection, job_id: str, kind: str) -> None:
    """Queues a webhook event about a job. `kind` is, for example, job.done or delivery.unsure."""
    if not connection.get_execution_options().get(_ENABLED_OPTION):
        return
    job = get_job(connection, job_id)
    if job.errand:
        return
    sheet = connection.execute(select(jobs).where(jobs.c.id == job.sheet)).first() if job.sheet else None
    _enqueue(connection, job, sheet or job, kind)
    if job.collect == "sheet" and kind.startswith("delivery."):
        for member in connection.execute(select(jobs).filter_by(sheet=job_id, state="done")).all():
            _enqueue(connection, member, job, kind)


def _enqueue(connection: Connection, job: Record, printed_as: Record, kind: str) -> None:
    reason = printed_as.outdated or printed_as.delivery_note
    delivery = printed_as.delivery and {
        "printer": printed_as.printer,
        "state": printed_as.delivery,
        "reason": reason and str(unpacked(reason)),
    }
    if delivery and printed_as.page_next:
        delivery |= {"page": printed_as.page_next, "pages": printed_as.page_count}
    data = {key: getattr(job, key) for key in ("id", "name", "state", "error")}
    data |= {"order": job.ticket["order"]} if job.ticket.get("order") else {}
    data |= {"sheet": job.sheet} if job.sheet else {}
    data |= listed(notices_of(job)) | {"delivery": delivery}
    body = json.dumps({"type": kind, "timestamp": datetime.now(UTC).isoformat(), "data": data})
    connection.execute(insert(hooks).values(created=Now(), due=0), {"id": f"msg_{uuid.uuid4().hex}", "body": body})
