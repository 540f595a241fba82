"""Jobs from print dialogs, and files in a printer's own language."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    connection = op.get_bind()
    if sa.inspect(connection).has_table("expected_jobs"):
        return
    op.add_column("printers", sa.Column("pass_through", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("printers", sa.Column("open_to", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("printers", sa.Column("uuid", sa.Text))
    op.add_column("printers", sa.Column("identified", sa.Double))
    for name in connection.scalars(sa.text("SELECT name FROM printers")).all():
        connection.execute(
            sa.text("UPDATE printers SET uuid = :uuid WHERE name = :name"), {"uuid": str(uuid.uuid4()), "name": name}
        )
    for name in ("language", "sender", "sender_address"):
        op.add_column("jobs", sa.Column(name, sa.Text))
    op.create_table(
        "expected_jobs",
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("printer", "name", "sender", "sender_address")),
        sa.Column("asked", sa.JSON, nullable=False),
        sa.Column("cancelled", sa.Boolean, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
    )
