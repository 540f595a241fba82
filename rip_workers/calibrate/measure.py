"""Measuring tone or spread: a scan or a table goes in, and a calibration, its plot and a summary come out.

Messages about a scan leave its name out, for the caller to put in front.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Message, keyed
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.scans.checks import doubts
from rip_workers.calibrate.scans.dots import DotReading, read_dots
from rip_workers.calibrate.scans.locate import LocatedTarget, locate
from rip_workers.calibrate.scans.wedge import read_wedge
from rip_workers.fields.inkset import plate_name
from rip_workers.press.calibration import ANY_INK, Calibration, Inputs, Outputs, Scale, Spread, Tone
from rip_workers.press.measurements import parse_measurements
from rip_workers.press.spread import SpreadKernel
from rip_workers.press.tone import gain_at_half
from rip_workers.raster.readers import sniff
from rip_workers.raster.scan import Scan
from rip_workers.ticket import Ticket

Reading = TypeVar("Reading")
KERNEL_SIZE, KERNEL_SIZES = 35, range(15, 130, 2)


@dataclass(frozen=True)
class Measurement:
    profile: Calibration  # only what was measured; `Calibration.updated` adds it to an older one
    plot: Callable[[], bytes]  # draws the PNG
    summary: list[str]
    dots: Mapping[str, DotReading] = field(default_factory=dict)  # what each spread was found from


def measure_tone(
    path: Path,
    ticket: Ticket,
    *,
    scale: Scale = "visual",
    linear: bool = False,
    inputs: Inputs = "auto",
    outputs: Outputs = "auto",
    ink: str | None = None,
    limits: Limits,
    warn: Warn,
) -> Measurement:
    """Measures each ink's tone response from a scan of the wedge, or from a CSV or CGATS file.

    `ink` names the plate that a file of one ink's tones is for.
    """
    if is_picture(path):
        with _located(path, ticket, has_dots=False, linear=linear, limits=limits, warn=warn) as found:
            return _of_wedge(found, ticket, scale=scale, ink=ink, warn=warn)
    tones = parse_measurements(read_text(path), path.name, scale=scale, inputs=inputs, outputs=outputs, warn=warn)
    return _of_tones(_renamed(tones, ink))


def measure_spread(
    path: Path,
    ticket: Ticket,
    *,
    size: int = KERNEL_SIZE,
    linear: bool = False,
    ink: str | None = None,
    limits: Limits,
    warn: Warn,
) -> Measurement:
    """Measures each ink's spread from a scan of the dots. The kernel has `size` samples each way."""
    if size not in KERNEL_SIZES:
        raise TicketError(f"a kernel's size must be odd, from {KERNEL_SIZES[0]} to {KERNEL_SIZES[-1]}, not {size}")
    with _located(path, ticket, has_dots=True, linear=linear, limits=limits, warn=warn) as found:
        return _of_dots(found, ticket, size=size, ink=ink, warn=warn)


def measure_either(
    path: Path,
    ticket: Ticket,
    *,
    scale: Scale,
    linear: bool,
    inputs: Inputs,
    outputs: Outputs,
    limits: Limits,
    warn: Warn,
) -> Measurement:
    """Measures spread if the code of the scanned target says that it has dots, and else tone."""
    if not is_picture(path):
        return measure_tone(path, ticket, scale=scale, inputs=inputs, outputs=outputs, limits=limits, warn=warn)
    with _located(path, ticket, has_dots=None, linear=linear, limits=limits, warn=warn) as found:
        if found.target.has_dots:
            return _of_dots(found, ticket, size=KERNEL_SIZE, ink=None, warn=warn)
        return _of_wedge(found, ticket, scale=scale, ink=None, warn=warn)


def _of_wedge(found: LocatedTarget, ticket: Ticket, *, scale: Scale, ink: str | None, warn: Warn) -> Measurement:
    tones = _read_strips(found, ticket, lambda strip, _: read_wedge(found, strip, scale=scale), warn)
    return _of_tones(_renamed(tones, ink))


def _of_tones(tones: dict[str, Tone]) -> Measurement:
    summary = [tone_summary(name, tone) for name, tone in tones.items()]
    return Measurement(Calibration(tones=tones), lambda: plots().tone_plot(tones), summary)


