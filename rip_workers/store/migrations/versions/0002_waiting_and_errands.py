"""Why a job waits, the space that a step lacked, and jobs that calibrate."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("waiting", sa.Text))
    op.add_column("jobs", sa.Column("errand", sa.JSON))
    op.add_column("steps", sa.Column("shortage", sa.JSON))
