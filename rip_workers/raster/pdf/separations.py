"""Pages with spot colours. The devices that keep spots apart write a plate for each ink, and these are joined here."""

import contextlib
import io
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

from rip_workers.base.colours import Rgb
from rip_workers.kernels.interleaving import inverted_pixels
from rip_workers.raster.bands import cmyk_to_grey, reband
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import PagePlan
from rip_workers.raster.pdf.plate_files import PROCESS, Plates, plate_files
from rip_workers.raster.pdf.plate_stream import can_stream, plate_stream
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels


def separated(path: Path, plan: PagePlan, opinion: SecondOpinion, source: Source) -> Generator[Page, None, None]:
    with _drawn(path, plan, source) as plates:
        used_spots = [spot for spot in plan.aliases if spot not in plan.unused_spots]
        channels = {
            name: [plan.aliases[spot] for spot in spots if plan.aliases[spot] in plates.inks]
            for name, spots in spot_channels(used_spots, source).items()
        }
        # A coat's spot that the page lists but never paints with must not override the generated coat.
        for name in filter(source.colours.coat_named, channels):
            channels[name] = [alias for alias in channels[name] if _has_ink(plates, alias)]
        own_plate = {alias for aliases in channels.values() for alias in aliases}
        as_process = {ink: plates.spot_cmyk[ink] for ink in plates.inks if ink not in PROCESS and ink not in own_plate}
        spot_colours = {
            name: _as_srgb(plates.spot_cmyk[aliases[0]], source) for name, aliases in channels.items() if aliases
        }
        chunks = _merged(plates, list(channels.values()), as_process, source)
        bands = reband(chunks, source.band_rows(plates.width), plates.height)
        page = Page(plan.number, plates.width, plates.height, (*source.process, *channels), False, spot_colours, bands)
        yield opinion.with_comparison(page, plan)
    opinion.report_ghostscript_faults(plates.log.faults, [plan.number])


@contextlib.contextmanager
def _drawn(path: Path, plan: PagePlan, source: Source) -> Iterator[Plates]:
    if can_stream(plan, source):
        with plate_stream(path, plan, source) as streamed:
            if streamed:
                yield streamed
                return
    with plate_files(path, plan, source) as plates:
        yield plates


def _as_srgb(cmyk: tuple[float, ...], source: Source) -> Rgb:
    """Returns the colour that these process amounts have on paper."""
    patch = Image.new("CMYK", (1, 1), tuple(round(255 * amount) for amount in cmyk))
    profile = io.BytesIO(cmyk_profile(source))
    seen = ImageCms.profileToProfile(patch, profile, ImageCms.createProfile("sRGB"), ImageCms.Intent(1), "RGB")
    assert seen
    red, green, blue = seen.tobytes()
    return red, green, blue


def _has_ink(plates: Plates, ink: str) -> bool:
    return any(chunk.min() < 255 for chunk in plates.read(ink, chunk_rows(plates.width)))


def _merged(
    plates: Plates, spots: list[list[str]], as_process: dict[str, tuple[float, ...]], source: Source
) -> Iterator[np.ndarray]:
    """Yields the plates as one picture. `spots` lists the plates of each spot channel; `as_process` are mixed in."""
    rows = chunk_rows(plates.width * len(plates.inks))
    for chunks in zip(*(plates.read(ink, rows) for ink in plates.inks), strict=True):
        source.check()
        paper = dict(zip(plates.inks, chunks, strict=True))
        planes = np.empty((len(PROCESS) + len(spots), *chunks[0].shape), np.uint8)
        for index, name in enumerate(PROCESS):
            planes[index] = paper[name]
            for spot, cmyk in as_process.items():
                if cmyk[index] and paper[spot].min() < 255:
                    # Overprinted inks each cover their share of the paper that is left.
                    share = ~paper[spot] * np.float32(cmyk[index] / 255)
                    planes[index] -= (planes[index] * share + 0.5).astype(np.uint8)
        for index, aliases in enumerate(spots, len(PROCESS)):
            planes[index] = 255
            for alias in aliases:
                np.minimum(planes[index], paper[alias], out=planes[index])
        band = inverted_pixels(planes)
        yield cmyk_to_grey(band) if source.colours.inks.is_grey else band
