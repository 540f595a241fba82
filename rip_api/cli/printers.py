"""`rip printers`."""

import os
import re
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import quote

import typer

from rip_api.cli.console import print_labelled, say, table
from rip_api.cli.flags import with_ticket_values
from rip_api.cli.options import PASS_THROUGH, Server
from rip_api.cli.remote import Ids, for_each
from rip_api.client import Client, Json
from rip_workers.base.errors import TicketError

printers = typer.Typer(help="List a server's printers, set them up, and decide on their deliveries.")
Name = Annotated[str, typer.Argument(help="The printer's name, as jobs give it in --printer.")]
_ADDRESSES = "socket://HOST:9100, ipp://HOST/ipp/print, grbl://HOST:PORT, or a path on the server."
_HOLD = "Keep jobs for approval: those with a page in doubt, or with any warning."
_OPEN_TO = "The networks, with commas, whose print dialogs may use it with no login, such as 192.168.1.0/24."
_CUTTER = "Where its jobs' cuts go: socket://HOST:9100, or a device or folder on the server."
_COLLECT = "Keep its jobs, and lay them out together once they are released."
CollectLength = Annotated[
    str | None, typer.Option(help="Collect jobs until they fill this, such as 1m.", metavar="LENGTH")
]
CollectWait = Annotated[
    str | None, typer.Option(help="Collect jobs for this long at most, such as 30min.", metavar="TIME")
]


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
    for row in found:
        if row.get("collect") is not None:
            rule = " or ".join(row["collect"].values())
            say(f"{row['name']} collects jobs until {rule or 'they are released'}, and has {row['collected']}")
        for problem in row.get("problems", ()):
            print_labelled("warning", f"{row['name']} cannot print: {problem}")


def _show_saved(saved: Json) -> None:
    _show([saved])
    if "ipp_uri" in saved:
        say(f"Print dialogs find it at {saved['ipp_uri']}")
    for warning in saved.get("warnings", ()):
        print_labelled("warning", warning)


def _with_password(uri: str) -> str:
    """Adds RIP_PRINTER_PASSWORD to an address that has only a user, so that no process list shows it."""
    password = os.environ.get("RIP_PRINTER_PASSWORD")
    user = re.match(r"ipps?://[^:/@]+(?=@)", uri, re.IGNORECASE)
    return f"{user[0]}:{quote(password, safe='')}{uri[user.end() :]}" if password and user else uri


def _wiped(old: Json, saved: Json) -> list[str]:
    """Returns what a printer had, and has lost by being replaced."""
    wiped = [f"{key} = {value}" for key, value in old["ticket"].items() if key not in saved["ticket"]]
    if old["uri"] and not saved["uri"]:
        wiped.append(f"the address {old['uri']}")
    if old.get("cutter") and not saved["cutter"]:
        wiped.append(f"the cutter {old['cutter']}")
    if old["hold"] != "off" and saved["hold"] == "off":
        wiped.append(f"hold = {old['hold']}")
    wiped += ["collect"] * (old.get("collect") is not None and saved["collect"] is None)
    return wiped + [key for key in ("pass_through", "open_to") if old.get(key) and not saved[key]]


def _given(**options: str | None) -> dict[str, str]:
    return {name: text for name, text in options.items() if text is not None}


@printers.command()
@with_ticket_values
def add(
    name: Name,
    ticket: dict[str, Any],
    uri: Annotated[str, typer.Argument(help=f"{_ADDRESSES} None: only files.")] = "",
    hold: Annotated[Literal["off", "doubt", "warnings"], typer.Option(help=_HOLD)] = "off",
    cutter: Annotated[str, typer.Option(help=_CUTTER, metavar="ADDRESS")] = "",
    pass_through: Annotated[bool, typer.Option(help=PASS_THROUGH)] = False,
    open_to: Annotated[str, typer.Option(help=_OPEN_TO, metavar="NETWORKS")] = "",
    collect: Annotated[bool, typer.Option(help=_COLLECT)] = False,
    collect_length: CollectLength = None,
    collect_wait: CollectWait = None,
    server: Server = None,
) -> None:
    """Add a printer with the keys that all its jobs share, or replace one with all its keys."""
    with Client(server, as_flags=True) as client:
        old = next((printer for printer in client.printers() if printer["name"] == name), None)
        rule = _given(length=collect_length, wait=collect_wait)
        saved = client.save_printer(
            name,
            _with_password(uri),
            ticket,
            hold=hold,
            cutter=cutter,
            pass_through=pass_through,
            open_to=open_to,
            collect=rule if collect or rule else None,
        )
    _show_saved(saved)
    wiped = _wiped(old, saved) if old else []
    if wiped:
        remedy = "`rip printers set` changes only what is given"
        print_labelled("warning", f"{name} was replaced, which wiped {', '.join(wiped)}; {remedy}")


