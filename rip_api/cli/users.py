"""`rip users`."""

import sys
from typing import Annotated, Literal

import typer

from rip_api.cli.console import local_time, say, table
from rip_api.cli.options import Server
from rip_api.client import Client
from rip_workers.base.errors import TicketError

users = typer.Typer(help="List a server's users, add them, and give them tokens.")
Name = Annotated[str, typer.Argument(help="The user's name.")]
Role = Literal["sender", "operator", "admin"]
_ROLE = "sender sends their own jobs, operator runs the queue too, and admin changes the set-up too."
Password = Annotated[bool, typer.Option("--password", help="Ask for a password, or read it from standard input.")]


@users.callback(invoke_without_command=True)
def default(context: typer.Context, server: Server = None) -> None:
    if not context.invoked_subcommand:
        listing(server)


@users.command("list")
def listing(server: Server = None) -> None:
    """Show each user, with the ids of their tokens."""
    with Client(server, as_flags=True) as client:
        rows = [
            [
                user["name"],
                user["role"],
                "yes" if user["has_password"] else "no",
                ", ".join(f"{token['id']} {token['label']}".strip() for token in user["tokens"]),
            ]
            for user in client.users()
        ]
    table(["name", "role", "password", "tokens"], rows)


def _read_password() -> str:
    """It is never an argument, since any user of the machine can read those."""
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    return sys.stdin.buffer.readline().decode(errors="replace").rstrip("\r\n")


def _save(name: str, role: Role | None, server: str | None, *, password: bool, is_new: bool) -> None:
    with Client(server, as_flags=True) as client:
        if any(user["name"] == name for user in client.users()) == is_new:
            raise TicketError(
                f"there is a user {name} already; change them with `rip users set`"
                if is_new
                else f"there is no user {name}; add them with `rip users add`"
            )
        client.save_user(name, role=role, password=_read_password() if password else None)


@users.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help=_ROLE)] = "sender",
    password: Password = False,
    server: Server = None,
) -> None:
    """Add a user. One who logs in to the web page needs a password."""
    _save(name, role, server, password=password, is_new=True)


@users.command("set")
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(help=_ROLE)] = None,
    password: Password = False,
    server: Server = None,
) -> None:
    """Change a user's role or password."""
    _save(name, role, server, password=password, is_new=False)


@users.command()
def remove(name: Name, server: Server = None) -> None:
    """End a user's logins and tokens. Their jobs and their usage stay."""
    with Client(server, as_flags=True) as client:
        client.delete_user(name)


@users.command()
def token(name: Name, label: Annotated[str, typer.Option(help="What it is for.")] = "", server: Server = None) -> None:
    """Print a new token, this once. A program gives it as RIP_API_TOKEN, and then acts as that user."""
    with Client(server, as_flags=True) as client:
        say(client.add_token(name, label)["token"])


@users.command()
def revoke(
    name: Name, token_id: Annotated[str, typer.Argument(help="As `rip users` lists it.")], server: Server = None
) -> None:
    """End a token."""
    with Client(server, as_flags=True) as client:
        client.revoke_token(name, token_id)


@users.command()
def history(
    limit: Annotated[int, typer.Option(min=1, max=500, help="The most to list.")] = 50, server: Server = None
) -> None:
    """Show who changed the set-up or the whole queue. `rip jobs ID` shows who did what to a job."""
    with Client(server, as_flags=True) as client:
        deeds = client.history(limit=limit)
    table(
        ["time", "user", ""],
        [[local_time(each["time"]), each["user"], f"{each['action']} {each['subject']}"] for each in deeds],
    )
