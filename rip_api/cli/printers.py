"""`rip printers`."""

from typing import Annotated, Any, Literal

import typer

from rip_api.cli.console import print_labelled, say, table
from rip_api.cli.flags import with_ticket_values
from rip_api.cli.options import Server
from rip_api.cli.remote import Ids, for_each
from rip_api.client import Client, Json

printers = typer.Typer(help="List a server's printers, set them up, and decide on their deliveries.")
Name = Annotated[str, typer.Argument(help="The printer's name, as jobs give it in --printer.")]


@printers.callback(invoke_without_command=True)
def default(context: typer.Context, server: Server = None) -> None:
    if not context.invoked_subcommand:
        listing(server)


@printers.command("list")
def listing(server: Server = None) -> None:
    """Show each printer, and why its jobs wait."""
    with Client(server, as_flags=True) as client:
        _show(client.printers())


def _show(found: list[Json]) -> None:
    rows = [
        [row["name"], row["uri"], str(row["jobs"]["waiting"]), str(row["jobs"]["unsure"]), row["reason"] or ""]
        for row in found
    ]
    table(["name", "address", "waiting", "unsure", ""], rows)


@printers.command()
@with_ticket_values
def add(
    name: Name,
    ticket: dict[str, Any],
    uri: Annotated[
        str, typer.Argument(help="socket://HOST:9100, ipp://HOST/ipp/print, or a path on the server. None: only files.")
    ] = "",
    hold: Annotated[
        Literal["off", "doubt", "warnings"],
        typer.Option(help="Keep jobs for approval: those with a page in doubt, or with any warning."),
    ] = "off",
    server: Server = None,
) -> None:
    """Add a printer with the keys that all its jobs share, or replace one."""
    with Client(server, as_flags=True) as client:
        saved = client.save_printer(name, uri, ticket, hold=hold)
    _show([saved])
    for warning in saved.get("warnings", ()):
        print_labelled("warning", warning)


@printers.command()
def remove(name: Name, server: Server = None) -> None:
    """Forget a printer. Its waiting jobs keep their files."""
    with Client(server, as_flags=True) as client:
        client.delete_printer(name)


@printers.command()
def test(name: Name, server: Server = None) -> None:
    """Queue a test print, and print its job's id."""
    with Client(server, as_flags=True) as client:
        say(client.test_printer(name)["id"])


@printers.command()
def pause(name: Name, server: Server = None) -> None:
    """Stop sending jobs to a printer for now."""
    with Client(server, as_flags=True) as client:
        _show([client.pause_printer(name)])


@printers.command()
def resume(name: Name, server: Server = None) -> None:
    """Let a paused printer's jobs go on."""
    with Client(server, as_flags=True) as client:
        _show([client.resume_printer(name)])


@printers.command()
def reprint(ids: Ids, server: Server = None) -> None:
    """Send jobs to their printer again."""
    for_each(ids, server, Client.reprint)


@printers.command()
def approve(ids: Ids, server: Server = None) -> None:
    """Print jobs that their printer has held back."""
    for_each(ids, server, Client.approve_delivery)


@printers.command()
def confirm(ids: Ids, server: Server = None) -> None:
    """Say that unsure jobs did print."""
    for_each(ids, server, Client.confirm_delivery)


@printers.command()
def cancel(ids: Ids, server: Server = None) -> None:
    """Do not print these jobs, and keep their files."""
    for_each(ids, server, Client.cancel_delivery)
