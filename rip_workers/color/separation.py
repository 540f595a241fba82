"""From the rasterizer's channels to an amount for every plate.

In order: gamma, black generation, light inks, density, the calibration curve, the limit of each ink, the total limit.
"""

from collections.abc import Mapping

import numpy as np

from rip_workers.color import mixing
from rip_workers.color.lookup import SOLID, look_up, tone_table
from rip_workers.screens.layout import Array
from rip_workers.ticket.inkset import LIGHT_OF
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.sections.inks import INK_DARKNESS

_MIXED_PIXELS = 2**15  # mixing makes many passes, so it takes pieces that stay in the CPU's cache


class Separation:
    def __init__(
        self, ticket: Ticket, channels: tuple[str, ...], curves: Mapping[str, Array], *, prescreened: bool = False
    ) -> None:
        self.plates = (*ticket.inks.process, *channels[4:])
        if prescreened:
            ticket, curves = Ticket(inks=ticket.inks), {}
        self._ticket, self._channels = ticket, channels
        self._pairs = {
            full: (light, ticket.light_ratio_of(full)) for full, light in LIGHT_OF.items() if light in self.plates
        }
        self._mixes = self.plates != channels or ticket.generates_black
        limit = (ticket.total_ink_limit or np.inf) / 100
        self._total_limit = limit if limit < len(self.plates) else None
        self._tables = {plate: self._table(plate, curves.get(plate, curves.get("*"))) for plate in self.plates}
        untouched = all(table is None for table in self._tables.values())
        self.changes_nothing = untouched and not self._mixes and self._total_limit is None

    def planes(self, contone: Array) -> list[Array]:
        """16-bit amounts of shape (rows, width, 1), in the order of `plates`."""
        if not self._mixes and self._total_limit is None:
            return list(self._toned(contone).values())
        pixels = contone.reshape(1, -1, contone.shape[2])
        planes = np.empty((len(self.plates), 1, pixels.shape[1], 1), np.uint16)
        for start in range(0, pixels.shape[1], _MIXED_PIXELS):
            piece = pixels[:, start : start + _MIXED_PIXELS]
            amounts = self._mixed(piece) if self._mixes else self._toned(piece)
            if self._total_limit is not None:
                mixing.limit_total(amounts, int(self._total_limit * SOLID))
            for plane, plate in zip(planes, self.plates, strict=True):
                plane[:, start : start + _MIXED_PIXELS] = amounts[plate]
        return list(planes.reshape(len(planes), *contone.shape[:2], 1))

    def _table(self, plate: str, curve: Array | None) -> Array | None:
        """The steps that touch this plate alone, or None if they change nothing."""
        gamma = 1 if self._mixes else self._ticket.gamma
        density, limit = self._ticket.density.number(plate, 100), self._ticket.ink_limit.number(plate, 100)
        if (gamma, density, limit) == (1, 100, 100) and curve is None:
            return None
        table = tone_table(gamma, density / 100)
        table = np.minimum(table if curve is None else curve.take(table), int(limit * SOLID / 100))
        table[0] = 0  # bare paper stays bare, whatever a measured curve says
        return table

    def _toned(self, contone: Array) -> mixing.Amounts:
        tables = [tone_table() if table is None else table for table in self._tables.values()]
        return {plate: look_up(contone, channel, tables[channel]) for channel, plate in enumerate(self.plates)}

    def _mixed(self, contone: Array) -> mixing.Amounts:
        ticket, table = self._ticket, tone_table(self._ticket.gamma)
        amounts = {
            name: look_up(contone, index, table) / np.float32(SOLID) for index, name in enumerate(self._channels)
        }
        if "C" not in self.plates:
            mixing.fold_into_black(amounts)
        elif ticket.generates_black:
            levels = {ink: ticket.black_levels.number(ink, 1) for ink in mixing.COLOURS}
            mixing.generate_black(amounts, ticket.black_range if "K" in self.plates else None, levels)
        if self._pairs:
            self._add_light_inks(amounts)
        planes = {}
        for plate, finish in self._tables.items():
            plane = (np.clip(amounts[plate], 0, 1) * SOLID + 0.5).astype(np.uint16)
            planes[plate] = plane if finish is None else look_up(plane, 0, finish)
        return planes

    def _add_light_inks(self, amounts: mixing.Amounts) -> None:
        ticket = self._ticket
        weights = {ink: ticket.ink_darkness.number(ink, usual) for ink, usual in INK_DARKNESS.items()}
        paleness = 1 - mixing.darkness(amounts, weights)
        for full, (light, ratio) in self._pairs.items():
            peak = paleness * (ticket.ink_limit.number(light, 100) / 100)
            amounts[full], amounts[light] = mixing.split_light(amounts[full], ratio, peak)
        if self._total_limit is not None:
            mixing.trade_light_for_full(amounts, self._pairs, self._total_limit)
