"""What a job was made from, a laser's pages, and a printer's wait after a break."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_JOBS = sa.table(
    "jobs", *map(sa.column, ("printer", "delivery_note", "print_cancelled")), sa.column("made_for", sa.JSON)
)
_PRINTERS = sa.table(
    "printers", sa.column("name"), sa.column("uri"), sa.column("ticket", sa.JSON), sa.column("abilities", sa.JSON)
)
_ASSETS = sa.table("assets", sa.column("kind"), sa.column("name"), sa.column("content", sa.LargeBinary))


def upgrade() -> None:
    connection = op.get_bind()
    if "made_for" in {column["name"] for column in sa.inspect(connection).get_columns("jobs")}:
        return
    for name, kind in (
        ("own", sa.JSON),
        ("made_for", sa.JSON),
        ("outdated", sa.Text),
        ("print_cancelled", sa.Boolean),
        ("page_next", sa.Integer),
        ("page_count", sa.Integer),
        ("page_start_ends", sa.Double),
        ("page_progress", sa.Double),
    ):
        op.add_column("jobs", sa.Column(name, kind))
    op.add_column("printers", sa.Column("breaks", sa.Integer, nullable=False, server_default="0"))
    op.add_column("printers", sa.Column("retry_at", sa.Double, nullable=False, server_default="0"))

    # Up to tables 0006, only these words marked a print that a person had cancelled.
    cancelled = sa.update(_JOBS).where(_JOBS.c.delivery_note == "it was cancelled")
    connection.execute(cancelled.values(print_cancelled=sa.true()))

    # Each job is taken to have been made for its printer as that is now.
    stored = sa.select(_ASSETS.c.name, _ASSETS.c.content).where(_ASSETS.c.kind == "preset")
    presets = {name: json.loads(content) for name, content in connection.execute(stored)}
    for printer in connection.execute(sa.select(_PRINTERS)).all():
        paper = [(printer.abilities or {}).get(name) for name in ("media-default", "media-ready")]
        setup = {
            "ticket": printer.ticket,
            "preset": presets.get(str(printer.ticket.get("preset"))),
            "paper": paper if printer.uri.lower().startswith("ipp") else None,
        }
        connection.execute(sa.update(_JOBS).where(_JOBS.c.printer == printer.name).values(made_for=setup))
