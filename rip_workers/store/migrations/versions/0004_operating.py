"""What the page shows of a job, approval, the queue's pause, and the troubles of hot folders."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("source", sa.Text))
    op.add_column("jobs", sa.Column("made", sa.JSON))
    op.add_column("jobs", sa.Column("unapproved", sa.Boolean))
    op.create_index("jobs_undelivered", "jobs", ["undelivered", "number"])
    op.add_column("printers", sa.Column("hold", sa.Text, nullable=False, server_default="off"))
    op.create_table("switches", sa.Column("name", sa.Text, primary_key=True))
    op.create_table(
        "hot_folders",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("troubles", sa.JSON, nullable=False),
        sa.Column("seen", sa.Double, nullable=False),
    )
