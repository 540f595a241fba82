"""Renders the pages of a PDF, with one Ghostscript for each run of pages that share their options."""

import itertools
import re
import tempfile
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rip_workers.base.deferred import load
from rip_workers.base.errors import InputError
from rip_workers.raster import confined
from rip_workers.raster.ghostscript.log import UnopenedError
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Document, Page
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import (
    READING,
    REPAIRED,
    Inspection,
    PagePlan,
    ghostscript_job,
    plain_plan,
    require_size,
)
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def preflight(source: Source, kind: str) -> Document:
    found: Inspection = confined.call(source, READING, "pdf.objects.prepare:inspect")
    if found.may_be_notice:
        _refuse_notice(source, found.plans[0].number)
    sizes, bled = (
        [[plan.number, *plan.size] for plan in found.plans],
        [plan.number for plan in found.plans if plan.bled],
    )
    return Document(kind, sizes, ready=found.ready, has_bleed=bled, intent=found.intent)


def _refuse_notice(source: Source, number: int) -> None:
    """Refuses the page of text, in any language, that Illustrator saves in place of the artwork."""
    text = re.sub(r"\s", "", confined.call(source, READING, "pdf.pdfium:text_alone", number)).lower()
    if "savedwithoutpdfcontent" in text or min(text.count(word) for word in ("adobe", "illustrator", "pdf")) > 1:
        raise InputError(
            "this Illustrator file was saved without PDF content, so it holds only a notice; "
            "save it again with Create PDF Compatible File turned on"
        )


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    with tempfile.TemporaryDirectory(dir=source.scratch.absolute()) as folder:
        try:
            if document.ready and document.pages:
                sizes = {number: (width, height) for number, width, height in document.pages}
                path, plans = source.path, [plain_plan(number, sizes[number], source) for number in numbers or sizes]
            else:
                path, plans = confined.call(source, READING, "pdf.objects.prepare:prepare", numbers, folder, False)
            yield from _render(path, plans, source)
        except UnopenedError:  # no page has been given out yet
            path, plans = confined.call(source, READING, "pdf.objects.prepare:prepare", numbers, folder, True)
            source.warn(REPAIRED)
            yield from _render(path, plans, source)


def opacity(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    return load(__package__, "picture:draw_opacity")(source, numbers)


def rgba(source: Source, kind: str, size: SizeChooser) -> "ndarray":
    return load(__package__, "picture:draw_picture")(source, size)


def _render(path: Path, plans: list[PagePlan], source: Source) -> Generator[Page, None, None]:
    groups = itertools.groupby(plans, lambda plan: (plan.device, plan.resolution, plan.tagged, plan.fallback_font))
    with SecondOpinion(path, plans, source, source.ticket.dpi) as opinion:
        for (device, *_), group in groups:
            if device == "tiffsep":
                from rip_workers.raster.pdf.separations import separated

                for plan in group:
                    yield from separated(path, plan, opinion, source)
            else:
                yield from _piped(path, list(group), opinion, source)


def _piped(path: Path, plans: list[PagePlan], opinion: SecondOpinion, source: Source) -> Generator[Page, None, None]:
    arguments, files = ghostscript_job(path, plans, ["-sOutputFile=-"], source)
    with Ghostscript(arguments, files, source, may_share=True) as gs:
        from rip_workers.raster.ghostscript.rows import read_page  # NumPy loads while Ghostscript starts

        for plan in plans:
            page = read_page(gs, plan.number, source, at_end=gs.finish if plan is plans[-1] else lambda: None)
            if page is None:
                gs.finish()
            require_size(plan, (page.width, page.height) if page else None)
            assert page
            yield opinion.watched(page, plan)
    opinion.settle(gs.log.complaints, [plan.number for plan in plans])
