"""The second opinion: PDFium draws each page small while Ghostscript draws it, and a gross difference is reported."""

import contextlib
import dataclasses
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster import confined
from rip_workers.raster.page import Page
from rip_workers.raster.pdf.in_child import pdfium
from rip_workers.raster.pdf.page_plan import PagePlan
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

    from rip_workers.raster.pdf.comparison import Cells

_WHAT = keyed("the second opinion ({--second-opinion} off leaves it out)")
_CELLS_PER_INCH = 9
_SIDE = 4  # pixels of PDFium's picture along a cell, which makes 36 dpi
_CLOSE_SIDE, _CLOSE_PIXELS = 32, 8_000_000  # the most for a closer look
_LONGER_SIDE = (24, 160)  # the fewest and the most cells along it
_SHORTER_SIDE = 12  # the fewest


class SecondOpinion(contextlib.ExitStack):
    """Compares Ghostscript's pages with PDFium's. `dpi` is that of the plates.

    Enter it with the file that Ghostscript draws. That file has our choice of box, layers and rotation in it, so PDFium
    draws the same. Pass each page through `with_comparison`, and call `report_ghostscript_faults` after each run of
    Ghostscript.
    """

    def __init__(self, path: Path, plans: Sequence[PagePlan], source: Source, dpi: tuple[float, float]) -> None:
        super().__init__()
        self._source, self._dpi = dataclasses.replace(source, path=path), dpi
        self._shapes = {plan.number: _cell_counts(plan.size, dpi) for plan in plans}
        self._pictures: Iterator[Any] | None = None
        self._pages_in_doubt: list[int] = []

    def __enter__(self) -> Self:
        if self._source.reading.second_opinion != "off":
            sizes = {number: (_SIDE * columns, _SIDE * rows) for number, (rows, columns) in self._shapes.items()}
            self._pictures = self.enter_context(confined.started(self._source, _WHAT, pdfium.draw, sizes))
        return self

    def with_comparison(self, page: Page, plan: PagePlan) -> Page:
        """Returns the page with bands that are compared as they are read. It reports before the last is yielded."""
        return dataclasses.replace(page, bands=self._compared(page, plan)) if self._pictures else page

    def _compared(self, page: Page, plan: PagePlan) -> Iterator["ndarray"]:
        from rip_workers.raster.pdf.comparison import Cells  # needs NumPy, so not before Ghostscript has started

        assert self._pictures
        cells, rows = Cells(page, self._shapes[plan.number]), 0
        for band in page.bands:
            cells.add(band)
            rows += len(band)
            if rows == page.height:
                picture = next(self._pictures)
                if picture:
                    self._report(page, *self._differences(cells, picture, plan))
                else:
                    text = keyed("page {} has no second opinion, since {PDFium} cannot open it", page.number)
                    self._source.warn(Notice("no_second_opinion", text, page=page.number))
            yield band

    def _differences(self, cells: "Cells", picture: Any, plan: PagePlan) -> tuple["ndarray", "ndarray"]:
        """Returns the cells with much less ink than PDFium draws, and those with much more.

        PDFium draws every bar and line at least a pixel wide, which blackens a barcode. It also moves an image by up to
        a pixel, which can take a line at the edge of a crop off the page. So cells that differ are checked again at a
        higher resolution.
        """
        less, more = cells.differences(*picture, side=_SIDE, dpi=min(self._dpi), darker=plan.darker)
        if not (less.any() or more.any()):
            return less, more
        side = min(_CLOSE_SIDE, math.isqrt(_CLOSE_PIXELS // less.size))
        size = side * less.shape[1], side * less.shape[0]
        closer = confined.call(self._source, _WHAT, pdfium.draw_one, plan.number, size)
        if closer is None:
            return less, more
        still_less, still_more = cells.differences(*closer, side=side, dpi=min(self._dpi), darker=plan.darker)
        return less & still_less, more & still_more

    def _report(self, page: Page, less: "ndarray", more: "ndarray") -> None:
        faults = []
        for cells, what in ((less, "less"), (more, "more")):
            if cells.any():
                ys, xs = (cells[:, ::-1] if self._source.placing.mirror else cells).nonzero()
                across = page.width / self._dpi[0] * MM_PER_INCH / cells.shape[1]
                down = page.height / self._dpi[1] * MM_PER_INCH / cells.shape[0]
                faults.append(
                    f"it has much {what} ink than a second renderer draws, {xs.min() * across:.0f} to "
                    f"{(xs.max() + 1) * across:.0f} mm from the left and {ys.min() * down:.0f} to "
                    f"{(ys.max() + 1) * down:.0f} mm from the top"
                )
        if faults:
            self._pages_in_doubt.append(page.number)
            self._source.doubt(", and ".join(faults), page=page.number)

    def report_ghostscript_faults(self, gs_faults: Collection[str], numbers: Sequence[int]) -> None:
        """Reports Ghostscript's faults on these pages, either as lost content or as a harmless repair."""
        if not gs_faults:
            return
        summary = "; ".join(list(gs_faults)[:3])
        if not self._pictures:
            self._source.doubt(keyed("{Ghostscript} reports a fault ({}), and there is no second opinion", summary))
            return
        in_doubt = [number for number in numbers if number in self._pages_in_doubt]
        if in_doubt:
            what = keyed("page {} is not drawn right, and {Ghostscript} reports a fault ({})", in_doubt[0], summary)
            self._source.damaged(what, page=in_doubt[0])
            return
        number = confined.call(self._source, _WHAT, pdfium.page_with_bad_image, numbers)
        if number:
            self._source.damaged(f"on page {number} an image does not decode", page=number)
        else:
            self._source.warn(Notice("repaired", f"a fault in the file was repaired: {summary}"))


def _cell_counts(size: tuple[int, int], dpi: tuple[float, float]) -> tuple[int, int]:
    """Returns the rows and columns of cells, which are about square and at least a few dots wide."""
    inches = size[1] / dpi[1], size[0] / dpi[0]
    per_inch = min(max(_CELLS_PER_INCH, _LONGER_SIDE[0] / max(inches)), _LONGER_SIDE[1] / max(inches))
    per_inch = min(max(per_inch, min(_SHORTER_SIDE / min(inches), _CELLS_PER_INCH)), min(dpi) / _SIDE)
    return max(round(inches[0] * per_inch), 1), max(round(inches[1] * per_inch), 1)
