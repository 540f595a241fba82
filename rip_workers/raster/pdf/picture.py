"""Draws PDF pages with their transparency: one as a colour picture, or the opacity of each."""

from collections.abc import Generator, Iterator, Mapping
from pathlib import Path

import numpy as np
import pyvips
from PIL import PngImagePlugin

from rip_workers.base.scratch import DiskFull, inner_folder
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import spans
from rip_workers.raster import confined
from rip_workers.raster.bands import cut, rgb_to_grey
from rip_workers.raster.geometry import Geometry
from rip_workers.raster.ghostscript.options import BANDING
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import GREY, OPACITY, Page, chunk_rows
from rip_workers.raster.pdf.in_child import prepare
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import READING, PagePlan, ghostscript_job, require_size, resolution_for
from rip_workers.raster.sizing import SizeChooser, limit_memory
from rip_workers.raster.source import Source


def draw_picture(source: Source, size: SizeChooser) -> np.ndarray:
    """Returns the ticket's first page as RGBA, with as many pixels as `size` chooses."""
    with inner_folder(source.scratch) as folder:
        copy, plan, geometry, upright = confined.call(source, READING, prepare.prepare_picture, str(folder))
        width, height = geometry.size
        pixels = size(width, height, None)
        limit_memory(4 * pixels[0] * pixels[1], "the picture", source.limits)
        plan = plan._replace(size=pixels, resolution=resolution_for(pixels, upright, geometry))
        dpi = pixels[0] * MM_PER_INCH / width, pixels[1] * MM_PER_INCH / height
        with (
            SecondOpinion(copy, [plan], source, dpi) as opinion,
            Ghostscript(*ghostscript_job(copy, [plan], ["-sOutputFile=page.png"], source), source) as gs,
        ):
            gs.finish()
            picture = _read(gs.folder / "page.png", plan)
            ink = (~rgb_to_grey(picture[..., :3]) * picture[..., 3:].astype(np.uint16) // 255).astype(np.uint8)
            list(opinion.with_comparison(Page(plan.number, *pixels, GREY, False, {}, iter([ink])), plan).bands)
            opinion.report_ghostscript_faults(gs.log.faults, [plan.number])
    return picture


def draw_opacity(source: Source, geometries: Mapping[int, Geometry]) -> Generator[Page, None, None]:
    """Yields the opacity of each page. It goes through a file, since the only device with alpha writes PNG."""
    with inner_folder(source.scratch) as folder:
        copy, plans = confined.call(source, READING, prepare.prepare, geometries, str(folder), True)
        for plan in plans:
            # Like the plates, it has no anti-aliasing, so that both end on the same dot.
            output = [*BANDING, f"-dGraphicsAlphaBits={4 if source.samples else 1}", "-dTextAlphaBits=1"]
            job = ghostscript_job(copy, [plan._replace(device="pngalpha")], [*output, "-sOutputFile=page.png"], source)
            with Ghostscript(*job, source) as gs:
                bands = cut(_alpha(gs, plan, source), (0, 0, *plan.size))
                yield Page(plan.number, *plan.size, OPACITY, False, {}, bands, geometry=geometries[plan.number])


def _alpha(gs: Ghostscript, plan: PagePlan, source: Source) -> Iterator[np.ndarray]:
    path = gs.folder / "page.png"
    gs.finish(progress=lambda: path.stat().st_size if path.exists() else 0)
    if not path.exists():
        require_size(plan, None)
    try:
        image = pyvips.Image.pngload_source(
            pyvips.Source.new_from_file(str(path)), access="sequential", fail_on="error", unlimited=True
        )
        require_size(plan, (image.width, image.height))
        for rows in spans(image.height, chunk_rows(4 * image.width)):
            source.check()
            pixels = pyvips.Region.new(image).fetch(0, rows.start, image.width, len(rows))
            yield np.frombuffer(pixels, np.uint8).reshape(len(rows), image.width, 4)[..., 3:]
    except pyvips.Error:  # Ghostscript reports no failure to write
        raise DiskFull from None


def _read(path: Path, plan: PagePlan) -> np.ndarray:
    if not path.exists():
        require_size(plan, None)
    with PngImagePlugin.PngImageFile(path) as image:
        require_size(plan, image.size)
        return np.array(image.convert("RGBA").resize(plan.size))
