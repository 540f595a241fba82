"""Renders PostScript and EPS: straight into the pipe where it can, and otherwise by way of a PDF."""

import contextlib
import dataclasses
import itertools
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster import confined
from rip_workers.raster.geometry import Extent, place
from rip_workers.raster.ghostscript.log import PAGES_SHOWN
from rip_workers.raster.ghostscript.options import device_options
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.ghostscript.rows import read_page
from rip_workers.raster.page import Contents, Document, Page
from rip_workers.raster.pdf import reader as pdf
from rip_workers.raster.pdf.in_child import prepare
from rip_workers.raster.postscript.program import Program, driver, read_program
from rip_workers.raster.sizing import SizeChooser, drawn_size, limit_pages, located, require_pages
from rip_workers.raster.source import Source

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
_READING = "reading the PostScript"
_NO_SHOWPAGE = Notice("repaired", "the PostScript has no showpage, so what it drew is printed as one page")


@dataclasses.dataclass(frozen=True)
class PostScriptReader:
    """The reader of PostScript or EPS.

    A program can only be run from its start, so `numbers` is always None, and pages are placed as they are found.
    """

    kind: str  # ps or eps

    def measure(self, source: Source) -> Contents:
        program, placing = read_program(source, self.kind), source.placing
        if program.is_truncated:
            source.damaged("it is truncated")
        if program.box and not placing.crops:  # a figure that is too large can be refused already
            left, bottom, right, top = (edge * MM_PER_INCH / 72 for edge in program.box)
            drawn_size(place(1, Extent((right - left, top - bottom)), placing, source.warn), source)
        return Contents(None)

    def pages(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        program = read_program(source, self.kind)
        # Scaling needs each page's size before it is drawn, and colours can be edited only in a PDF.
        if not (source.placing.needs_sizes or source.samples or program.uses_plates) and source.colours.inks.is_grey:
            yield from _piped(program, source)
            return
        with (
            _distilled(program, source) as (copy, lacks_showpage),
            contextlib.closing(pdf.pages(copy, _pages_of(copy), None)) as rendered,
        ):
            for page in rendered:
                yield _refusing_blank(page, program, source) if lacks_showpage else page

    def opacity(self, source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
        copy = as_pdf(source, self.kind)
        yield from pdf.opacity(copy, _pages_of(copy), None)

    def rgba(self, source: Source, size: SizeChooser) -> np.ndarray:
        return pdf.rgba(as_pdf(source, self.kind), size)


PS, EPS = PostScriptReader("ps"), PostScriptReader("eps")


def _pages_of(copy: Source) -> Document:
    return located("pdf", confined.call(copy, _READING, prepare.measure), copy)


def as_pdf(source: Source, kind: str) -> Source:
    """Returns the source with the program as a PDF in its scratch folder, whose pages can be drawn in any order."""
    program = read_program(source, kind)
    with _distilled(program, source) as (copy, lacks_showpage):
        if lacks_showpage and program.box is None:
            source.warn(_NO_SHOWPAGE)
        return dataclasses.replace(source, path=copy.path.rename(source.scratch / "distilled.pdf"))


@contextlib.contextmanager
def _running(program: Program, arguments: list[str], files: dict[str, Path], source: Source) -> Iterator[Ghostscript]:
    """Runs the program. Raises if it fails because Illustrator's procsets are missing, even if damage is allowed."""

    def lacks_procsets() -> bool:
        name = gs.log.undefined
        return name is not None and (program.is_native_illustrator or name.startswith("Adobe_"))

    with Ghostscript([*arguments, driver(program)], files | {"input": source.path}, source) as gs:
        try:
            yield gs
        except InputError:
            if not lacks_procsets():
                raise
    if lacks_procsets():
        raise InputError(
            "the file is in Illustrator's own old format, and lacks the procsets that draw it; "
            "open it in Illustrator, or the program that made it, and save it as PDF or EPS"
        )


@contextlib.contextmanager
def _distilled(program: Program, source: Source) -> Iterator[tuple[Source, bool]]:
    """Yields the program as a PDF, and whether it lacked `showpage`."""
    resolution = min(max(*source.dpi, 720), _FINEST_DISTILLING_DPI)
    with _running(program, [f"-r{resolution:.0f}", *_LOSSLESS], {}, source) as gs:
        gs.finish(progress=lambda: gs.log.pages_shown)
        copy = dataclasses.replace(source, path=gs.folder / "distilled.pdf")
        count = confined.call(copy, _READING, prepare.count_pages)
        if count is None:
            raise InputError("the PostScript gives no pages that can be read; export it again")
        _check_page_count(count, program, source)
        yield copy, gs.log.lacked_showpage


def _piped(program: Program, source: Source) -> Generator[Page, None, None]:
    wanted = source.reading.pages
    open_ended = any(last is None for _, last in wanted.spans)
    arguments, files = device_options(source, "pgmraw", source.dpi)
    with _running(program, [*arguments, "-sOutputFile=-", "-c"], files, source) as gs:
        for number in itertools.count(1):
            page = read_page(gs, number, source)
            if page is None:
                break
            limit_pages(number, source.limits)
            if not wanted.includes(number):
                for _ in page.bands:
                    pass
                continue
            yield _refusing_blank(page, program, source) if gs.log.lacked_showpage else page
            if number == wanted.highest_named and not open_ended:
                return
        gs.finish()
        _check_page_count(number - 1, program, source)
        require_pages(number - 1, source)


def _check_page_count(count: int, program: Program, source: Source) -> None:
    if count < program.stated_pages:
        source.damaged(f"it announces {program.stated_pages} pages but ends after {count}")


def _refusing_blank(page: Page, program: Program, source: Source) -> Page:
    """Wraps a page that had no `showpage`, so that reading its bands raises an error if it is blank."""

    def bands() -> Iterator[np.ndarray]:
        inked, rows = False, 0
        for band in page.bands:
            inked, rows = inked or bool(band.any()), rows + len(band)
            if rows == page.height and not inked:
                raise InputError("the PostScript draws no page; it may be truncated, so export it again")
            yield band

    if program.box is None:
        source.warn(_NO_SHOWPAGE)
    return dataclasses.replace(page, bands=bands())
