"""`rip calibrate stacks` and `rip calibrate palette`."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rip_api.cli.console import complain, say
from rip_api.cli.flags import Output, with_ticket
from rip_workers.errors import InputError
from rip_workers.ticket import Limits, Ticket


@with_ticket
def stacks(output: Output, ticket: Ticket) -> None:
    """Write a grid of every stack of the filaments as meshes to print, with its key."""
    from rip_workers.relief.grid import write_grid

    for path in write_grid(ticket, folder=output, warn=partial(complain, "warning")):
        say(str(path))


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
    from rip_workers.relief.palette_file import palette_text
    from rip_workers.relief.scan import measure_palette
    from rip_workers.relief.stages import whole_file

    if output.is_dir() or not output.suffix:
        output /= "palette.json"
    if output.resolve() in (key.resolve(), scan.resolve()):
        raise typer.BadParameter("would overwrite an input; choose another name", param_hint="--output")
    limits, warn = Limits.from_environment(), partial(complain, "warning")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            measured = measure_palette(scan, key, balance=balance, limits=limits, scratch=Path(scratch), warn=warn)
        except InputError as error:
            raise InputError(f"{scan}: {error}") from None
    output.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(output) as file:
        file.write(palette_text(measured).encode())
    say(f"{output}: {len(measured.stacks) - 1} stacks; use it with --stack-palette")
