"""Renders the pages of a PDF, with one Ghostscript for each run of pages that share their options."""

import itertools
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rip_workers.raster.ghostscript.log import UnopenedError
from rip_workers.raster.ghostscript.options import device_options
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Document, Page
from rip_workers.raster.pdf.file import REPAIRED
from rip_workers.raster.pdf.page_plan import PagePlan, page_arguments, plain_plan, require_size
from rip_workers.raster.pdf.prepare import inspect, prepared
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def preflight(source: Source, kind: str) -> Document:
    plans, ready = inspect(source)
    return Document(kind, [[plan.number, *plan.size] for plan in plans], ready=ready)


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    try:
        if document.ready and document.pages:
            sizes = {number: (width, height) for number, width, height in document.pages}
            plans = [plain_plan(number, sizes[number], source) for number in (sizes if numbers is None else numbers)]
            yield from _render(source.path, plans, source)
        else:
            with prepared(source, numbers) as (copy, plans):
                yield from _render(copy, plans, source)
    except UnopenedError:  # no page has been given out yet
        with prepared(source, numbers, always_copy=True) as (copy, plans):
            source.warn(REPAIRED)
            yield from _render(copy, plans, source)


def rgba(source: Source, kind: str, size: SizeChooser) -> "ndarray":
    from rip_workers.raster.pdf.picture import draw_picture

    return draw_picture(source, size)


def _render(path: Path, plans: list[PagePlan], source: Source) -> Generator[Page, None, None]:
    for (device, *_), group in itertools.groupby(plans, lambda plan: (plan.device, plan.resolution, plan.tagged)):
        if device == "tiffsep":
            from rip_workers.raster.pdf.separations import separated

            for plan in group:
                yield from separated(path, plan, source)
        else:
            yield from _piped(path, list(group), source)


def _piped(path: Path, plans: list[PagePlan], source: Source) -> Generator[Page, None, None]:
    arguments, files = device_options(source, plans[0].device, plans[0].resolution, tagged=plans[0].tagged)
    arguments += ["-sOutputFile=-", *page_arguments([plan.number for plan in plans])]
    with Ghostscript(arguments, files | {"input": path}, source) as gs:
        from rip_workers.raster.ghostscript.rows import read_page  # NumPy loads while Ghostscript starts

        for plan in plans:
            # Ghostscript reports some damage only as it ends, so the last band waits for that.
            page = read_page(gs, plan.number, source, at_end=gs.finish if plan is plans[-1] else lambda: None)
            if page is None:
                gs.finish()
            require_size(plan, (page.width, page.height) if page else None)
            assert page
            yield page
