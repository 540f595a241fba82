"""Ghostscript's options for a job, and its raw rows as bands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.lazy import np
from rip_workers.raster.bands import cmyk_to_grey
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.icc import INTENTS, separating_profile
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source

# Where Ghostscript cuts its own bands moves a few pixels, so the cut follows from these and the page alone.
BANDING = ("-dMaxBitmap=10000000", "-dBufferSpace=16000000")
_MOST_THREADS = 4
_HEADER = re.compile(
    rb"P5\n(?:#.*\n)*(\d+) (\d+)\n255\n|P7\nWIDTH (\d+)\nHEIGHT (\d+)\nDEPTH 4\nMAXVAL 255\n(?:.*\n)*?ENDHDR\n"
)
_LONGEST_HEADER = 400


def options(
    task: Source, device: str, resolution: tuple[float, float], *, tagged: bool = False
) -> tuple[list[str], dict[str, Path]]:
    """The arguments for rendering the ticket's colours on `device`, and the files that they name."""
    arguments = [f"-sDEVICE={device}", f"-r{resolution[0]:.9f}x{resolution[1]:.9f}", *BANDING]
    if task.threads > 1:
        arguments.append(f"-dNumRenderingThreads={min(task.threads, _MOST_THREADS)}")
    if task.ticket.inks.is_grey:
        # Through a press profile, solid K would come out as a dark grey and be screened.
        if device == "pgmraw" and not tagged:
            return [*arguments, "-dUseFastColor"], {}
        from rip_workers.raster.ghostscript.grey_icc import grey_profile

        files = {f"{space}.icc": task.scratch / f"grey-{space}.icc" for space in ("RGB", "CMYK")}
        for name, path in files.items():
            path.write_bytes(grey_profile(space := name.removesuffix(".icc")))
            arguments.append(f"-sDefault{space}Profile={name}")
        return arguments + ["-sOutputICCProfile=CMYK.icc"] * (device != "pgmraw"), files
    arguments.append(f"-dRenderIntent={INTENTS.index(task.ticket.intent)}")
    if profile := separating_profile(task):
        # With the same profile on both sides, device CMYK is not converted.
        return [*arguments, "-sOutputICCProfile=output.icc", "-sDefaultCMYKProfile=output.icc"], {"output.icc": profile}
    return arguments, {}


def read_page(gs: Ghostscript, number: int, task: Source, *, at_end: Callable[[], None] = lambda: None) -> Page | None:
    """The next page in the pipe, if any. `at_end` runs before its last band is given out."""
    header = b""
    while not (header.endswith(b"\n") and (found := _HEADER.fullmatch(header))):
        if not (byte := gs.read(1)):
            return None
        header += byte
        if len(header) > _LONGEST_HEADER:
            raise InputError("the file changes Ghostscript's output device; export it again without device settings")
    width, height = (int(size) for size in found.groups() if size)
    task.limit_size(width, height)
    bands = _bands(gs, (height, width, 1 if found[1] else 4), task, at_end)
    return Page(number, width, height, task.process, False, {}, bands)


def _bands(
    gs: Ghostscript, shape: tuple[int, int, int], task: Source, at_end: Callable[[], None]
) -> Iterator[np.ndarray]:
    height, width, depth = shape
    rows = task.band_rows(width)
    for top in range(0, height, rows):
        band = np.empty((min(rows, height - top), width, depth), np.uint8)
        if gs.read_into(band.data.cast("B")) < band.size:
            gs.finish()
            raise InputError("Ghostscript stopped in the middle of a page; check the free disk space and the file")
        gs.restart_clock()
        if depth == 1:
            np.invert(band, out=band)
        elif task.ticket.inks.is_grey:
            band = cmyk_to_grey(band)
        if top + rows >= height:
            at_end()
        yield band
