"""`rip presets`."""

from typing import Annotated

import typer

from rip_api.cli.console import say, table
from rip_workers.ticket.presets import descriptions, preset_text


def presets(name: Annotated[str | None, typer.Argument(help="Print this preset as a ticket file.")] = None) -> None:
    """List the built-in tickets, or print one."""
    if name is None:
        table(["preset", "use"], list(descriptions().items()))
    else:
        say(preset_text(name).rstrip())
