"""`rip backup` and `rip restore`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rip_api.cli.console import say
from rip_api.cli.options import Data
from rip_api.cli.serve import lock_data, settings_for
from rip_workers.base.deferred import load


def backup(file: Annotated[Path, typer.Argument(help="The zip to write.", dir_okay=False)], data: Data = None) -> None:
    """Copy all that `rip serve` keeps into one file, also while it runs."""
    count = load("rip_workers.store", "backups").write(settings_for(data), file)
    say(f"{file}: {count} jobs with their files, and the printers, presets, users and usage")


def restore(
    file: Annotated[Path, typer.Argument(help="As `rip backup` wrote it.", exists=True, dir_okay=False)],
    data: Data = None,
) -> None:
    """Unpack a backup into a new data folder. Nothing in it is printed until someone says so."""
    settings, restoring = settings_for(data), load("rip_workers.queue", "restoring")
    restoring.require_empty(settings)
    with ExitStack() as stack:
        lock_data(stack, settings)
        undecided = restoring.restore(file, settings)
    say(f"restored to {settings.data_dir}")
    if undecided:
        say(f"{undecided} jobs may have been printed since the backup; they are held or unsure in the queue")
