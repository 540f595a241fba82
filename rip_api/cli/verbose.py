"""The flag --verbose, which every command has."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Any

import typer

from rip_workers.base.debugging import VERBOSE, is_verbose
from rip_workers.base.logs import start_logging

_OPTION = typer.Option(False, "--verbose", help="Log each step, and each outside command in full.")
_PARAMETER = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=_OPTION, annotation=bool)


def add_verbose(app: typer.Typer) -> None:
    """Gives the flag to a group of commands, and to all below it."""
    for command in (app.registered_callback, *app.registered_commands):
        if command and command.callback and "verbose" not in inspect.signature(command.callback).parameters:
            command.callback = _with_flag(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            add_verbose(group.typer_instance)


def _with_flag(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def wrapper(*, verbose: bool, **arguments: Any) -> Any:
        if verbose:
            os.environ[VERBOSE] = "1"  # for the parts that this command starts, too
        if is_verbose():
            start_logging("rip")
        return command(**arguments)

    own = inspect.signature(command)
    wrapper.__signature__ = own.replace(parameters=[*own.parameters.values(), _PARAMETER])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {**command.__annotations__, "verbose": bool}
    return wrapper