def _of_dots(found: LocatedTarget, ticket: Ticket, *, size: int, ink: str | None, warn: Warn) -> Measurement:
    readings = _read_strips(found, ticket, lambda strip, warn: read_dots(found, strip, size=size, warn=warn), warn)
    readings = _renamed(readings, ink)
    spreads, summary = {}, []
    for name, reading in readings.items():
        spreads[name] = Spread(dpi=reading.kernel.dpi, kernel=reading.kernel.values.round(7).tolist())
        summary.append(f"{spread_summary(name, reading.kernel)}, from {reading.count} dots")
    return Measurement(Calibration(spreads=spreads), lambda: plots().spread_plot(readings), summary, readings)


def _ink_name(ink: str) -> str:
    return "every ink" if ink == ANY_INK else ink


def tone_summary(ink: str, tone: Tone) -> str:
    return f"{_ink_name(ink)}: 50% prints as {50 + gain_at_half(tone):.1f}% on the {tone.scale} scale"


def spread_summary(ink: str, kernel: SpreadKernel) -> str:
    across, down = kernel.widths_mm()
    return f"{_ink_name(ink)}: spread {across:.3f} mm across and {down:.3f} mm down"


def plots() -> ModuleType:
    """Returns the module that draws the plots. Matplotlib is slow to load, so it loads only when one is drawn."""
    from rip_workers.calibrate import plots

    return plots


def is_picture(path: Path) -> bool:
    """Returns True for a scan and False for a text file. Raises InputError for a file that is neither."""
    try:
        sniff(path)
    except InputError as no_picture:
        try:
            text = read_text(path)
        except TicketError:
            raise no_picture from None
        if not text.strip():
            raise
        return False
    return True


def _renamed(readings: dict[str, Reading], ink: str | None) -> dict[str, Reading]:
    """Returns a file's only reading under the name `ink`, if that is given."""
    if not ink:
        return readings
    if len(readings) > 1:
        raise TicketError(keyed("the file holds the inks {}; --ink is for a file of one", ", ".join(readings)))
    return dict.fromkeys([plate_name(ink)], *readings.values())


@contextmanager
def _located(
    path: Path, ticket: Ticket, *, has_dots: bool | None, linear: bool, limits: Limits, warn: Warn
) -> Iterator[LocatedTarget]:
    """Finds the target in a scan, and warns if it is the wrong scan. With `has_dots` None, either target will do."""
    with scratch_folder() as scratch:
        found = locate(Scan(path, linear=linear, limits=limits, scratch=scratch, warn=warn))
        if found.target.is_chart:
            raise InputError(
                keyed("this is a scan of the colour chart or the strip; read it with {`rip calibrate colour`}")
            )
        if has_dots is False and found.target.has_dots:
            raise InputError(keyed("this is a scan of the dots; read it with {`rip calibrate spread`}"))
        if has_dots and not found.target.has_dots:
            raise InputError(keyed("this is a scan of the wedge; read it with {`rip calibrate tone`}"))
        for doubt in doubts(found, ticket):
            warn(doubt)
        yield found


def _read_strips(
    found: LocatedTarget, ticket: Ticket, read: Callable[[int, Warn], Reading], warn: Warn
) -> dict[str, Reading]:
    """Returns what `read` makes of each ink's strip.

    An ink that cannot be read is left out with a warning. If no ink can be read, this raises InputError.
    """
    readings, faults = {}, []
    for strip, ink in enumerate(found.inks(ticket)):
        notices: list[Notice] = []
        try:
            readings[ink] = read(strip, notices.append)
        except ValueError as error:
            faults.append(f"ink {ink}: " + next((each for each in error.args if isinstance(each, Message)), str(error)))
        for notice in notices:
            warn(notice.prefixed(f"ink {ink}: "))
    if not readings:
        wrong = doubts(found, ticket)
        raise InputError(wrong[0].message, code="wrong_scan") if wrong else InputError(faults[0])
    for fault in faults:
        warn(Notice("measurement_unsure", fault + " (it is left out)"))
    return readings
