"""Cutting a page into the bands that the screen takes."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from rip_workers.base.windows import Windows, spans
from rip_workers.encode.page import require_fit
from rip_workers.kernels.sizes import THIN_LINE
from rip_workers.pipeline.job import Band, PageShape
from rip_workers.press import apply
from rip_workers.raster.page import Page
from rip_workers.screens import screener
from rip_workers.ticket import Ticket


def page_bands(ticket: Ticket, page: Page, rows: int) -> Iterator[Band]:
    """Yields bands of `rows` rows, with the halo rows that pre-compensation and the screen need."""
    require_fit(ticket, page.width, page.height)  # preflight cannot know the size of a PostScript page
    shape = PageShape(
        page.number,
        page.width,
        page.height,
        [*page.channels],
        page.prescreened,
        page.spot_colours,
        rows,
        page.barcodes,
        page.repeats,
        page.mixes,
    )
    halo = apply.halo_rows(ticket) + screener.halo_rows(ticket)
    rim = THIN_LINE if ticket.screen_kind.redraws_lines and not page.prescreened else 0
    # The rows beside a band are kept apart from it, since joining them would copy the band.
    tops, height = range(0, page.height, rows), page.height
    wanted = [
        spans(height, rows, halo=halo),
        (range(max(top - rim, 0), top) for top in tops[1:]),
        (range(top, min(top + rim, height)) for top in tops[1:]),
    ]
    windows = [Windows(each) for each in wanted[: 3 if rim else 1]]
    own, above, below = waiting = [deque[np.ndarray]() for _ in wanted]
    index = 0
    for band in page.bands:
        for window, queue in zip(windows, waiting, strict=False):
            queue += window.push(band)
        while own and (not rim or below or index == len(tops) - 1):
            around = np.zeros((2 * rim, *band.shape[1:]), band.dtype)
            if rim and index:
                around[rim - len(above[0]) : rim] = above[0]
                above.popleft()
            if below:
                around[rim : rim + len(below[0])] = below[0]
                below.popleft()
            yield Band(shape, index, own.popleft(), around if rim else None)
            index += 1
