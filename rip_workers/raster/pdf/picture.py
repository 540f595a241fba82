"""One page of a PDF as a colour picture with transparency."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import PngImagePlugin

from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster import confined
from rip_workers.raster.bands import rgb_to_grey
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import GREY, Page
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import READING, PagePlan, ghostscript_job, require_size, resolution_for
from rip_workers.raster.sizing import SizeChooser, limit_memory, placed_size
from rip_workers.raster.source import Source


def draw_picture(source: Source, size: SizeChooser) -> np.ndarray:
    """Returns the ticket's first page as RGBA, with as many pixels as `size` chooses."""
    with tempfile.TemporaryDirectory(dir=source.scratch.absolute()) as folder:
        copy, plan, upright = confined.call(source, READING, "pdf.objects.prepare:prepare_picture", folder)
        width, height = placed_size(upright[0], upright[1], source)
        pixels = size(width, height, None)
        limit_memory(4 * pixels[0] * pixels[1], "the picture", source.limits)
        plan = plan._replace(size=pixels, resolution=resolution_for(pixels, upright[0], upright[1], source))
        dpi = pixels[0] * MM_PER_INCH / width, pixels[1] * MM_PER_INCH / height
        with (
            SecondOpinion(copy, [plan], source, dpi) as opinion,
            Ghostscript(*ghostscript_job(copy, [plan], ["-sOutputFile=page.png"], source), source) as gs,
        ):
            gs.finish()
            picture = _read(gs.folder / "page.png", plan)
            ink = (~rgb_to_grey(picture[..., :3]) * picture[..., 3:].astype(np.uint16) // 255).astype(np.uint8)
            list(opinion.watched(Page(plan.number, *pixels, GREY, False, {}, iter([ink])), plan).bands)
            opinion.settle(gs.log.complaints, [plan.number])
    return picture


def _read(path: Path, plan: PagePlan) -> np.ndarray:
    if not path.exists():
        require_size(plan, None)
    with PngImagePlugin.PngImageFile(path) as image:
        require_size(plan, image.size)
        return np.array(image.convert("RGBA").resize(plan.size))
