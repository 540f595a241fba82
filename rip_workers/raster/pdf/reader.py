"""Renders the pages of a PDF, with one Ghostscript for each run of pages that share their options."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rip_workers.base.errors import InputError
from rip_workers.base.scratch import inner_folder
from rip_workers.raster import confined
from rip_workers.raster.geometry import Geometry
from rip_workers.raster.ghostscript.log import CannotOpenError
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Contents, Document, Page
from rip_workers.raster.pdf.in_child import pdfium, prepare
from rip_workers.raster.pdf.opinion import SecondOpinion
from rip_workers.raster.pdf.page_plan import (
    READING,
    REPAIRED,
    PagePlan,
    ghostscript_job,
    plain_plan,
    require_size,
    sized,
)
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray


def measure(source: Source) -> Contents:
    found = confined.call(source, READING, prepare.inspect)
    if found.may_be_placeholder:
        _refuse_placeholder(source, min(found.contents.extents or ()))
    return found.contents


def _refuse_placeholder(source: Source, number: int) -> None:
    """Raises if the page is the notice, in any language, that Illustrator saves in place of the artwork."""
    text = re.sub(r"\s", "", confined.call(source, READING, pdfium.text_if_only_text, number)).lower()
    if "savedwithoutpdfcontent" in text or min(text.count(word) for word in ("adobe", "illustrator", "pdf")) > 1:
        raise InputError(
            "this Illustrator file was saved without PDF content, so it holds only a notice; "
            "save it again with Create PDF Compatible File turned on"
        )


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    wanted = document.wanted(numbers)
    with inner_folder(source.scratch) as folder:
        try:
            if document.ready and not source.samples and all(geometry.is_as_stored for geometry in wanted.values()):
                path = source.path
                plans = [sized(plain_plan(number, source), each, each.size, source) for number, each in wanted.items()]
            else:
                path, plans = confined.call(source, READING, prepare.prepare, wanted, str(folder), False)
            yield from _render(path, plans, wanted, source)
        except CannotOpenError:  # no page has been yielded yet
            path, plans = confined.call(source, READING, prepare.prepare, wanted, str(folder), True)
            source.warn(REPAIRED)
            yield from _render(path, plans, wanted, source)


def opacity(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    from rip_workers.raster.pdf.picture import draw_opacity

    return draw_opacity(source, document.wanted(numbers))


def rgba(source: Source, size: SizeChooser) -> "ndarray":
    from rip_workers.raster.pdf.picture import draw_picture

    return draw_picture(source, size)


def _render(
    path: Path, plans: list[PagePlan], geometries: Mapping[int, Geometry], source: Source
) -> Generator[Page, None, None]:
    with contextlib.closing(_drawn(path, plans, source)) as drawn:
        for page in drawn:
            yield dataclasses.replace(page, geometry=geometries[page.number])


def _drawn(path: Path, plans: list[PagePlan], source: Source) -> Generator[Page, None, None]:
    groups = itertools.groupby(plans, lambda plan: (plan.device, plan.resolution, plan.tagged, plan.fallback_font))
    with SecondOpinion(path, plans, source, source.dpi) as opinion:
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
            yield opinion.with_comparison(page, plan)
    opinion.report_ghostscript_faults(gs.log.faults, [plan.number for plan in plans])
