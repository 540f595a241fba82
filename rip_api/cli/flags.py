"""The ticket's keys as flags of a command."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from rip_api.cli.console import print_labelled
from rip_workers.ticket import Ticket, describe
from rip_workers.ticket.resolve import merge, read_ticket_file, require_files

Command = Callable[..., None]
Files = Annotated[list[Path], typer.Argument(help="PDF, PostScript, EPS, SVG or image files.", metavar="FILE...")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.", metavar="DIR")]
# The keys that a command's help shows.
_MACHINE_KEYS = ("preset", "ticket_file", "format", "dpi", "bits", "inks")
_JOB_KEYS = ("width", "height", "copies", "pages", "media", "sheet", "roll", "white", "cut")
_PANEL = "Common keys; `rip keys` has the rest, by topic"


def jobs_of(files: list[Path], *, gang: bool) -> list[list[Path]]:
    """Returns the files of each job."""
    return [files] if gang else [[path] for path in files]


def label_of(paths: list[Path]) -> str:
    return str(paths[0]) if len(paths) == 1 else f"{len(paths)} files"


def with_ticket(command: Command, typed: Sequence[str] = ("--help",)) -> Command:
    """Adds the ticket's flags to a command, and passes it the resolved Ticket as its parameter `ticket`.

    Typer is slow to register each flag. So if the `typed` arguments ask for no help, and all their long
    options are known, only those are added.
    """
    words = {word.partition("=")[0] for word in typed if word.startswith("--")} - {"--output", "--verbose"}
    spellings = {spelling for flag in ticket_flags() for spelling in flag.spelling.split("/")}
    return _with_flags(command, resolved_ticket, words if words <= spellings and "-h" not in typed else None)


def with_ticket_values(command: Command) -> Command:
    """Adds the same flags, but passes as `ticket` only the keys that were given, for a server to resolve."""
    return _with_flags(command, ticket_values)


def ticket_values(given: dict[str, Any]) -> dict[str, Any]:
    """Returns the flags merged over the keys of the file that `ticket_file` names."""
    flags = dict(given)
    path = flags.pop("ticket_file", None)
    from_file = read_ticket_file(Path(path)) if path else {}
    if not from_file and path:
        print_labelled("warning", f"{path} holds no keys, so it changes nothing")
    password = os.environ.get("RIP_PDF_PASSWORD")
    from_environment = {"password": password} if password else {}
    return merge(from_environment, from_file, flags)


def resolved_ticket(given: dict[str, Any]) -> Ticket:
    ticket = Ticket(**ticket_values(given))
    require_files(ticket)
    return ticket


def _with_flags(command: Command, convert: Callable[[dict[str, Any]], Any], only: set[str] | None = None) -> Command:
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "ticket"]
    wanted = [flag for flag in ticket_flags() if only is None or not only.isdisjoint(flag.spelling.split("/"))]
    shown = _MACHINE_KEYS + _JOB_KEYS * any(parameter.name == "files" for parameter in own)
    taken = {parameter.name for parameter in own}
    wanted = sorted(wanted, key=lambda flag: (*shown, flag.name).index(flag.name))
    added = [flag.parameter(hidden=flag.name not in shown) for flag in wanted if flag.name not in taken]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {flag.name: arguments.pop(flag.name) for flag in added}
        given = {name: value for name, value in values.items() if value is not None}
        command(**arguments, ticket=convert(given))

    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own] + added
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


class _Flag(NamedTuple):
    name: str
    kind: type
    spelling: str  # of a switch: both of its flags, with a slash between them
    text: str
    section: str
    metavar: str | None

    def parameter(self, *, hidden: bool) -> inspect.Parameter:
        option = typer.Option(
            None,
            self.spelling,
            help=self.text,
            rich_help_panel=_PANEL,
            hidden=hidden,
            metavar=self.metavar,
            show_default=False,
        )
        return inspect.Parameter(self.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=self.kind | None)


@functools.cache
def ticket_flags() -> list[_Flag]:
    flags = [
        _Flag("preset", str, "--preset", "Start from a preset; `rip presets` lists them.", "Ticket", "NAME"),
        _Flag("ticket_file", str, "--ticket", "Start from a TOML or JSON ticket.", "Ticket", "FILE"),
    ]
    defaults = describe.defaults()
    for key in describe.all_keys():
        text = key.description + (f" One of: {', '.join(key.choices)}." if key.choices else "")
        text += f" Default: {defaults[key.name]}." if defaults[key.name] not in ("", "false") else ""
        if key.is_switch:
            flags.append(_Flag(key.name, bool, f"{key.flag}/--no-{key.flag[2:]}", text, key.section, None))
        else:
            flags.append(_Flag(key.name, str, key.flag, text, key.section, "FILE" if key.is_file else "VALUE"))
    return flags
