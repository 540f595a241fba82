"""The picture that goes with each calibration."""

import io
import warnings
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from rip_workers.base.units import MM_PER_INCH
from rip_workers.calibrate.scans.dots import DotReading
from rip_workers.press.apply import linearising_curve
from rip_workers.press.calibration import ANY_INK, Tone
from rip_workers.press.spread import SpreadKernel
from rip_workers.press.tone import gain_at_half

_COLOURS = {"C": "#0090c8", "M": "#d6007e", "Y": "#c9a800", "K": "#000000", ANY_INK: "#000000"}
_COLOURS |= {"LC": "#7cc8e6", "LM": "#ec94c8", "LY": "#e0d070"}
_SCALES = {"visual": "Printed tone, visual (%)", "area": "Printed dot area (%)"}


def tone_plot(tones: Mapping[str, Tone]) -> bytes:
    """Returns a PNG of each ink's tone response, beside the curve that corrects it."""
    figure = Figure((10, 5), layout="constrained")
    measured, curve = figure.subplots(1, 2)
    lines, labels = [], []
    for ink, tone in tones.items():
        amounts = np.linspace(0, 100, len(tone.response))
        (line,) = measured.plot(amounts, tone.response, color=_COLOURS.get(ink))
        measured.plot(*np.transpose(tone.measured), ".", color=line.get_color(), clip_on=False)
        curve.plot(
            np.linspace(0, 100, 256), linearising_curve(tuple(tone.response))[::257] / 655.35, color=line.get_color()
        )
        lines.append(line)
        labels.append(f"{_label(ink)}: {gain_at_half(tone):+.1f} points at 50%")
    measured.set(title="As printed", xlabel="Ink on the plate (%)", ylabel=_SCALES[tone.scale])
    curve.set(title="The correction", xlabel="Wanted tone (%)", ylabel="Ink on the plate (%)")
    measured.legend(lines, labels)
    for axes in (measured, curve):
        axes.plot((0, 100), (0, 100), ":", color="grey")
        axes.set(xlim=(0, 100), ylim=(0, 100), aspect="equal")
        axes.grid(alpha=0.3)
    return _png(figure)


def spread_plot(readings: Mapping[str, DotReading]) -> bytes:
    """Returns a PNG with a row for each ink: one dot, the kernel, and cuts through the kernel's centre."""
    figure = Figure((11, 3.5 * len(readings)), layout="constrained")
    for (ink, reading), row in zip(readings.items(), figure.subplots(len(readings), 3, squeeze=False), strict=True):
        values, (across, down) = reading.kernel.values, reading.kernel.widths_mm()
        middle, step = len(values) // 2, MM_PER_INCH / reading.kernel.dpi.x
        titles = f"{_label(ink)}: one dot", f"Mean kernel of {reading.count} dots"
        for axes, picture, title in zip(row, (reading.one_dot, values), titles, strict=False):
            axes.imshow(picture, cmap="magma", extent=np.array([-1, 1, 1, -1]) * (middle + 0.5) * step)
            axes.set(title=title, xlabel="mm", ylabel="mm")
        places, printed = (np.arange(len(values)) - middle) * step, reading.mean_dot
        row[2].plot(places, printed[middle] / printed.max(), ":", color="grey", label="printed dot")
        row[2].plot(places, values[middle] / values.max(), label=f"across, {across:.3f} mm")
        row[2].plot(places, values[:, middle] / values.max(), label=f"down, {down:.3f} mm")
        row[2].set(title="Profile, and width at half height", xlabel="mm", ylim=(-0.05, 1.4))
        row[2].legend(fontsize="small", loc="upper right")
        row[2].grid(alpha=0.3)
    return _png(figure)


def kernel_plot(ink: str, kernel: SpreadKernel) -> bytes:
    """Returns a PNG of a stored kernel, whose scan is no longer at hand."""
    figure = Figure((4, 3.5), layout="constrained")
    across, down = np.divide(kernel.values.shape[::-1], kernel.dpi) * MM_PER_INCH / 2
    axes = figure.subplots()
    axes.imshow(kernel.values, cmap="magma", extent=(-across, across, down, -down))
    axes.set(title=f"{_label(ink)}: the kernel", xlabel="mm", ylabel="mm")
    return _png(figure)


def _label(ink: str) -> str:
    """Returns an ink's name for a plot. Dollar signs are escaped, or Matplotlib would read a formula."""
    return "Every ink" if ink == ANY_INK else ink[:30].replace("$", r"\$")


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a spot's name may be in any script
        figure.savefig(picture, format="png", dpi=90, metadata={"Software": None})
    return picture.getvalue()
