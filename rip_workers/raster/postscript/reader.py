"""Renders PostScript and EPS: straight into the pipe where it can, and otherwise by way of a PDF."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Generator, Iterator
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.base.units import MM_PER_INCH
from rip_workers.lazy import np
from rip_workers.raster.ghostscript import options
from rip_workers.raster.ghostscript.log import PAGES_SHOWN
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.page import Document, Page
from rip_workers.raster.pdf import reader as pdf
from rip_workers.raster.postscript.program import Program, driver, read_program
from rip_workers.raster.source import SizeChooser, Source

# A PDF that keeps every colour, pixel and font as the program gave it, whatever the program asks of a distiller.
_LOSSLESS = (
    "-sDEVICE=pdfwrite",
    "-sOutputFile=distilled.pdf",
    "-dAutoRotatePages=/None",
    "-sColorConversionStrategy=LeaveColorUnchanged",
    "-dMaxInlineImageSize=0",
    *(f"-dDownsample{kind}Images=false" for kind in ("Color", "Gray", "Mono")),
    *(f"-dAutoFilter{kind}Images=false" for kind in ("Color", "Gray")),
    *(f"-d{kind}ImageFilter=/FlateEncode" for kind in ("Color", "Gray")),
    "-c",
    "<< /NeverEmbed [] /LockDistillerParams true >> setdistillerparams",
    f"<< /BeginPage {{ pop (\\n{PAGES_SHOWN}) print currentpagedevice /PageCount get = flush }} bind >> setpagedevice",
)
_FINEST_DISTILLING_DPI = 2400


def preflight(path: Path, kind: str, task: Source) -> Document:
    program = read_program(path, kind, task)
    if program.cut_short:
        task.damaged("it is truncated")
    if program.box:
        left, bottom, right, top = (edge * MM_PER_INCH / 72 for edge in program.box)
        task.dots(right - left, top - bottom)
    return Document(kind, None)


def pages(path: Path, kind: str, task: Source) -> Generator[Page, None, None]:
    ticket = task.ticket
    program = read_program(path, kind, task)
    # Scaling needs each page's size before it is drawn, and colours can be edited only in a PDF.
    if ticket.width or ticket.height or ticket.rotate or program.uses_plates or not ticket.inks.is_grey:
        with (
            _distilled(path, program, task) as (copy, unshown),
            contextlib.closing(pdf.pages(copy, None, None, task)) as rendered,
        ):
            for page in rendered:
                yield _not_blank(page, program, task) if unshown else page
    else:
        yield from _piped(path, program, task)


def rgba(path: Path, kind: str, size: SizeChooser, task: Source) -> np.ndarray:
    with _distilled(path, read_program(path, kind, task), task) as (copy, _):
        return pdf.rgba(copy, size, task)


@contextlib.contextmanager
def _distilled(path: Path, program: Program, task: Source) -> Iterator[tuple[Path, bool]]:
    """The program as a PDF, and whether it lacked `showpage`."""
    import pikepdf

    resolution = min(max(*task.ticket.dpi, 720), _FINEST_DISTILLING_DPI)
    with Ghostscript([f"-r{resolution:.0f}", *_LOSSLESS, driver(program)], {"input": path}, task) as gs:
        gs.finish(progress=lambda: gs.log.pages_shown)
        copy = gs.folder / "distilled.pdf"
        try:
            with pikepdf.open(copy) as document:
                count = len(document.pages)
        except (pikepdf.PdfError, OSError):
            raise InputError("the PostScript gives no pages that can be read; export it again") from None
        _require_stated(count, program, task)
        yield copy, gs.log.lacked_showpage


def _piped(path: Path, program: Program, task: Source) -> Generator[Page, None, None]:
    wanted = task.ticket.pages
    open_ended = any(last is None for _, last in wanted.spans)
    arguments, files = options.options(task, "pgmraw", task.ticket.dpi)
    with Ghostscript([*arguments, "-sOutputFile=-", "-c", driver(program)], files | {"input": path}, task) as gs:
        for number in itertools.count(1):
            if (page := options.read_page(gs, number, task)) is None:
                break
            task.limit_pages(number)
            if not wanted.includes(number):
                for _ in page.bands:
                    pass
                continue
            yield _not_blank(page, program, task) if gs.log.lacked_showpage else page
            if number == wanted.highest_named and not open_ended:
                return
        gs.finish()
        _require_stated(number - 1, program, task)
        task.require_pages(number - 1)


def _require_stated(count: int, program: Program, task: Source) -> None:
    if count < program.stated_pages:
        task.damaged(f"it announces {program.stated_pages} pages but ends after {count}")


def _not_blank(page: Page, program: Program, task: Source) -> Page:
    """A page that the program never showed is printed only if it drew something."""

    def bands() -> Iterator[np.ndarray]:
        inked, rows = False, 0
        for band in page.bands:
            inked, rows = inked or bool(band.any()), rows + len(band)
            if rows == page.height and not inked:
                raise InputError("the PostScript draws no page; it may be truncated, so export it again")
            yield band

    if program.box is None:
        task.warn("the PostScript has no showpage, so what it drew is printed as one page")
    return dataclasses.replace(page, bands=bands())
