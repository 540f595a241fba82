"""Pages with spot colours. Only `tiffsep` keeps spots apart, and it writes files, which are read back by strips."""

import contextlib
import io
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageCms

from rip_workers.base.colours import Rgb
from rip_workers.base.scratch import DiskFull
from rip_workers.raster.bands import cmyk_to_grey, reband
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import PagePlan, ghostscript_job, require_size
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels

_PROCESS = ("Cyan", "Magenta", "Yellow", "Black")
_OUTPUT = ("-sOutputFile=plate.tif", "-sCompression=pack", "-dUseBigTIFF", "-dMaxStripSize=262144", "-dPrintSpotCMYK")


def separated(path: Path, plan: PagePlan, opinion: SecondOpinion, source: Source) -> Generator[Page, None, None]:
    with Ghostscript(*ghostscript_job(path, [plan], _OUTPUT, source), source) as gs, contextlib.ExitStack() as stack:
        composite = gs.folder / "plate.tif"
        gs.finish(progress=lambda: composite.stat().st_size if composite.exists() else 0)
        files = {ink: gs.folder / f"plate({ink}).tif" for ink in (*_PROCESS, *plan.aliases.values())}
        plates = {ink: _open_complete_plate(file, stack) for ink, file in files.items() if file.exists()}
        require_size(plan, (plates["Black"].imagewidth, plates["Black"].imagelength) if "Black" in plates else None)
        height, width = plates["Black"].shape
        used_spots = [spot for spot in plan.aliases if spot not in plan.unused_spots]
        channels = {
            name: [plan.aliases[spot] for spot in spots if plan.aliases[spot] in plates]
            for name, spots in spot_channels(used_spots, source).items()
        }
        # A coat's spot that the page lists but never paints with must not override the generated coat.
        for name in filter(source.colours.coat_named, channels):
            channels[name] = [alias for alias in channels[name] if _has_ink(plates[alias])]
        own_plate = {alias for aliases in channels.values() for alias in aliases}
        as_process = {ink: gs.log.spot_cmyk[ink] for ink in plates if ink not in _PROCESS and ink not in own_plate}
        spot_colours = {
            name: _as_srgb(gs.log.spot_cmyk[aliases[0]], source) for name, aliases in channels.items() if aliases
        }
        chunks = _merged(plates, list(channels.values()), as_process, source)
        bands = reband(chunks, source.band_rows(width), height)
        yield opinion.with_comparison(
            Page(plan.number, width, height, (*source.process, *channels), False, spot_colours, bands), plan
        )
    opinion.report_ghostscript_faults(gs.log.faults, [plan.number])


def _open_complete_plate(file: Path, stack: contextlib.ExitStack) -> tifffile.TiffPage:
    """Opens a plate. Ghostscript reports no failure to write one, and strips that are missing would read as ink."""
    with contextlib.suppress(tifffile.TiffFileError, IndexError):
        plate = stack.enter_context(tifffile.TiffFile(file)).pages.first
        strips = -(-plate.imagelength // plate.rowsperstrip)
        if len(plate.dataoffsets) == len(plate.databytecounts) == strips and all(plate.databytecounts):
            return plate
    raise DiskFull


def _as_srgb(cmyk: tuple[float, ...], source: Source) -> Rgb:
    """Returns the colour that these process amounts have on paper."""
    patch = Image.new("CMYK", (1, 1), tuple(round(255 * amount) for amount in cmyk))
    profile = io.BytesIO(cmyk_profile(source))
    seen = ImageCms.profileToProfile(patch, profile, ImageCms.createProfile("sRGB"), ImageCms.Intent(1), "RGB")
    assert seen
    red, green, blue = seen.tobytes()
    return red, green, blue


def _ink(plate: tifffile.TiffPage, rows: int) -> Iterator[np.ndarray]:
    strips = (strip[0] for strip, _, _ in plate.segments(maxworkers=1, buffersize=1 << 16) if strip is not None)
    for chunk in reband(strips, rows, plate.imagelength):
        yield np.invert(chunk[..., 0], out=chunk[..., 0])


def _has_ink(plate: tifffile.TiffPage) -> bool:
    return any(chunk.any() for chunk in _ink(plate, chunk_rows(plate.imagewidth)))


def _merged(
    plates: dict[str, tifffile.TiffPage],
    spots: list[list[str]],
    as_process: dict[str, tuple[float, ...]],
    source: Source,
) -> Iterator[np.ndarray]:
    """Yields the plates as one picture. `spots` lists the plates of each spot channel; `as_process` are mixed in."""
    rows = chunk_rows(plates["Black"].imagewidth * len(plates) // 4)
    for chunks in zip(*(_ink(plate, rows) for plate in plates.values()), strict=True):
        source.check()
        inks = dict(zip(plates, chunks, strict=True))
        band = np.zeros((*chunks[0].shape, 4 + len(spots)), np.uint8)
        for index, name in enumerate(_PROCESS):
            ink = inks[name]
            for spot, cmyk in as_process.items():
                if cmyk[index] and inks[spot].any():
                    # Overprinted inks each cover their share of the paper that is left.
                    ink = ink + ((255 - ink) * (inks[spot] * np.float32(cmyk[index] / 255)) + 0.5).astype(np.uint8)
            band[..., index] = ink
        for index, aliases in enumerate(spots, 4):
            for alias in aliases:
                np.maximum(band[..., index], inks[alias], out=band[..., index])
        yield cmyk_to_grey(band) if source.colours.inks.is_grey else band
