"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(**kinds: type) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _optional(**kinds: type) -> list[sa.Column]:
    return [sa.Column(name, kind) for name, kind in kinds.items()]


def _of_job() -> sa.Column:
    return sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("number", SERIAL, primary_key=True),
        *_required(id=sa.Text, name=sa.Text, stem=sa.Text, size=sa.BigInteger, state=sa.Text, priority=sa.Integer),
        *_required(ticket=sa.JSON, fingerprint=sa.Text, round=sa.Integer, warnings=sa.JSON, tally=sa.JSON),
        *_required(created=sa.Double),
        *_optional(password=sa.Text, idempotency_key=sa.Text, error=sa.Text, exit_code=sa.Integer, preview=sa.Text),
        *_optional(started=sa.Double, finished=sa.Double),
        sa.UniqueConstraint("id"),
        sa.UniqueConstraint("idempotency_key"),
        sa.Index("jobs_by_state", "state", "number", "name"),
        sa.Index("jobs_by_end", "finished"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "steps",
        sa.Column("id", SERIAL, primary_key=True),
        _of_job(),
        *_required(job_number=sa.BigInteger, priority=sa.Integer, kind=sa.Text, page=sa.Integer, part=sa.Integer),
        *_required(ink=sa.Text, state=sa.Text, due=sa.Double, attempt=sa.Integer, failures=sa.Integer, payload=sa.JSON),
        *_optional(worker=sa.Text, pid=sa.Integer, result=sa.JSON),
        sa.Index("steps_by_place", "job_id", "kind", "page", "part", unique=True),
        sa.Index("steps_by_job", "job_id", "state", "page"),
        sa.Index("steps_by_turn", "state", "priority", "job_number", "page", "id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "files",
        _of_job(),
        *_required(name=sa.Text, size=sa.BigInteger, sha256=sa.Text, key=sa.Text),
        sa.PrimaryKeyConstraint("job_id", "name"),
    )
    op.create_table(
        "events",
        sa.Column("id", SERIAL, primary_key=True),
        _of_job(),
        *_required(time=sa.Double, kind=sa.Text, message=sa.Text),
        sa.Index("events_by_job", "job_id"),
    )
    op.create_table(
        "workers", *_required(name=sa.Text, slots=sa.Integer, expires=sa.Double), sa.PrimaryKeyConstraint("name")
    )
    op.create_table("counters", *_required(name=sa.Text, value=sa.Double), sa.PrimaryKeyConstraint("name"))
    op.create_table("chores", *_required(name=sa.Text, due=sa.Double), sa.PrimaryKeyConstraint("name"))
    op.create_table(
        "assets",
        *_required(kind=sa.Text, name=sa.Text, file_name=sa.Text, content=sa.LargeBinary, saved=sa.Double),
        sa.PrimaryKeyConstraint("kind", "name"),
    )
