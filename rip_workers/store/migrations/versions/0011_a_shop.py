"""Collected jobs, usage, and staff."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"
Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(kind: sa.types.TypeEngine | type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    if sa.inspect(op.get_bind()).has_table("usage"):
        return
    added: dict[str, dict[str, type[sa.types.TypeEngine]]] = {
        "jobs": {
            **dict.fromkeys(("collect", "sheet", "owner"), sa.Text),
            **dict.fromkeys(("checked", "shares"), sa.JSON),
            **dict.fromkeys(("released", "is_reprint"), sa.Boolean),
            "printing": sa.Integer,
        },
        "printers": {"collect": sa.JSON},
        "events": {"actor": sa.Text},
        "expected_jobs": {"owner": sa.Text},
    }
    for table, columns in added.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.create_index("jobs_by_collect", "jobs", ["collect", "state", "number"])
    op.create_index("jobs_by_sheet", "jobs", ["sheet"])
    op.create_index("jobs_by_owner", "jobs", ["owner", "number"])
    op.create_table(
        "usage",
        sa.Column("id", Serial, primary_key=True),
        *_required(sa.Text, "printed_as", "job_id", "month", "printer", "user", "order"),
        *_required(sa.Integer, "printing"),
        *_required(sa.Boolean, "is_reprint"),
        *_required(sa.Double, "pieces", "length_mm", "square_metres", "millilitres", "grams", "cost"),
    )
    op.create_index("usage_by_printing", "usage", ["printed_as", "printing"])
    op.create_index("usage_by_order", "usage", ["order"])
    op.create_table(
        "users",
        sa.Column("name", sa.Text, primary_key=True),
        *_required(sa.Text, "role"),
        sa.Column("password", sa.Text),
        sa.Column("stamp", sa.Text, nullable=False, unique=True),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("user", sa.Text, sa.ForeignKey("users.name", ondelete="CASCADE"), nullable=False),
        *_required(sa.Text, "label", "secret"),
        *_required(sa.Double, "created"),
    )
    op.create_table(
        "guesses",
        sa.Column("key", sa.Text, primary_key=True),
        *_required(sa.Integer, "count"),
        *_required(sa.Double, "last"),
    )
    op.create_table(
        "history",
        sa.Column("id", Serial, primary_key=True),
        *_required(sa.Double, "time"),
        *_required(sa.Text, "actor", "action", "subject"),
    )
