"""What a job's sender gave, a search in any letter case, held prints, presets' inherited keys, and spent keys."""

import sqlalchemy as sa
from alembic import op

from rip_workers.base.names import search_form

revision = "0008"
down_revision = "0007"

_BATCH = 1000
_JOBS = sa.table("jobs", *map(sa.column, ("number", "name", "folded_name")))


def upgrade() -> None:
    connection, last = op.get_bind(), 0
    if sa.inspect(connection).has_table("spent_keys"):
        return
    op.drop_index("jobs_by_state", "jobs")
    for name, kind in (("folded_name", sa.Text), ("asked", sa.JSON), ("print_held", sa.Boolean)):
        op.add_column("jobs", sa.Column(name, kind))
    names = sa.select(_JOBS.c.number, _JOBS.c.name).order_by(_JOBS.c.number).limit(_BATCH)
    while jobs := connection.execute(names.where(_JOBS.c.number > last)).all():
        rows = [{"row": number, "folded_name": search_form(name)} for number, name in jobs]
        connection.execute(sa.update(_JOBS).where(_JOBS.c.number == sa.bindparam("row")), rows)
        last = jobs[-1].number
    op.create_index("jobs_by_state", "jobs", ["state", "number", "folded_name"])
    op.add_column("assets", sa.Column("inherited", sa.JSON))
    op.create_table(
        "spent_keys", sa.Column("digest", sa.Text, primary_key=True), sa.Column("expires", sa.Double, nullable=False)
    )
    op.create_index("spent_keys_by_time", "spent_keys", ["expires"])
