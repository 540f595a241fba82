"""One worker's try at one step, and the commits that record what it made."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from rip_workers.base.errors import ServiceError
from rip_workers.base.notices import Notice
from rip_workers.pipeline.job import Job, Request
from rip_workers.pipeline.stages import stages_from
from rip_workers.queue.running.lease import Lease
from rip_workers.queue.running.records import StoredRecords
from rip_workers.queue.state import lifecycle, steps, tally
from rip_workers.queue.state.steps import NewStep
from rip_workers.store.queries import Record, notices_of
from rip_workers.ticket import Ticket
from rip_workers.ticket.model import stored_ticket

_MAX_NOTICES = 200
_FEW_PIXELS = 16_000_000  # of all a job's pages: joining so few takes less time than a message


def _limit_notices(notices: list[Notice]) -> list[Notice]:
    """Returns the first notices, without duplicates. `in_doubt` ones are preferred, since they can hold a delivery."""
    kept = list(dict.fromkeys(notices))
    if len(kept) > _MAX_NOTICES:
        kept.sort(key=lambda notice: notice.code != "in_doubt")
    return kept[:_MAX_NOTICES]


class Attempt:
    """The context that a handler is given. `run_nested` runs another step in this slot while this one pauses."""

    def __init__(self, lease: Lease, scratch: Path, run_nested: Callable[[int], object]) -> None:
        self.lease, self.step, self.services, self.store = lease, lease.step, lease.services, lease.services.store
        self.run_nested = run_nested
        self.records = StoredRecords(lease, scratch)
        self.next_lease: Lease | None = None  # of a step too short to be worth a message, so this slot runs it
        row = lease.job
        ticket = Ticket(**row.ticket, password=row.password) if row.password else stored_ticket(row.ticket)
        ticket = ticket.with_files({key: self.records.input(key, name) for key, name in ticket.files().items()})
        folder = scratch / "results"
        folder.mkdir()
        limits = self.services.limits
        request = row.errand and self._request(**row.errand)
        self.job = Job(
            row.name,
            row.stem,
            ticket,
            limits,
            scratch,
            folder,
            self.records,
            lease.check,
            has_viewer=True,
            request=request,
        )
        self.stage, *self.later_stages = stages_from(self.step.kind, lifecycle.stages_of(row))

    def _request(self, subject: str, inputs: dict[str, str], options: dict[str, Any]) -> Request:
        is_read = self.step.kind == "calibrate"
        return Request(
            subject, {field: self.records.input(field, name) for field, name in inputs.items() if is_read}, options
        )

    @contextmanager
    def commit(self, **counts: float) -> Iterator[tuple[Connection, Record]]:
        """Records the files, warnings and times so far, and adds `counts` to the job's tally."""
        spent = tally.added(self.job.seconds, {"store": self.records.seconds} if self.records.seconds else {})
        counts |= {f"seconds:{stage}": seconds for stage, seconds in spent.items()}
        try:
            with self.lease.transaction() as (connection, job):
                notices = [notice.stored() for notice in _limit_notices([*notices_of(job), *self.job.notices])]
                resumed = {"state": "running", "waiting": None} if job.waiting else {}
                lifecycle.set_job(connection, job.id, notices=notices, tally=tally.added(job.tally, counts), **resumed)
                self.records.commit(connection)
                yield connection, job
        except ServiceError:
            self.records.uncommitted.clear()  # the commit may have succeeded, so leave its objects to the sweep
            raise
        self.records.uncommitted.clear()
        self.job.seconds.clear()

    @contextmanager
    def complete(
        self, result: Any = None, then: Sequence[NewStep] = (), **counts: float
    ) -> Iterator[tuple[Connection, Record]]:
        """Makes the step's last commit, inside which the handler may add the next steps of its page.

        If the job then has no open step, it moves on: to the steps `then`, or else to the next stage after the pages.
        """
        with self.commit(**counts) as (connection, job):
            lifecycle.set_step(connection, self.step.id, state="done", result=result)
            yield connection, job
            if not steps.job_has_open(connection, job.id):
                then = then or [NewStep(next(stage.name for stage in self.later_stages if not stage.is_in_page))]
                is_short = then[0].state == "sent" or then[0].kind == self.later_stages[-1].name
                is_short |= 0 < tally.added(job.tally, counts).get("pixels", 0) < _FEW_PIXELS
                if is_short or self.job.request or job.collect == "checking":  # a client waits for an interactive job
                    self.next_lease = self.lease.pass_on(connection, job, *then)
                else:
                    steps.add(connection, job, *then)
        self.lease.end()
