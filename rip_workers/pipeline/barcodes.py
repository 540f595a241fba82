"""Reading the barcodes on a page's finished dots, and comparing them with the artwork's."""

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.base.packing import unpack
from rip_workers.pipeline.job import Drops
from rip_workers.pipeline.page import OpenPage
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.page import Barcode, chunk_rows

_MOST_NAMED = 5  # in one warning


class BarcodeCheck:
    """`add` every band in order, then `finish`."""

    def __init__(self, page: OpenPage) -> None:
        self._job, self._shape, screener = page.job, page.shape, page.screener
        self._scanner = Scanner(page.shape.width, page.shape.height)
        self._tones = {ink: np.rint(255 * screener.densities(ink)).astype(np.uint8) for ink in screener.inks}

    def add(self, drops: Drops) -> None:
        bits, width = self._job.ticket.bits, self._shape.width
        with self._job.timed("barcodes"):
            rows = chunk_rows(width)
            for top in range(0, len(next(iter(drops.values()))), rows):
                planes = [
                    tones[unpack(drops[ink][top : top + rows], bits, width)] for ink, tones in self._tones.items()
                ]
                self._scanner.add(darkness(np.dstack(planes), list(self._tones)))

    def finish(self) -> list[Barcode]:
        """Returns the codes that read on the plate, and warns of the artwork's others."""
        read, page = self._scanner.barcodes, self._shape.number
        lost = [f"{code.format} {excerpt(code.text)!r}" for code in self._shape.barcodes if code not in read]
        if lost:
            named = ", ".join(lost[:_MOST_NAMED])
            more = f" and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
            larger = keyed("print it larger or at a higher {dpi}")
            remedy = larger if self._job.ticket.solid_lines else keyed("turn on {--solid-lines}")
            cause = f"on page {page} a barcode reads in the artwork but not on the plate: {named}{more}; "
            self._job.warn(Notice("barcode_lost", cause + remedy, page=page))
        return read
