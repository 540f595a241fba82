"""`rip usage`."""

import json
import sys
from typing import Annotated

import typer

from rip_api.cli.console import say, table
from rip_api.cli.options import Server
from rip_api.client import Client
from rip_workers.base.errors import TicketError
from rip_workers.base.names import printable

_GROUPINGS = "month", "printer", "user", "order"
Only = Annotated[str | None, typer.Option(help="Only this one.")]


def usage(
    by: Annotated[
        list[str] | None, typer.Option(help="month, printer, user or order; may be repeated. Default: month.")
    ] = None,
    month: Annotated[str | None, typer.Option(help="Only this one, such as 2027-01.")] = None,
    printer: Only = None,
    user: Only = None,
    order: Only = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's JSON.")] = False,
    server: Server = None,
) -> None:
    """Show what has been printed, and what it cost. The totals outlive the jobs.

    \b
    rip usage --by order --month 2027-01 --csv > january.csv
    """
    groups = [name.strip() for names in by or ["month"] for name in names.split(",")]
    if not set(groups) <= set(_GROUPINGS):
        raise TicketError("there are no such totals; give --by month, printer, user or order")
    given = zip(_GROUPINGS, (month, printer, user, order), strict=True)
    only = {name: printable(text) for name, text in given if text is not None}
    with Client(server, as_flags=True) as client:
        if as_csv:
            sys.stdout.buffer.write(client.usage_csv(*groups, **only))
            return
        totals = client.usage(*groups, **only)
    if as_json:
        return say(json.dumps(totals, indent=2))
    columns = (
        [*groups, *(name for name in totals[0] if name not in groups and any(row[name] for row in totals))]
        if totals
        else groups
    )
    table(columns, [[_shown(row[name]) for name in columns] for row in totals])


def _shown(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else str(value) or "-"
