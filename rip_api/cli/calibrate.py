"""`rip calibrate`."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rip_api.cli import calibrate_medium as medium
from rip_api.cli.calibrate_medium import Linear, older_profile, profile_path, with_keys
from rip_api.cli.calibrate_relief import palette, stacks
from rip_api.cli.console import say, warn
from rip_api.cli.flags import Output, with_ticket
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import staging
from rip_workers.base.limits import Limits
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.units import parse_length
from rip_workers.calibrate.targets.channels import channel_page
from rip_workers.pipeline.local.runner import require_artwork, run
from rip_workers.press.calibration import Inputs, Outputs, Scale
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from rip_workers.calibrate.measure import Measurement

calibrate = typer.Typer(help="Write targets, and turn their scans into a profile of the machine.", no_args_is_help=True)
ProfilePath = Annotated[
    Path,
    typer.Option(
        "--output", "-o", help="The profile, or a folder for profile.json. One that exists is added to.", metavar="PATH"
    ),
]
Ink = Annotated[str | None, typer.Option("--ink", help="File a single ink's result under this plate.", metavar="NAME")]


@calibrate.command()
@with_ticket
def targets(
    output: Output,
    ticket: Ticket,
    dot_size: Annotated[str, typer.Option(help="The side of the isolated dots.", metavar="LENGTH")] = "0.1mm",
) -> None:
    """Write the plates of a tone wedge and of a field of dots, for every ink; for G-code, a grid of powers too."""
    from rip_workers.calibrate.targets.write import write_targets

    try:
        dot_mm = parse_length(dot_size)
    except ValueError as error:
        raise TicketError(f"--dot-size: {error}") from None
    with staging(output) as stage:
        paths = write_targets(ticket, stage, dot_mm=dot_mm)
    for path in paths:
        say(str(output / path.name))


@calibrate.command()
@with_ticket
def channels(output: Output, ticket: Ticket) -> None:
    """Write the page that shows which ink is in each channel of an Epson."""
    page, keys = channel_page(ticket)
    with scratch_folder() as folder:
        (folder / "channels.ps").write_bytes(page)
        report = run(folder / "channels.ps", output, with_keys(ticket, keys))
    say(str(output / report["pages"][0]["inks"][0]["file"]))


@calibrate.command()
@with_ticket
def tone(
    file: Annotated[Path, typer.Argument(help="A scan of the wedge, a CSV of Input,Output, or CGATS.", metavar="FILE")],
    output: ProfilePath,
    ticket: Ticket,
    scale: Annotated[
        Scale,
        typer.Option(help="What becomes linear: the tone as a screen shows it, or the dot area (Murray-Davies)."),
    ] = "visual",
    inputs: Annotated[
        Inputs,
        typer.Option(
            help="Whether a CSV's Input is ink or power (0 is paper) or grey (0 is black); auto takes grey above 100."
        ),
    ] = "auto",
    outputs: Annotated[
        Outputs,
        typer.Option(help="The unit of a CSV's Output; tone is made linear as it is. auto goes by its heading."),
    ] = "auto",
    linear: Linear = False,
    ink: Ink = None,
) -> None:
    """Measure each ink's tone curve."""
    from rip_workers.calibrate.measure import measure_tone

    _calibrate(
        partial(measure_tone, file, ticket, scale=scale, linear=linear, inputs=inputs, outputs=outputs, ink=ink),
        file,
        output,
        "tone",
    )


@calibrate.command()
@with_ticket
def spread(
    scan: Annotated[Path, typer.Argument(help="A scan of the dots, best at 1200 dpi or more.", metavar="SCAN")],
    output: ProfilePath,
    ticket: Ticket,
    kernel_size: Annotated[int, typer.Option(help="Samples along each side of the kernel; an odd number.")] = 35,
    linear: Linear = False,
    ink: Ink = None,
) -> None:
    """Measure how far each ink spreads."""
    from rip_workers.calibrate.measure import measure_spread

    _calibrate(partial(measure_spread, scan, ticket, size=kernel_size, linear=linear, ink=ink), scan, output, "spread")


for command in (medium.limits, medium.chart, medium.colour, medium.strip, medium.drift, medium.spot, stacks, palette):
    calibrate.command()(command)


def _calibrate(measure: Callable[..., "Measurement"], source: Path, output: Path, subject: str) -> None:
    output = profile_path(output)
    plot = output.with_name(f"{output.stem}_{subject}.png")
    if plot.resolve() == source.resolve():
        raise TicketError(f"the plot would overwrite {source}; give the profile another name")
    older = older_profile(output)
    try:
        require_artwork(source)
        result = measure(limits=Limits.from_environment(), warn=warn)
    except InputError as error:
        raise error.prefixed(f"{source}: ") from None
    with staging(output.parent) as stage:
        (stage / plot.name).write_bytes(result.plot())
        (stage / output.name).write_text(older.updated(result.profile).text(), "utf-8")
    for line in result.summary:
        say(line)
    say(f"see {plot}, and print with --calibration {shlex.quote(str(output))}")
