"""Renders the pages of a PDF, with one Ghostscript for each run of pages that share their options."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import NamedTuple

from rip_workers.base.errors import InputError
from rip_workers.lazy import np
from rip_workers.raster.ghostscript import options
from rip_workers.raster.ghostscript.log import UnopenedError
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Document, Page
from rip_workers.raster.source import SizeChooser, Source
from rip_workers.raster.spots import with_blank_spots

REPAIRED = "the PDF's structure was damaged and has been repaired"


class PagePlan(NamedTuple):
    """How one page is rendered."""

    number: int
    size: tuple[int, int]
    device: str
    resolution: tuple[float, float]
    aliases: dict[str, str]  # for tiffsep: each spot's name, and the name that Ghostscript is shown
    tagged: bool = False  # in a grey job: it has colours with a profile of their own


def plain_plan(number: int, size: tuple[int, int], task: Source) -> PagePlan:
    return PagePlan(number, size, "pgmraw" if task.ticket.inks.is_grey else "pamcmyk32", task.ticket.dpi, {})


def page_arguments(numbers: Sequence[int]) -> list[str]:
    spans = []
    for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        span = [number for _, number in run]
        spans.append(f"{span[0]}-{span[-1]}")
    return ["-dUseCropBox", "-dPrinted", f"-sPageList={','.join(spans)}", "-f", "input"]


def pages(
    path: Path, document: Document | None, numbers: Sequence[int] | None, task: Source
) -> Generator[Page, None, None]:
    try:
        yield from _pages(path, document, numbers, task)
    except UnopenedError:  # no page has been given out yet
        from rip_workers.raster.pdf.plan import prepared

        with prepared(path, numbers, task, always_copy=True) as (copy, plans):
            task.warn(REPAIRED)
            yield from _render(copy, plans, task)


def _pages(
    path: Path, document: Document | None, numbers: Sequence[int] | None, task: Source
) -> Generator[Page, None, None]:
    if document and document.ready and document.pages:
        sizes = {number: (width, height) for number, width, height in document.pages}
        plans = [plain_plan(number, sizes[number], task) for number in (sizes if numbers is None else numbers)]
        yield from _render(path, plans, task)
    else:
        from rip_workers.raster.pdf.plan import prepared

        with prepared(path, numbers, task) as (copy, plans):
            yield from _render(copy, plans, task)


def _render(path: Path, plans: list[PagePlan], task: Source) -> Generator[Page, None, None]:
    for (device, *_), group in itertools.groupby(plans, lambda plan: (plan.device, plan.resolution, plan.tagged)):
        if device == "tiffsep":
            from rip_workers.raster.pdf.separations import separated

            for plan in group:
                yield from separated(path, plan, task)
        else:
            yield from _piped(path, list(group), task)


def _piped(path: Path, plans: list[PagePlan], task: Source) -> Generator[Page, None, None]:
    arguments, files = options.options(task, plans[0].device, plans[0].resolution, tagged=plans[0].tagged)
    arguments += ["-sOutputFile=-", *page_arguments([plan.number for plan in plans])]
    with Ghostscript(arguments, files | {"input": path}, task) as gs:
        for plan in plans:
            # Ghostscript reports some damage only as it ends, so the last band waits for that.
            page = options.read_page(gs, plan.number, task, at_end=gs.finish if plan is plans[-1] else lambda: None)
            if page is None:
                gs.finish()
            require_size(plan, (page.width, page.height) if page else None)
            assert page
            yield with_blank_spots(page, task)


def rgba(path: Path, size: SizeChooser, task: Source) -> np.ndarray:
    from PIL import PngImagePlugin

    from rip_workers.raster.pdf.plan import prepared_picture

    with prepared_picture(path, size, task) as (copy, plan):
        resolution = f"-r{plan.resolution[0]:.9f}x{plan.resolution[1]:.9f}"
        arguments = [f"-sDEVICE={plan.device}", resolution, "-sOutputFile=page.png", *page_arguments([plan.number])]
        with Ghostscript(arguments, {"input": copy}, task) as gs:
            gs.finish()
            if not (gs.folder / "page.png").exists():
                require_size(plan, None)
            with PngImagePlugin.PngImageFile(gs.folder / "page.png") as image:
                require_size(plan, image.size)
                return np.array(image.convert("RGBA").resize(plan.size))


def require_size(plan: PagePlan, size: tuple[int, int] | None) -> None:
    """Ghostscript skips a page that it cannot set up, or falls back on other paper."""
    if size is None or any(abs(got - wanted) > 1 + wanted / 1e5 for got, wanted in zip(size, plan.size, strict=True)):
        raise InputError(f"page {plan.number} cannot be rendered at its size; export the file again")
