"""A page's plates as Ghostscript's `tiffsep` writes them: compressed files, which are read back by strips."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import tifffile

from rip_workers.base.scratch import DiskFull
from rip_workers.raster.bands import reband
from rip_workers.raster.ghostscript.log import Log
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.pdf.page_plan import PagePlan, ghostscript_job, require_size
from rip_workers.raster.source import Source

PROCESS = ("Cyan", "Magenta", "Yellow", "Black")
_OUTPUT = ("-sOutputFile=plate.tif", "-sCompression=pack", "-dUseBigTIFF", "-dMaxStripSize=262144", "-dPrintSpotCMYK")


class ReadRows(Protocol):
    def __call__(self, ink: str, rows: int) -> Iterator[np.ndarray]:
        """Yields a plate in chunks of `rows` rows, in which 255 is paper."""


class Plates(NamedTuple):
    width: int
    height: int
    inks: list[str]  # the process inks, and then the aliases of the spots that have a plate, in the plan's order
    spot_cmyk: Mapping[str, tuple[float, ...]]
    read: ReadRows
    log: Log


@contextlib.contextmanager
def plate_files(path: Path, plan: PagePlan, source: Source) -> Iterator[Plates]:
    """Yields the plates once Ghostscript has written them all."""
    with Ghostscript(*ghostscript_job(path, [plan], _OUTPUT, source), source) as gs, contextlib.ExitStack() as stack:
        composite = gs.folder / "plate.tif"
        gs.finish(progress=lambda: composite.stat().st_size if composite.exists() else 0)
        files = {ink: gs.folder / f"plate({ink}).tif" for ink in (*PROCESS, *plan.aliases.values())}
        plates = {ink: _open_complete_plate(file, stack) for ink, file in files.items() if file.exists()}
        require_size(plan, (plates["Black"].imagewidth, plates["Black"].imagelength) if "Black" in plates else None)
        height, width = plates["Black"].shape

        def read(ink: str, rows: int) -> Iterator[np.ndarray]:
            strips = plates[ink].segments(maxworkers=1, buffersize=1 << 16)
            return reband((strip[0, ..., 0] for strip, _, _ in strips if strip is not None), rows, height)

        yield Plates(width, height, list(plates), gs.log.spot_cmyk, read, gs.log)


def _open_complete_plate(file: Path, stack: contextlib.ExitStack) -> tifffile.TiffPage:
    """Opens a plate. Ghostscript reports no failure to write one, and strips that are missing would read as ink."""
    with contextlib.suppress(tifffile.TiffFileError, IndexError):
        plate = stack.enter_context(tifffile.TiffFile(file)).pages.first
        strips = -(-plate.imagelength // plate.rowsperstrip)
        if len(plate.dataoffsets) == len(plate.databytecounts) == strips and all(plate.databytecounts):
            return plate
    raise DiskFull
