"""The entry point. It imports only the command that was asked for, since start-up is part of every job's time."""

import io
import signal
import sys
from typing import Annotated

import typer

from rip_api.cli.console import report_error, say
from rip_api.cli.verbose import add_verbose
from rip_workers import __version__
from rip_workers.base.deferred import load
from rip_workers.base.errors import RipError

# Each command, and the module of this package that holds it under the same name.
COMMANDS = {
    "run": "run",
    "print": "printing",
    "serve": "serve",
    **dict.fromkeys(
        ("submit", "jobs", "download", "cancel", "hold", "release", "retry", "priority", "delete"), "remote"
    ),
    **dict.fromkeys(("profiles", "rename"), "remote"),
    "printers": "printers",
    "usage": "usage",
    "users": "users",
    "service": "service",
    **dict.fromkeys(("backup", "restore"), "backups"),
    **dict.fromkeys(("api", "worker", "watch", "flower", "migrate"), "parts"),
    "calibrate": "calibrate",
    "presets": "presets",
    "models": "models",
    "keys": "keys",
    "doctor": "doctor",
}


def build(names: list[str], arguments: list[str]) -> typer.Typer:
    """Returns the parser for these arguments, with only the commands named."""
    settings = {"help_option_names": ["-h", "--help"]}
    app = typer.Typer(
        context_settings=settings, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )

    @app.callback(invoke_without_command=True)
    def rip(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
        """Stochastic RIP turns artwork into screened plates and filament meshes."""
        if version:
            say(f"stochastic-rip {__version__}")
            raise typer.Exit

    for name in names:
        module = load("rip_api.cli", COMMANDS[name])
        command = module.command_for(arguments) if hasattr(module, "command_for") else getattr(module, name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    add_verbose(app)
    return app


def main() -> None:
    arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell must not stop a job
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    try:
        asked = next((argument for argument in arguments if argument != "--verbose"), "")
        names = [asked] if asked in COMMANDS else [] if asked == "--version" else list(COMMANDS)
        build(names, arguments)(arguments, prog_name="rip")
    except (RipError, OSError) as error:
        report_error(error)
        sys.exit(getattr(error, "exit_code", 1))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
