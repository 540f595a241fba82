"""Hands a page's drops to Gutenprint, row by row, and writes what it makes of them."""

import math
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from rip_workers.base.packing import Rows
from rip_workers.base.windows import spans
from rip_workers.drivers import epson
from rip_workers.drivers.gutenprint import child
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.printable import Area, PrintableRows
from rip_workers.ticket import Ticket

_BYTES_AT_ONCE = 2**20  # of all channels; this keeps the rows in the CPU's cache while they are interleaved
_LAST_SECONDS = 120


def _placed(ticket: Ticket, shape: PlateShape) -> tuple[Area, dict[str, Any]]:
    """Returns the part of the plate to send, and the child's request for it.

    The paper is rounded up to whole points, and the image is the whole dots that fill what the printer reaches of it.
    """
    inkjet, mode = epson.inkjet_of(getattr(ticket, "model", None)), epson.mode_of(ticket)
    left, top, right, bottom = epson.margins_of(mode, is_roll=bool(ticket.roll))
    across, down = (int(dpi) // 72 for dpi in mode.dpi)
    paper = [math.ceil(shape.width / across), math.ceil(shape.height / down)]
    if shape.lacks_edges:
        paper = [paper[0] + left + right, paper[1] + top + bottom]
    paper = [int(min(side, most)) for side, most in zip(paper, inkjet.largest, strict=True)]
    width, height = max(paper[0] - left - right, 1), max(paper[1] - top - bottom, 1)
    area = Area(*((0, 0) if shape.lacks_edges else (left * across, top * down)), width * across, height * down)
    page_width, page_height = (max(side, least + 1) for side, least in zip(paper, inkjet.smallest, strict=True))
    slot = (ticket.roll and inkjet.roll_slot) or inkjet.sheet_slot
    return area, {
        "driver": inkjet.driver,
        "choices": {"Resolution": mode.name, "InputSlot": slot, "RawChannels": str(len(inkjet.channels))},
        "place": {"page_width": page_width, "page_height": page_height}
        | {"left": left, "top": top, "width": width, "height": height},
        "dots": area[2:],
    }


class EpsonWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        for conflict in epson.channel_conflicts(ticket, inks):  # the artwork's own spots are known only now
            raise conflict.error()
        self._plates = [
            None if plate is None else inks.index(plate) for plate in epson.plate_in_each_channel(ticket, inks)
        ]
        codes = [0, *epson.mode_of(ticket).drops]
        codes = [0, codes[-1]] if shape.bits == 1 else codes
        self._codes = None if codes == [*range(len(codes))] else np.array(codes, np.uint8)
        area, request = _placed(ticket, shape)
        self._cutters = [PrintableRows(shape, area) for _ in inks]
        rows = max(_BYTES_AT_ONCE // (area.width * len(self._plates)), 1)
        self._samples = np.zeros((rows, area.width, len(self._plates)), np.uint8)
        self._child, self._threads = child.start(request), ThreadPoolExecutor(2)
        assert self._child.stdin and self._child.stdout and self._child.stderr
        self._input = self._child.stdin
        self._messages = self._threads.submit(self._child.stderr.read)
        self._copying = self._threads.submit(shutil.copyfileobj, self._child.stdout, file)
        self._copying.add_done_callback(lambda done: self._child.kill() if done.exception() else None)

    def add(self, *drops: Rows) -> None:
        for rows in spans(len(drops[0]), len(self._samples)):
            dots = [
                cutter.cut(plate[rows.start : rows.stop]) for cutter, plate in zip(self._cutters, drops, strict=True)
            ]
            if self._codes is not None:
                dots = [self._codes.take(plate) for plate in dots]
            samples = self._samples[: len(dots[0])]
            for channel, plate in enumerate(self._plates):
                if plate is not None:
                    samples[..., channel] = dots[plate]
            self._send(samples)

    def _send(self, samples: Rows) -> None:
        try:
            self._input.write(samples.data)
        except BrokenPipeError:
            self._wait()
            raise

    def finish(self) -> None:
        self._samples[:] = 0
        for rows in spans(self._cutters[0].rows_below, len(self._samples)):
            self._send(self._samples[: len(rows)])
        self._wait()

    def _wait(self) -> None:
        """Waits for the child to end, and raises unless the whole page has been written."""
        with suppress(BrokenPipeError):
            self._input.close()
        self._copying.result(_LAST_SECONDS)
        status = self._child.wait(_LAST_SECONDS)
        if status:
            raise child.failure(status, self._messages.result())

    def close(self) -> None:
        self._child.kill()
        self._threads.shutdown()
        with suppress(BrokenPipeError), self._child:
            pass
