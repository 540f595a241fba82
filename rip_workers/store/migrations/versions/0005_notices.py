"""Warnings and errors as data."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_BATCH = 1000
_JOBS = sa.table("jobs", sa.column("number"), sa.column("notices", sa.JSON))


def upgrade() -> None:
    op.alter_column("jobs", "warnings", new_column_name="notices")
    op.add_column("jobs", sa.Column("failure", sa.JSON))
    op.add_column("events", sa.Column("parts", sa.JSON))
    connection, last = op.get_bind(), 0
    warned = sa.select(_JOBS).where(sa.cast(_JOBS.c.notices, sa.Text) != "[]").order_by(_JOBS.c.number).limit(_BATCH)
    while jobs := connection.execute(warned.where(_JOBS.c.number > last)).all():
        rows = [{"row": number, "notices": [_notice(text) for text in warnings]} for number, warnings in jobs]
        connection.execute(sa.update(_JOBS).where(_JOBS.c.number == sa.bindparam("row")), rows)
        last = jobs[-1].number


def _notice(warning: str) -> dict[str, object]:
    """Returns a stored warning as a notice. Up to tables 0004, only these words marked a page in doubt."""
    code = "in_doubt" if " is in doubt: " in warning else "other"
    return {"code": code, "parts": [warning], "page": None, "keys": []}
