"""`rip calibrate stacks` and `rip calibrate palette`."""

from pathlib import Path
from typing import Annotated

import typer

from rip_api.cli.console import say, warn
from rip_api.cli.flags import Output, with_ticket
from rip_workers.base.errors import InputError
from rip_workers.base.files import atomic_write, staging
from rip_workers.base.limits import Limits
from rip_workers.base.scratch import scratch_folder
from rip_workers.ticket import Ticket


@with_ticket
def stacks(output: Output, ticket: Ticket) -> None:
    """Write a grid of every stack of the filaments as meshes to print, with its key."""
    from rip_workers.relief.measure.grid import write_grid

    with staging(output) as stage:
        paths = write_grid(ticket, folder=stage, warn=warn)
    for path in paths:
        say(str(output / path.name))


def palette(
    scan: Annotated[Path, typer.Argument(help="A scan or photograph of the printed grid.", metavar="SCAN")],
    key: Annotated[Path, typer.Option("--key", help="The stacks_key.json written with the grid.", metavar="FILE")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The palette file, or a folder for palette.json.", metavar="PATH")
    ],
    balance: Annotated[
        bool, typer.Option("--balance", help="Correct a photograph's exposure and colour cast by the grid's frame.")
    ] = False,
) -> None:
    """Measure the colour of every stack from a picture of the printed grid, for --stack-palette."""
    from rip_workers.relief.colour.palette_file import palette_text
    from rip_workers.relief.measure.patches import measure_palette

    if output.is_dir() or not output.suffix:
        output /= "palette.json"
    if output.resolve() in (key.resolve(), scan.resolve()):
        raise typer.BadParameter("would overwrite an input; choose another name", param_hint="--output")
    limits = Limits.from_environment()
    with scratch_folder() as scratch:
        try:
            measured = measure_palette(scan, key, balance=balance, limits=limits, scratch=scratch, warn=warn)
        except InputError as error:
            raise error.prefixed(f"{scan}: ") from None
    output.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(output) as draft:
        draft.write_text(palette_text(measured), "utf-8")
    say(f"{output}: {len(measured.stacks) - 1} stacks; use it with --stack-palette")
