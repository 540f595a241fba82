"""A calibration as the parts that the web page shows: each ink's tone curve, and each ink's spread."""

import base64
from collections.abc import Iterator, Mapping

import numpy as np

from rip_workers.base.units import Resolution
from rip_workers.calibrate.measure import plots, spread_summary, tone_summary
from rip_workers.calibrate.scans.dots import DotReading
from rip_workers.press.calibration import Calibration
from rip_workers.press.spread import SpreadKernel

_KNOWN = {"dpi", "bits", "screen"}


def parts_of(calibration: Calibration, dots: Mapping[str, DotReading]) -> Iterator[dict[str, str]]:
    """Yields each part with its place in the file, a summary and a plot. `dots` are those that were just scanned."""
    for ink, tone in calibration.tones.items():
        made = tone.printed_with
        origin = ", printed at {dpi} dpi, {bits} bit, {screen}".format_map(made) if made.keys() >= _KNOWN else ""
        yield _part("tones", ink, tone_summary(ink, tone) + origin, plots().tone_plot({ink: tone}))
    for ink, spread in calibration.spreads.items():
        kernel = SpreadKernel.of(np.array(spread.kernel), Resolution(*spread.dpi))
        plot = plots().spread_plot({ink: dots[ink]}) if ink in dots else plots().kernel_plot(ink, kernel)
        yield _part("spreads", ink, spread_summary(ink, kernel), plot)


def _part(group: str, ink: str, summary: str, plot: bytes) -> dict[str, str]:
    return {"group": group, "ink": ink, "summary": summary, "plot": base64.b64encode(plot).decode()}
