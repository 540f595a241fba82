"""One page of a PDF as a colour picture with transparency."""

import tempfile

import numpy as np
from PIL import PngImagePlugin

from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.pdf.boxes import place_page
from rip_workers.raster.pdf.file import opened, save_pages
from rip_workers.raster.pdf.forms import check_printable, fill_fields
from rip_workers.raster.pdf.layers import choose_layers
from rip_workers.raster.pdf.page_plan import PagePlan, page_arguments, require_size, resolution_for
from rip_workers.raster.pdf.survey import Survey
from rip_workers.raster.sizing import SizeChooser, limit_memory, placed_size, selected_pages
from rip_workers.raster.source import Source


def draw_picture(source: Source, size: SizeChooser) -> np.ndarray:
    """Returns the ticket's first page as RGBA, with as many pixels as `size` chooses."""
    with tempfile.TemporaryDirectory(dir=source.scratch) as folder:
        with opened(source) as (pdf, _):
            number = selected_pages(len(pdf.pages), source)[0]
            page = pdf.pages[number - 1].obj
            if Survey(verify=True).page(page).broken:
                source.damaged(f"on page {number} an image or the drawing breaks off")
            choose_layers(pdf, source)
            check_printable(pdf, source)
            fill_fields(page, pdf.Root.get("/AcroForm"), source)
            width, height, _ = place_page(page, source)
            pixels = size(*placed_size(width, height, source), None)
            limit_memory(4 * pixels[0] * pixels[1], "the picture", source.limits)
            copy = save_pages(pdf, {number}, folder)
        plan = PagePlan(number, pixels, "pngalpha", resolution_for(pixels, width, height, source), {})
        resolution = f"-r{plan.resolution[0]:.9f}x{plan.resolution[1]:.9f}"
        arguments = [f"-sDEVICE={plan.device}", resolution, "-sOutputFile=page.png", *page_arguments([number])]
        with Ghostscript(arguments, {"input": copy}, source) as gs:
            gs.finish()
            if not (gs.folder / "page.png").exists():
                require_size(plan, None)
            with PngImagePlugin.PngImageFile(gs.folder / "page.png") as image:
                require_size(plan, image.size)
                return np.array(image.convert("RGBA").resize(plan.size))
