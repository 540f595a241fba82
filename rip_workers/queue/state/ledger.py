"""The table of usage. A job is booked when it is done, and again for each reprint.

A booking is taken back if it turns out that nothing was printed. Each function runs under the job's lock.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from sqlalchemy import Connection, case, delete, func, insert, select

from rip_workers.store.queries import Record
from rip_workers.store.tables import AMOUNTS, usage

Grouping = Literal["month", "printer", "user", "order"]


def shares_in(report: Mapping[str, Any], job: Record, members: Sequence[Record]) -> list[dict[str, Any]]:
    """Returns the column `shares` for a job with this report. Those of a sheet belong to its `members`."""
    by_id, used = {member.id: member for member in members}, report["usage"]["orders"]
    costs = [order["total"] for order in report["cost"]["orders"]] if "cost" in report else [0] * len(used)
    shares = []
    for order, cost in zip(used, costs, strict=True):
        whose = by_id.get(order.get("job"), job)
        user = whose.owner or (f"{whose.sender} (print dialog)" if whose.sender else "")
        share = {"job_id": whose.id, "user": user, "order": order["order"] or "", "is_reprint": bool(whose.is_reprint)}
        shares.append(share | {name: cost if name == "cost" else order[name] for name in AMOUNTS})
    return shares


def book(connection: Connection, job: Record) -> None:
    """Books the job's present printing, in place of any earlier booking of it."""
    printing = job.printing or 0
    _remove(connection, job)
    own = {"printed_as": job.id, "printing": printing, "printer": job.printer or "", "month": time.strftime("%Y-%m")}
    rows = [share | own | {"is_reprint": share["is_reprint"] or printing > 0} for share in job.shares or ()]
    if rows:
        connection.execute(insert(usage), rows)


def unbook(connection: Connection, job: Record) -> None:
    if job.shares and (job.page_next or 1) == 1:  # a laser's earlier pages have been burnt
        _remove(connection, job)


def _remove(connection: Connection, job: Record) -> None:
    connection.execute(delete(usage).filter_by(printed_as=job.id, printing=job.printing or 0))


def totals(connection: Connection, by: Sequence[Grouping], only: Mapping[Grouping, str]) -> list[dict[str, Any]]:
    """Returns the sums for each value of the groupings. `jobs` counts each printing, and `reprints` is a part of it."""
    groups = [usage.c[name] for name in by]
    printing = usage.c.job_id + ":" + usage.c.printed_as + ":" + usage.c.printing.cast(usage.c.job_id.type)
    counts = {
        "jobs": func.count(printing.distinct()),
        "reprints": func.count(case((usage.c.is_reprint, printing)).distinct()),
        **{name: func.sum(usage.c[name]) for name in AMOUNTS},
        "reprint_cost": func.sum(case((usage.c.is_reprint, usage.c.cost), else_=0.0)),
    }
    query = select(*groups, *(amount.label(name) for name, amount in counts.items())).group_by(*groups)
    rows = connection.execute(query.where(*(usage.c[name] == value for name, value in only.items())))
    return [
        dict(zip(by, row, strict=False))
        | {name: round(row._mapping[name], 4) for name in counts}
        | {"pieces": round(row.pieces)}
        for row in sorted(rows, key=lambda row: row[: len(by)])
    ]
