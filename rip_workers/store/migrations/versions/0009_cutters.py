"""A printer's cutter, and how far each job's cut has come."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    if "cutter" in {column["name"] for column in sa.inspect(op.get_bind()).get_columns("printers")}:
        return
    op.add_column("printers", sa.Column("cutter", sa.Text, nullable=False, server_default=""))
    texts = dict.fromkeys(("cut", "cut_note", "cut_holder"), sa.Text)
    for name, kind in {**texts, "cut_sheet": sa.Integer, "cut_sheets": sa.Integer, "cut_due": sa.Double}.items():
        op.add_column("jobs", sa.Column(name, kind))
    op.create_index("jobs_by_cut", "jobs", ["cut", "number"])
