"""Printers, the deliveries of jobs, and the webhook's calls."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("printer", "delivery", "delivery_note"):
        op.add_column("jobs", sa.Column(name, sa.Text))
    op.add_column("jobs", sa.Column("receipt", sa.JSON))
    op.add_column("jobs", sa.Column("undelivered", sa.Boolean))
    op.create_index("jobs_by_delivery", "jobs", ["delivery", "printer", "priority", "number"])
    op.create_table(
        "printers",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("uri", sa.Text, nullable=False),
        sa.Column("ticket", sa.JSON, nullable=False),
        sa.Column("abilities", sa.JSON),
        sa.Column("paused", sa.Boolean, nullable=False),
        sa.Column("trouble", sa.Text),
        sa.Column("holder", sa.Text),
        sa.Column("due", sa.Double, nullable=False),
    )
    op.create_table(
        "hooks",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
        sa.Index("hooks_by_time", "due"),
    )
