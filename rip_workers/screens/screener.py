"""Separates and screens the bands of one page."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rip_workers.encode.packing import Rows, pack
from rip_workers.jit import kernel
from rip_workers.ticket.model import Ticket

_COLOURS = {"C": (0, 174, 239), "M": (236, 0, 140), "Y": (255, 242, 0), "K": (0, 0, 0)}


@kernel
def _diffuse(amounts: NDArray[np.uint16], errors: NDArray[np.int32], steps: int) -> Rows:
    drops = np.empty(amounts.shape, np.uint8)
    for y in range(amounts.shape[0]):
        left = above_left = 0
        for x in range(amounts.shape[1]):
            amount = np.int64(amounts[y, x]) * steps
            low, part = amount // 65535, amount % 65535
            total = part + ((7 * left + above_left + 5 * errors[x] + 3 * errors[x + 1] + 8) >> 4)
            above_left = errors[x]
            up = part > 0 and total > 32767
            left = errors[x] = total - 65535 * up if part else 0
            drops[y, x] = low + up
    return drops


class Screener:
    def __init__(
        self,
        ticket: Ticket,
        *,
        page: int,
        width: int,
        channels: tuple[str, ...],
        prescreened: bool = False,
        spot_colours: Mapping[str, tuple[int, int, int]] = {},
        curves: Mapping[str, NDArray[np.uint16]] = {},
    ) -> None:
        self.inks = (*ticket.inks.process, *channels[4:])
        self.carries = True
        self._bits, self._width, self._channels = ticket.bits, width, channels
        self._colours = {**spot_colours, **_COLOURS}

    def screen(self, contone: NDArray, top: int, carry: bytes | None) -> tuple[dict[str, Rows], bytes | None]:
        errors = np.zeros((len(self.inks), self._width + 1), np.int32)
        if carry:
            errors.flat = np.frombuffer(carry, np.int32)
        wide = contone * np.uint16(257) if contone.dtype == np.uint8 else contone
        plates = {}
        for ink, row in zip(self.inks, errors, strict=True):
            amounts = np.ascontiguousarray(wide[:, :, self._channels.index(ink)])
            plates[ink] = pack(_diffuse(amounts, row, 2**self._bits - 1), self._bits)
        return plates, errors.tobytes()

    def densities(self, ink: str) -> NDArray[np.float64]:
        return np.linspace(0, 1, 2**self._bits)

    def colour(self, ink: str) -> tuple[int, int, int]:
        return self._colours.get(ink, (128, 128, 128))

    def millilitres(self, ink: str, drops: Sequence[int]) -> float | None:
        return None


def warm_up(ticket: Ticket) -> None:
    Screener(ticket, page=1, width=1, channels=("C", "M", "Y", "K")).screen(np.zeros((1, 1, 4), np.uint8), 0, None)
