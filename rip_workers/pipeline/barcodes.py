"""Reading the barcodes on a page's finished dots, and comparing them with the artwork's."""

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.base.packing import byte_values
from rip_workers.base.units import to_millimetres
from rip_workers.pipeline.job import Drops
from rip_workers.pipeline.page import OpenPage
from rip_workers.raster.labels.barcodes import Scanner, darkness
from rip_workers.raster.page import Barcode, chunk_rows

_MOST_NAMED = 5  # in one warning
_ENOUGH = 0.95  # of a quiet zone, since its width is estimated from the dots
_EDGES = ("left", "top", "right", "bottom")


class BarcodeCheck:
    """`add` every band in order, then `finish`."""

    def __init__(self, page: OpenPage) -> None:
        self._job, self._shape, screener = page.job, page.shape, page.screener
        self._scanner = Scanner(page.shape.width, page.shape.height)
        drops_of_byte = byte_values(page.job.ticket.bits)
        self._tones = {  # of each byte's dots
            ink: np.rint(255 * screener.densities(ink)).astype(np.uint8).take(drops_of_byte, mode="clip")
            for ink in screener.inks
        }

    def add(self, drops: Drops) -> None:
        bits, width = self._job.ticket.bits, self._shape.width
        with self._job.timed("barcodes"):
            rows = chunk_rows(width)
            for top in range(0, len(next(iter(drops.values()))), rows):
                planes = [
                    tones.take(drops[ink][top : top + rows], axis=0).reshape(-1, drops[ink].shape[1] * 8 // bits)
                    for ink, tones in self._tones.items()
                ]
                self._scanner.add(darkness(np.dstack(planes)[:, :width], list(self._tones)))

    def finish(self) -> list[Barcode]:
        """Returns the codes that read on the plate. It warns of the artwork's others, and of any too near an edge."""
        read = self._scanner.barcodes
        if not self._scanner.is_full:
            self._warn_of_lost(set(read))
        self._warn_of_quiet_zones()
        return read

    def _warn_of_lost(self, read: set[Barcode]) -> None:
        lost, page = [_name(code) for code in self._shape.barcodes if code not in read], self._shape.number
        if lost:
            larger = keyed("print it larger or at a higher {dpi}")
            remedy = larger if self._job.ticket.solid_lines else keyed("turn on {--solid-lines}")
            cause = f"on page {page} a barcode reads in the artwork but not on the plate: {_listed(lost)}; "
            self._job.warn(Notice("barcode_lost", cause + remedy, page=page))

    def _warn_of_quiet_zones(self) -> None:
        shape, dpi, faults = self._shape, self._job.ticket.dpi, {}
        for code in self._scanner.detections:
            left, top, right, bottom = code.box
            blanks = np.maximum([left, top, shape.width - 1 - right, shape.height - 1 - bottom], 0)
            lacking = np.tile(code.quiet, 2) * _ENOUGH - 1 - blanks
            edge = int(lacking.argmax())
            if lacking[edge] > 0:
                has, needs = (to_millimetres(dots, dpi[edge % 2]) for dots in (blanks[edge], code.quiet[edge % 2]))
                place = f"is {has:.1f} mm from the {_EDGES[edge]} edge and needs {needs:.1f} mm"
                faults[code.barcode] = f"{_name(code.barcode)} {place}"
        if faults:
            cause = f"on page {shape.number} a barcode's quiet zone is cut short, so it may not scan: "
            remedy = keyed("; leave more blank round it with {--margin}")
            self._job.warn(Notice("quiet_zone", cause + _listed([*faults.values()]) + remedy, page=shape.number))


def _name(code: Barcode) -> str:
    return f"{code.format} {excerpt(code.text)!r}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
