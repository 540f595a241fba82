"""Starts again the unfinished jobs whose stored plan or bands no longer fit how pages are drawn.

A layout's plan now holds each piece's geometry, and a negative beside spots is corrected. Neither may mix with pages
that an earlier release began. Other jobs go on from where they were.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_JOBS = sa.table(
    "jobs",
    sa.column("id"),
    sa.column("state"),
    sa.column("round"),
    sa.column("ticket", sa.JSON),
    sa.column("tally", sa.JSON),
)
_STEPS = sa.table("steps", *map(sa.column, ("job_id", "kind", "state", "due", "result")))
_FILES = sa.table("files", sa.column("job_id"))


def upgrade() -> None:
    connection = op.get_bind()
    has_begun = (
        (_STEPS.c.job_id == _JOBS.c.id) & _STEPS.c.kind.in_(("layout", "preflight")) & (_STEPS.c.state == "done")
    )
    begun = connection.execute(
        sa.select(_JOBS.c.id, _JOBS.c.state, _JOBS.c.ticket, _STEPS.c.kind).where(has_begun)
    ).all()
    laid_out = {job.id for job in begun if job.kind == "layout"}
    for job in begun:
        if job.kind == "layout" or (
            job.id not in laid_out and job.ticket.get("negative") and job.ticket["inks"] != "K"
        ):
            _restart(connection, job.id, job.kind, "held" if job.state == "held" else "ready")


def _restart(connection: sa.Connection, job_id: str, first_step: str, state: str) -> None:
    own = _STEPS.c.job_id == job_id
    connection.execute(sa.delete(_STEPS).where(own, _STEPS.c.kind != first_step))
    connection.execute(sa.update(_STEPS).where(own).values(state=state, due=0, result=None))
    connection.execute(sa.delete(_FILES).where(_FILES.c.job_id == job_id))
    connection.execute(sa.update(_JOBS).where(_JOBS.c.id == job_id).values(round=_JOBS.c.round + 1, tally={}))
