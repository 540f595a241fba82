"""A job's running totals, and the totals of all jobs."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from rip_workers.store.database import upsert
from rip_workers.store.tables import counters

# Counts under plain names (pages, pages_done, bands, bands_done, pixels, effort), and families of counts under
# `family:member` (seconds:STAGE, bands_by:WORKER). `effort` is the work done, in pages.
Tally = Mapping[str, float]


def added(tally: Tally, more: Tally) -> dict[str, float]:
    return {**tally, **{name: tally.get(name, 0) + amount for name, amount in more.items()}}


def family(tally: Tally, name: str) -> dict[str, Any]:
    """Returns the counts that are named `name:member`, by member."""
    return {key.partition(":")[2]: amount for key, amount in tally.items() if key.startswith(f"{name}:")}


def progress(state: str, tally: Tally) -> float:
    """Returns a job's progress, from 0 to 1. PostScript has no page count, so its progress only creeps toward 1."""
    effort = tally.get("effort", 0)
    return 1.0 if state == "done" else round(min(effort / (tally.get("pages") or effort + 1), 0.99), 4)


def count(connection: Connection, amounts: Tally) -> None:
    """Adds these amounts to the totals of all jobs."""
    statement = upsert(connection, counters)
    statement = statement.on_conflict_do_update(
        index_elements=["name"], set_={"value": counters.c.value + statement.excluded.value}
    )
    # In a fixed order, so that two transactions cannot wait for each other.
    connection.execute(statement, [{"name": name, "value": amounts[name]} for name in sorted(amounts)])
