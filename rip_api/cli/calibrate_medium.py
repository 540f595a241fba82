"""The commands of `rip calibrate` for a new medium: limits, chart, colour, strip, drift and spot."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rip_api.cli.console import say, warn
from rip_api.cli.flags import Output, with_ticket
from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import staging
from rip_workers.base.limits import Limits
from rip_workers.base.messages import as_flag
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.text.files import read_text
from rip_workers.pipeline.local.runner import require_artwork, run_with_notices
from rip_workers.press.calibration import Calibration, parse_calibration
from rip_workers.press.files import calibration_of
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.model import laid_over
from rip_workers.ticket.resolve import require_files

if TYPE_CHECKING:
    from rip_workers.calibrate.medium.pages import TestPage
    from rip_workers.calibrate.medium.readings import Readings

Linear = Annotated[bool, typer.Option("--linear", help="The scan's values are linear light, not sRGB.")]
Measurements = Annotated[Path, typer.Argument(help="An instrument's CGATS or CxF, or a scan.", metavar="MEASUREMENTS")]


@with_ticket
def limits(output: Output, ticket: Ticket) -> None:
    """A new medium's first print: write the page that shows how much ink it takes."""
    from rip_workers.calibrate.medium.pages import limits_page

    require_files(ticket)
    _write(limits_page(ticket), "limits", output, ticket)


@with_ticket
def chart(output: Output, ticket: Ticket) -> None:
    """A new medium's third print, after the tone wedge: write the colour chart, and the list of its patches."""
    from rip_workers.calibrate.medium.pages import chart_page

    require_files(ticket)
    _write(chart_page(ticket), "chart", output, ticket)


@with_ticket
def strip(output: Output, ticket: Ticket) -> None:
    """Write the short strip that tells whether the machine has drifted."""
    from rip_workers.calibrate.medium.pages import strip_page

    require_files(ticket)
    _write(strip_page(ticket), "strip", output, ticket)


@with_ticket
def spot(
    name: Annotated[
        str, typer.Argument(help="A name from --spot-colours, or a colour: lab(44 67 40).", metavar="COLOUR")
    ],
    output: Output,
    ticket: Ticket,
) -> None:
    """Write a chart of recipes around a spot colour's, to pick one by eye."""
    from rip_workers.calibrate.medium.pages import spot_page

    require_files(ticket)
    with scratch_folder() as folder:
        source = Source.of(Path(), ticket, Limits.from_environment(), folder, warn)
        _write(spot_page(ticket, name, lambda: cmyk_profile(source)), "spot", output, ticket)


def with_keys(ticket: Ticket, keys: dict[str, Any]) -> Ticket:
    """Returns the ticket for a test page: the user's, with the keys that the page needs."""
    own = {key: value for key, value in ticket.as_json().items() if key in ticket.model_fields_set} | ticket.files()
    return Ticket.from_merged(laid_over(own, keys, "preset"))


def _write(page: "TestPage", stem: str, output: Path, ticket: Ticket) -> None:
    """Writes the page's plates, and the PDF with its keys, for a printer that a server knows."""
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in page.keys.items())
    files = {"pdf": page.pdf, "toml": keys.encode()} | ({"txt": page.patches.encode()} if page.patches else {})
    with staging(output) as stage:
        for suffix, data in files.items():
            (stage / f"{stem}.{suffix}").write_bytes(data)
    source = [output.absolute() / f"{stem}.pdf"]
    report, notices = run_with_notices(source, output, with_keys(ticket, page.keys), stem=stem, progress=lambda _: None)
    for notice in notices:
        if notice.code != "separation_chosen":
            warn(notice)
    for name in (*(f"{stem}.{suffix}" for suffix in files), *(file["name"] for file in report["files"])):
        say(str(output / name))
    say(page.advice.worded(as_flag))


@with_ticket
def colour(
    file: Measurements,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder for profile.json and profile.icc.", metavar="DIR")
    ],
    ticket: Ticket,
    linear: Linear = False,
) -> None:
    """Read the colour chart: for CMYK into an ICC profile, and for other inks into a model of them."""
    from rip_workers.calibrate.medium.colour import measure_colour

    path = profile_path(output)
    older, icc = older_profile(path) if path.exists() else calibration_of(ticket), path.with_suffix(".icc")
    if path.exists() and not ticket.calibration:  # the chart was printed through its tone curves
        ticket = ticket.with_files({"calibration": path})
    with _read(file, ticket, linear=linear) as readings:
        title = path.absolute().parent.name if path.stem == "profile" else path.stem
        result = measure_colour(readings, ticket, older, title=title, limits=Limits.from_environment(), warn=warn)
    with staging(path.parent) as stage:
        (stage / path.name).write_text(result.calibration.text(), "utf-8")
        if result.icc:
            (stage / icc.name).write_bytes(result.icc)
    for line in result.summary:
        say(line)
    more = (
        f"--output-profile {shlex.quote(str(icc))}"
        if result.icc
        else f"--separate {shlex.quote(','.join(readings.inks))}"
    )
    say(f"print with --calibration {shlex.quote(str(path))} {more}")


@with_ticket
def drift(file: Measurements, ticket: Ticket, linear: Linear = False) -> None:
    """Read the strip, and compare it with the colours in --calibration."""
    from rip_workers.calibrate.medium.colour import measure_drift

    with _read(file, ticket, linear=linear) as readings:
        for line in measure_drift(readings, calibration_of(ticket), warn):
            say(line)


@contextmanager
def _read(file: Path, ticket: Ticket, *, linear: bool) -> Iterator["Readings"]:
    from rip_workers.calibrate.medium.readings import read_patches

    try:
        require_artwork(file)
        yield read_patches(file, ticket, linear=linear, limits=Limits.from_environment(), warn=warn)
    except InputError as error:
        raise error.prefixed(f"{file}: ") from None


def profile_path(output: Path) -> Path:
    return output / "profile.json" if output.is_dir() or not (output.suffix or output.exists()) else output


def older_profile(path: Path) -> Calibration:
    """Returns the profile that a measurement is added to."""
    try:
        return parse_calibration(read_text(path), path.name) if path.exists() else Calibration()
    except TicketError as error:
        raise error.prefixed(f"cannot add to {path}, so choose another --output. ") from None