@printers.command("set")
@with_ticket_values
def change(
    name: Name,
    ticket: dict[str, Any],
    uri: Annotated[str | None, typer.Argument(help=f"{_ADDRESSES} None: it stays.")] = None,
    hold: Annotated[Literal["off", "doubt", "warnings"] | None, typer.Option(help=_HOLD)] = None,
    cutter: Annotated[str | None, typer.Option(help=_CUTTER, metavar="ADDRESS")] = None,
    pass_through: Annotated[bool | None, typer.Option(help=PASS_THROUGH)] = None,
    open_to: Annotated[str | None, typer.Option(help=_OPEN_TO, metavar="NETWORKS")] = None,
    collect: Annotated[bool | None, typer.Option(help=_COLLECT)] = None,
    collect_length: CollectLength = None,
    collect_wait: CollectWait = None,
    clear: Annotated[list[str] | None, typer.Option(help="Take this key away; may be repeated.", metavar="KEY")] = None,
    server: Server = None,
) -> None:
    """Change only what is given of a printer's address and keys."""
    with Client(server, as_flags=True) as client:
        uri, rule = uri and _with_password(uri), _given(length=collect_length, wait=collect_wait)
        if collect is None and rule:
            collect = True
        if collect:
            rule = next((each["collect"] or {} for each in client.printers() if each["name"] == name), {}) | rule
        saved = client.change_printer(
            name,
            ticket,
            uri=uri,
            hold=hold,
            clear=clear or (),
            cutter=cutter,
            pass_through=pass_through,
            open_to=open_to,
            collect=rule if collect else collect,
        )
    _show_saved(saved)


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
    """Let a printer's jobs go on, after a pause or a break."""
    with Client(server, as_flags=True) as client:
        _show([client.resume_printer(name)])


@printers.command()
def collected(name: Name, server: Server = None) -> None:
    """Show the jobs that wait for a printer's next sheets. `rip hold` takes one out."""
    with Client(server, as_flags=True) as client:
        found = client.collection(name)
    for sheet in found["sheets"]:
        say(f"{sheet['length_mm']:.0f} mm filled" + ", released" * sheet["released"])
        costs = ["" if job["cost"] is None else f"{job['cost']:.2f}" for job in sheet["jobs"]]
        rows = [
            [str(job["number"]), job["order"] or "", str(job["pieces"]), cost, job["name"]]
            for job, cost in zip(sheet["jobs"], costs, strict=True)
        ]
        table(["number", "order", "pieces", "cost", "name"], rows)
    if found["checking"] or not found["sheets"]:
        say(f"{len(found['checking'])} more being checked" if found["checking"] else "nothing waits")


@printers.command()
def release(name: Name, server: Server = None) -> None:
    """Lay out and print what a printer has collected."""
    with Client(server, as_flags=True) as client:
        _show([client.release_printer(name)])


@printers.command()
def reprint(
    ids: Annotated[list[str] | None, typer.Argument(help="Job ids or numbers.", metavar="[ID]...")] = None,
    piece: Annotated[int | None, typer.Option(min=1, help="Only this piece, as the list of orders numbers it.")] = None,
    copies: Annotated[int, typer.Option(min=1, help="Of that piece.")] = 1,
    order: Annotated[str | None, typer.Option(help="All pieces of this order, in place of ids.")] = None,
    server: Server = None,
) -> None:
    """Print jobs, an order or one spoilt piece again."""
    if bool(ids) == bool(order) or (order and piece) or (copies > 1 and not piece):
        raise TicketError("give ids, or an id with --piece and --copies, or only --order")
    if order:
        with Client(server, as_flags=True) as client:
            for job in client.reprint_order(order):
                say(job["id"])
    else:
        for_each(ids or [], server, partial(Client.reprint, piece=piece, copies=copies))


@printers.command()
def move(name: Name, ids: Ids, server: Server = None) -> None:
    """Give jobs that wait for a printer, or were not printed, to this one."""
    for_each(ids, server, lambda client, job_id: client.move(job_id, name))


@printers.command()
def approve(ids: Ids, server: Server = None) -> None:
    """Print jobs that their printer has held back, or start a laser's next page."""
    for_each(ids, server, Client.approve_delivery)


@printers.command()
def confirm(ids: Ids, server: Server = None) -> None:
    """Say that unsure jobs did print."""
    for_each(ids, server, Client.confirm_delivery)


@printers.command()
def cancel(ids: Ids, server: Server = None) -> None:
    """Do not print these jobs, and keep their files."""
    for_each(ids, server, Client.cancel_delivery)


@printers.command()
def cut(
    job: Annotated[str, typer.Argument(help="The job's id or number.")],
    sheet: Annotated[int | None, typer.Option(help="The sheet that is loaded, if it is not the next.", min=1)] = None,
    instead: Annotated[
        Literal["confirm", "cancel"] | None,
        typer.Option(help="Send nothing: confirm an unsure cut, or cancel the sheets that are left."),
    ] = None,
    server: Server = None,
) -> None:
    """Say that a job's sheet is loaded in its printer's cutter, which sends the cut."""
    actions = {"confirm": Client.confirm_cut, "cancel": Client.cancel_cut}
    for_each([job], server, actions[instead] if instead else partial(Client.start_cut, sheet=sheet))
