"""Converts the rasterizer's channels to an amount for every plate.

In order: gamma, black generation, light inks, density, the calibration curve, the limit of each ink, the total limit,
and the amount that makes a solid.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import is_white, lab_of_srgb
from rip_workers.color.lookup import SOLID, look_up, tone_table
from rip_workers.fields.inkset import LIGHT_OF, PROCESS_PLATES, InkSet
from rip_workers.kernels import mixing
from rip_workers.kernels.sizes import MIX_PITCH, Array
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.perink import PerInk
from rip_workers.ticket.sections.inks import INK_DARKNESS, LIGHT_RATIO

_NONE = PerInk()
_NO_BLACK = (2.0, 3.0)  # a black range that no grey reaches


@dataclass(frozen=True)
class InkMix:
    """How the channels become plates. The defaults adjust nothing."""

    inks: InkSet
    gamma: float = 1
    density: PerInk = _NONE
    ink_limit: PerInk = _NONE
    total_ink_limit: float | None = None
    black_range: tuple[float, float] | None = None  # with black generation
    black_levels: PerInk = _NONE
    light_ratios: tuple[float, ...] = (LIGHT_RATIO,) * 3
    ink_darkness: PerInk = _NONE
    ink_amount: PerInk = _NONE
    uncounted: tuple[str, ...] = ()  # among a job's own inks: those that the total limit neither counts nor cuts

    @classmethod
    def of(cls, ticket: Ticket, colours: Mapping[str, Rgb] = {}) -> "InkMix":
        """`colours` are those of the spots. White must not be cut where there is much colour, as that follows it."""
        whites = (ink for ink, colour in colours.items() if ticket.inks.is_own and is_white(lab_of_srgb(colour)))
        return cls(
            ticket.inks,
            ticket.gamma,
            ticket.density,
            ticket.ink_limit,
            ticket.total_ink_limit,
            ticket.black_range if ticket.generates_black else None,
            ticket.black_levels,
            tuple(map(ticket.light_ratio_of, LIGHT_OF)),
            ticket.ink_darkness,
            ticket.ink_amount,
            (*filter(ticket.coat_named, ticket.inks.spots), *whites),
        )

    @property
    def generates_black(self) -> bool:
        """Whether greys are rebuilt. Without a black plate they always are."""
        return not self.inks.is_own and (self.black_range is not None or "K" not in self.inks.process)


class Separation:
    """Turns bands with these `channels` into amounts for `plates`."""

    def __init__(self, mix: InkMix, channels: tuple[str, ...], curves: Mapping[str, Array]) -> None:
        self.plates = channels if mix.inks.is_own else (*mix.inks.process, *channels[4:])
        self._ink_mix, self._channels = mix, channels
        limit = (mix.total_ink_limit or np.inf) / 100
        self._total_limit = int(limit * SOLID) if limit < len(self.plates) else None
        self._mixes = self.plates != channels or mix.generates_black or self._total_limit is not None
        self._shares = {plate: mix.ink_amount.number(plate, 100) / 100 for plate in self.plates}
        self._tables = {plate: self._table(plate, curves.get(plate, curves.get("*"))) for plate in self.plates}
        self.changes_nothing = not self._mixes and all(table is None for table in self._tables.values())

    def curves(self) -> list[Array] | None:
        """Returns each plate's amount for each 8-bit sample, or None if a plate depends on other channels too."""
        return (
            None
            if self._mixes
            else self.planes(np.arange(256, dtype=np.uint8).repeat(len(self.plates)).reshape(1, 256, -1))
        )

    def planes(self, contone: Array) -> list[Array]:
        """Returns 16-bit amounts of shape (rows, width, 1), in the order of `plates`."""
        if not self._mixes:
            tables = [tone_table() if table is None else table for table in self._tables.values()]
            return [look_up(contone, channel, table) for channel, table in enumerate(tables)]
        if self._ink_mix.inks.is_own:
            return self._within_total(contone)
        pixels = contone.reshape(1, -1, contone.shape[2])
        names = (*PROCESS_PLATES, *self._channels[4:])
        work = np.empty((len(names), MIX_PITCH), np.uint16)
        planes = np.empty((len(self.plates), pixels.shape[1]), np.uint16)
        for start in range(0, pixels.shape[1], MIX_PITCH):
            piece = pixels[:, start : start + MIX_PITCH]
            rows = dict(zip(names, work[:, : piece.shape[1]], strict=True))
            self._mix(piece, work, rows)
            for plane, plate in zip(planes, self.plates, strict=True):
                plane[start : start + MIX_PITCH] = rows[plate]
        return list(planes.reshape(len(planes), *contone.shape[:2], 1))

    def _within_total(self, contone: Array) -> list[Array]:
        """Does the work of `planes` for a job's own inks, among which no ink is black."""
        assert self._total_limit is not None
        tables = [tone_table() if table is None else table for table in self._tables.values()]
        planes = [look_up(contone, channel, table) for channel, table in enumerate(tables)]
        pairs = zip(self.plates, planes, strict=True)
        counted = [plane.reshape(-1) for plate, plane in pairs if plate not in self._ink_mix.uncounted]
        work = np.zeros((len(PROCESS_PLATES) + len(counted), MIX_PITCH), np.uint16)
        for start in range(0, planes[0].size if counted else 0, MIX_PITCH):
            pieces = [plane[start : start + MIX_PITCH] for plane in counted]
            rows = work[len(PROCESS_PLATES) :, : len(pieces[0])]
            np.stack(pieces, out=rows)
            mixing.limit_total(work, len(pieces[0]), limit=self._total_limit)
            for piece, row in zip(pieces, rows, strict=True):
                piece[:] = row
        return [_scaled(plane, share) for plane, share in zip(planes, self._shares.values(), strict=True)]

    def _table(self, plate: str, curve: Array | None) -> Array | None:
        """Returns one table for the steps that touch this plate alone, or None if they change nothing."""
        gamma = 1 if self._mixes and not self._ink_mix.inks.is_own else self._ink_mix.gamma
        density, limit = self._ink_mix.density.number(plate, 100), self._ink_mix.ink_limit.number(plate, 100)
        share = self._shares[plate] if self._total_limit is None else 1  # or else it follows the total limit
        if (gamma, density, limit, share) == (1, 100, 100, 1) and curve is None:
            return None
        table = tone_table(gamma, density / 100)
        table = np.minimum(table if curve is None else curve.take(table), int(limit * SOLID / 100))
        table[0] = 0  # bare paper stays bare, whatever a measured curve says
        return _scaled(table, share)

    def _mix(self, pixels: Array, work: Array, rows: Mapping[str, Array]) -> None:
        """Separates the pixels into `work`. `rows` are the parts of it that they fill, by ink."""
        mix, count = self._ink_mix, pixels.shape[1]
        for name, row in rows.items():
            in_page = name in self._channels
            in_page &= bool(mix.inks.process) or name in self.plates  # inks without a plate count toward no limit
            row[:] = look_up(pixels, self._channels.index(name), tone_table(mix.gamma)).ravel() if in_page else 0
        if "C" not in self.plates:
            mixing.fold_into_black(work, count)
        elif mix.generates_black:
            black_range = mix.black_range if mix.black_range and "K" in self.plates else _NO_BLACK
            levels = [mix.black_levels.number(ink, 1) for ink in LIGHT_OF]
            mixing.generate_black(work, count, black_range=black_range, levels=levels)
        if "LC" in self.plates:
            mixing.split_light(work, count, light=self._light_inks)
            if self._total_limit is not None:
                mixing.trade_light_for_full(work, count, light=self._light_inks, limit=self._total_limit)
        for plate, table in self._tables.items():
            if table is not None:
                rows[plate][:] = look_up(rows[plate][None, :, None], 0, table).ravel()
        if self._total_limit is not None:
            mixing.limit_total(work, count, limit=self._total_limit)
            for plate, share in self._shares.items():
                rows[plate][:] = _scaled(rows[plate], share)

    @functools.cached_property
    def _light_inks(self) -> mixing.LightInks:
        mix = self._ink_mix
        darkness = [mix.ink_darkness.number(ink, INK_DARKNESS[ink]) for ink in LIGHT_OF]
        limits = [mix.ink_limit.number(light, 100) / 100 * (light in self.plates) for light in LIGHT_OF.values()]
        return mixing.LightInks(darkness, mix.light_ratios, limits)


def _scaled(amounts: Array, share: float) -> Array:
    return amounts if share == 1 else (amounts * np.uint32(round(share * 2**16)) >> 16).astype(np.uint16)
