"""All inks of a page in one TIFF, laid out as Photoshop saves spot channels, which printers' own software reads.

Every sample has 8 bits, since that software takes no fewer; the levels of a screened plate are spread from 0 to 255.
"""

import dataclasses
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from rip_workers.base.packing import Rows, unpack
from rip_workers.drivers.plate import PlateShape
from rip_workers.encode.tiff import BYTE, SHORT, UNDEFINED, Tag, TiffWriter
from rip_workers.fields.inkset import CMYK
from rip_workers.ticket import Ticket

_MIN_IS_BLACK, _SEPARATED = 1, 5
_PHOTOSHOP, _PROFILE = 34377, 34675
_NAMES, _UNICODE_NAMES, _IDS, _DISPLAY = 1006, 1045, 1053, 1077
_SPOT = 2


class CompositeWriter(TiffWriter):
    """Writes a grey TIFF for a job with only K, and otherwise a CMYK one. Light inks are channels like the spots."""

    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None:
        self._inks, self._bits, self._is_grey = inks, shape.bits, ticket.inks.is_grey
        self._spots = [ink for ink in inks if ink not in CMYK]
        self._channels = ["K"] if self._is_grey else [*CMYK, *self._spots]
        self._names = [*map(ticket.name_in_composite, self._spots)]
        super().__init__(file, dataclasses.replace(shape, bits=8, stored_bits=8), ticket, inks)

    def _samples(self, inks: Sequence[str]) -> int:
        return len(self._channels)

    def add(self, *drops: Rows) -> None:
        pixels = np.zeros((len(drops[0]), self._shape.width, len(self._channels)), np.uint8)
        for ink, rows in zip(self._inks, drops, strict=True):
            amounts = unpack(rows, self._bits, self._shape.width) * np.uint8(255 // (2**self._bits - 1))
            # In grey and in a spot channel, 0 is solid ink.
            pixels[..., self._channels.index(ink)] = ~amounts if self._is_grey or ink in self._spots else amounts
        self._add_stored(pixels.reshape(len(pixels), -1))

    def _tags(self, offset_type: int) -> list[Tag]:
        count = len(self._channels)
        own: list[Tag] = [
            (258, SHORT, [8] * count),
            (262, SHORT, [_MIN_IS_BLACK if self._is_grey else _SEPARATED]),
            (277, SHORT, [count]),
        ]
        if self._spots:
            own += [(338, SHORT, [0] * len(self._spots)), (_PHOTOSHOP, BYTE, [*self._resources()])]
        if self._shape.profile:
            own.append((_PROFILE, UNDEFINED, [*self._shape.profile]))
        return sorted({tag[0]: tag for tag in (*super()._tags(offset_type), *own)}.values())

    def _resources(self) -> bytes:
        names = self._names
        narrow = [name.encode("cp1252", "replace")[:255] for name in names]
        wide = [f"{name}\0".encode("utf-16-be") for name in names]
        looks = (self._shape.looks.get(spot, (128, 128, 128)) for spot in self._spots)
        blocks = {
            _NAMES: b"".join(bytes([len(name)]) + name for name in narrow),
            _UNICODE_NAMES: b"".join(struct.pack(">I", len(name) // 2) + name for name in wide),
            _IDS: b"".join(struct.pack(">I", number) for number in range(1, len(names) + 1)),
            # A version; then for each a colour in RGB, its solidity and its kind.
            _DISPLAY: struct.pack(">I", 1)
            + b"".join(struct.pack(">6HB", 0, *(257 * part for part in look), 0, 0, _SPOT) for look in looks),
        }
        return b"".join(
            struct.pack(">4sHHI", b"8BIM", code, 0, len(data)) + data + bytes(len(data) % 2)
            for code, data in blocks.items()
        )
