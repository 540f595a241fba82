"""`rip models`."""

import json
from typing import Annotated

import typer

from rip_api.cli.console import print_labelled, say, table
from rip_workers.base.errors import TicketError
from rip_workers.ticket.formats import FORMATS, models_of


def models(
    search: Annotated[str, typer.Argument(help="Part of a model's name or title, or a format.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the printers that --model can name, with what each takes."""
    found = []
    for name in FORMATS:
        try:
            found += models_of(name, search)
        except TicketError as error:
            print_labelled("warning", f"{name} is left out: {error}")
    if as_json:
        return say(json.dumps(found, indent=2))
    if not found:
        raise TicketError(f"no model has {search!r:.80} in its name; give less of it, or nothing to list them all")
    headings = ["model", "format", "title", "dpi", "channels", "media"]
    rows = [
        [row["name"], row["format"], row["title"], *(row["takes"].get(key, "") for key in headings[3:])]
        for row in found
    ]
    table(headings, rows)
