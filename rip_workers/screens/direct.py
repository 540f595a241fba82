"""Screening amounts that are given plate by plate, with a ticket's screen but none of its colour work."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.packing import Rows
from rip_workers.color.separation import InkMix
from rip_workers.fields.inkset import CMYK, InkSet
from rip_workers.screens.screener import Screener
from rip_workers.ticket.model import Ticket


class PlateScreen:
    """Screens the bands of one page from the top down. With `exact`, solids get the largest drop on every dot."""

    def __init__(self, ticket: Ticket, inks: Sequence[str], width: int, *, exact: bool = False) -> None:
        # Light inks go in as channels of their own, like spots, which the separation leaves alone.
        extra = tuple(ink for ink in inks if ink not in CMYK)
        self._channels = ("K",) if tuple(inks) == ("K",) else (*CMYK, *extra)
        # Adjustments that come before the tone curve are left out, since the curve does not measure them.
        # The ink limits and the amount of a solid come after it, and are kept.
        limits = {key: getattr(ticket, key) for key in ("ink_limit", "total_ink_limit", "ink_amount")}
        mix = InkMix(InkSet(self._channels[:4], extra), **limits)
        self.screener = Screener(ticket, page=1, width=width, channels=self._channels, prescreened=exact, mix=mix)
        self._top = 0
        self._carry: bytes | None = None

    def screen(self, amounts: Mapping[str, NDArray[np.uint16]]) -> dict[str, Rows]:
        contone = np.zeros((*next(iter(amounts.values())).shape, len(self._channels)), np.uint16)
        for ink, plane in amounts.items():
            contone[:, :, self._channels.index(ink)] = plane
        drops, self._carry = self.screener.screen(contone, self._top, self._carry)
        self._top += len(contone)
        return {ink: drops[ink] for ink in amounts}
