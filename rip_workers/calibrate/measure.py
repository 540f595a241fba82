"""Measuring tone or spread: a scan or a table goes in, and a calibration, its plot and a summary come out.

Messages about a scan leave its name out, for the caller to put in front.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.limits import Limits
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.text.files import read_text
from rip_workers.calibrate.scans.dots import DotReading, read_dots
from rip_workers.calibrate.scans.locate import LocatedTarget, locate
from rip_workers.calibrate.scans.wedge import read_wedge
from rip_workers.press.calibration import ANY_INK, Calibration, Inputs, Outputs, Scale, Spread, Tone
from rip_workers.press.measurements import parse_measurements, plate_name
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
    if _is_picture(path):

        def read(found: LocatedTarget, strip: int, _warn: Warn) -> Tone:
            return read_wedge(found, strip, scale=scale)

        tones = _read_strips(path, ticket, read, has_dots=False, linear=linear, limits=limits, warn=warn)
    else:
        tones = parse_measurements(read_text(path), path.name, scale=scale, inputs=inputs, outputs=outputs, warn=warn)
    tones = _renamed(tones, ink)
    summary = [
        f"{'every ink' if name == ANY_INK else name}: 50% prints as {50 + gain_at_half(tone):.1f}% on the {scale} scale"
        for name, tone in tones.items()
    ]
    return Measurement(Calibration(tones=tones), lambda: _plots().tone_plot(tones), summary)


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

    def read(found: LocatedTarget, strip: int, warn: Warn) -> DotReading:
        return read_dots(found, strip, size=size, warn=warn)

    if size not in KERNEL_SIZES:
        raise TicketError(f"a kernel's size must be odd, from {KERNEL_SIZES[0]} to {KERNEL_SIZES[-1]}, not {size}")
    readings = _renamed(_read_strips(path, ticket, read, has_dots=True, linear=linear, limits=limits, warn=warn), ink)
    spreads, summary = {}, []
    for name, reading in readings.items():
        spreads[name] = Spread(dpi=reading.kernel.dpi, kernel=reading.kernel.values.round(7).tolist())
        across, down = reading.kernel.widths_mm()
        summary.append(f"{name}: spread {across:.3f} mm across and {down:.3f} mm down, from {reading.count} dots")
    return Measurement(Calibration(spreads=spreads), lambda: _plots().spread_plot(readings), summary)


def _plots() -> ModuleType:
    """Returns the module that draws the plots. Matplotlib is slow to load, so it loads only when one is drawn."""
    from rip_workers.calibrate import plots

    return plots


def _is_picture(path: Path) -> bool:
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
        raise TicketError(f"the file holds the inks {', '.join(readings)}; --ink is for a file of one")
    return dict.fromkeys([plate_name(ink)], *readings.values())


def _read_strips(
    path: Path,
    ticket: Ticket,
    read: Callable[[LocatedTarget, int, Warn], Reading],
    *,
    has_dots: bool,
    linear: bool,
    limits: Limits,
    warn: Warn,
) -> dict[str, Reading]:
    """Finds the target in a scan, and returns what `read` makes of each ink's strip.

    An ink that cannot be read is left out with a warning. If no ink can be read, this raises InputError.
    """
    readings, faults = {}, []
    with scratch_folder() as scratch:
        found = locate(Scan(path, linear=linear, limits=limits, scratch=scratch, warn=warn))
        if found.target.has_dots != has_dots:
            shown, command = ("dots", "spread") if found.target.has_dots else ("wedge", "tone")
            raise InputError(f"this is a scan of the {shown}; read it with `rip calibrate {command}`")
        for strip, ink in enumerate(found.inks(ticket)):
            notices: list[Notice] = []
            try:
                readings[ink] = read(found, strip, notices.append)
            except ValueError as error:
                faults.append(f"ink {ink}: {error}")
            for notice in notices:
                warn(notice.prefixed(f"ink {ink}: "))
    if not readings:
        raise InputError(faults[0])
    for fault in faults:
        warn(Notice("measurement_unsure", f"{fault} (it is left out)"))
    return readings
