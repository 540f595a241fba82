"""One page's pictures, until they are joined: compressed strips, then their index as JSON, then that index's length."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import BinaryIO

import imagecodecs
import numpy as np
from pydantic import TypeAdapter

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows, pack, row_bytes, unpack
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.inkset import CMYK
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import OUTLINE

CUT_SPOT = "CutContour"  # what other RIPs call a cut
# A reader may decode a whole picture at once, and some refuse one of more than 65,535 rows.
_STRIP_BYTES, _STRIP_ROWS = 2**23, 4096
_LENGTH_BYTES = 8


@dataclass
class Layer:
    """A picture of the whole page, in strips. Those without ink are left out."""

    inks: list[str]  # one, or C, M, Y and K
    spot: str | None = None  # its name, if it is a separation and not a device colour
    look: Rgb = (0, 0, 0)
    strips: list[tuple[int, int, int, int]] = field(default_factory=list)  # first row, rows, offset and length


@dataclass
class Part:
    size: tuple[int, int]
    dpi: tuple[float, float]
    bits: int
    is_composite: bool
    layers: list[Layer]  # the lowest first
    cuts: list[tuple[str, list[list[float]]]]
    profile: tuple[int, int] | None = None  # its offset and length

    @staticmethod
    def read(file: BinaryIO) -> "Part":
        end = file.seek(-_LENGTH_BYTES, os.SEEK_END)
        length = int.from_bytes(file.read())
        file.seek(end - length)
        return _PART.validate_json(file.read(length))


_PART = TypeAdapter(Part)


def _layers(shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> list[Layer]:
    """Spots lie beneath the process inks, so that a viewer which ignores overprint shows the artwork."""
    if not ticket.composite or ticket.inks.is_grey:
        return [Layer([ink]) for ink in inks]
    spots = [ink for ink in inks if ink not in CMYK]
    layers = [Layer([ink], ticket.name_in_composite(ink), shape.looks.get(ink, (128, 128, 128))) for ink in spots]
    return layers + [Layer([*CMYK])] * (len(spots) < len(inks))


class PartWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._file, self._shape, self._inks, self._top = file, shape, inks, 0
        names = {cut.name: ticket.name_in_composite(cut.name) for cut in shape.cuts}
        cuts = [(CUT_SPOT if names[name] == OUTLINE else names[name], [*map(list, line)]) for name, line in shape.cuts]
        size = shape.width, shape.height
        self._part = Part(size, shape.dpi, shape.bits, ticket.composite, _layers(shape, ticket, inks), cuts)
        if shape.profile:
            self._part.profile = 0, file.write(shape.profile)
        rows = min(max(_STRIP_BYTES // (len(inks) * row_bytes(shape.width, shape.bits)), 1), _STRIP_ROWS)
        self._windows = [Windows(spans(shape.height, rows)) for _ in inks]

    def add(self, *drops: Rows) -> None:
        whole = (windows.push(rows) for windows, rows in zip(self._windows, drops, strict=True))
        for strips in zip(*whole, strict=True):
            plates = dict(zip(self._inks, strips, strict=True))
            for layer in self._part.layers:
                if any(plates[ink].any() for ink in layer.inks if ink in plates):
                    data = imagecodecs.deflate_encode(self._samples(layer, plates).tobytes(), level=1)
                    layer.strips.append((self._top, len(strips[0]), self._file.tell(), self._file.write(data)))
            self._top += len(strips[0])

    def _samples(self, layer: Layer, plates: dict[str, Rows]) -> Rows:
        if len(layer.inks) == 1:
            return plates[layer.inks[0]] if layer.spot else ~plates[layer.inks[0]]  # in grey, 0 is solid ink
        bits, width = self._shape.bits, self._shape.width
        pixels = np.zeros((len(plates[self._inks[0]]), width, len(layer.inks)), np.uint8)
        for channel, ink in enumerate(layer.inks):
            if ink in plates:
                pixels[..., channel] = unpack(plates[ink], bits, width)
        return pack(pixels.reshape(len(pixels), -1), bits)

    def finish(self) -> None:
        length = self._file.write(json.dumps(asdict(self._part)).encode())
        self._file.write(length.to_bytes(_LENGTH_BYTES))
