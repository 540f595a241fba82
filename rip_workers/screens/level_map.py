"""Maps an ink's uneven drop sizes onto the even levels that the screens work in, and back to stored values."""

import functools

import numpy as np

from rip_workers.base.packing import byte_values, pack
from rip_workers.color.lookup import SOLID, look_up
from rip_workers.kernels.sizes import Array
from rip_workers.screens.base import Levels
from rip_workers.ticket.drops import Drops


class LevelMap:
    """Maps one ink's drop sizes to evenly spaced `levels`. Amounts are planes of shape (rows, width, 1)."""

    def __init__(self, drops: Drops, bits: int) -> None:
        self.drops = drops
        self.levels = Levels(len(drops.densities) - 1, bits)
        self.is_even = bool(np.allclose(drops.densities, np.linspace(0, 1, self.levels.steps + 1), rtol=0, atol=1e-9))

    def positions(self, amounts: Array) -> Array:
        """Remaps amounts to even levels: an amount halfway between two drops lands halfway between their levels."""
        return amounts if self.is_even else look_up(amounts, 0, self._positions)

    def coverages(self, amounts: Array) -> Array:
        """Maps each amount to the share of dots that get a drop of any size, as an amount for an on-off screen."""
        return look_up(amounts, 0, self._ranges[0])

    def sizes(self, amounts: Array) -> Array:
        """Maps each amount to the mean size of the drops that print, as an amount for a screen with even levels."""
        return look_up(amounts, 0, self._ranges[1])

    def stored(self, plate: Array) -> Array:
        """Replaces each level of a packed plate by the value that the machine expects for that drop."""
        values, bits = self.drops.values, self.levels.bits
        if values == tuple(range(len(values))):
            return plate
        return look_up_bytes(plate, np.array(values, np.uint8).take(byte_values(bits), mode="clip"), bits)

    def largest(self, plate: Array) -> Array:
        """Returns a packed mask, with all bits set at the dots of `plate` that have the largest drop."""
        bits = self.levels.bits
        return look_up_bytes(plate, (byte_values(bits) == self.levels.steps) * np.uint8(2**bits - 1), bits)

    def by_stored_value(self, per_drop: tuple[float, ...]) -> Array:
        """Reorders a figure per drop size into one per stored value. Values that are never written are interpolated."""
        order = np.argsort(self.drops.values)
        return np.interp(np.arange(2**self.levels.bits), np.take(self.drops.values, order), np.take(per_drop, order))

    @functools.cached_property
    def _positions(self) -> Array:
        return _even_amounts(_fractional_steps(self.drops.densities), self.levels)

    @functools.cached_property
    def _ranges(self) -> tuple[Array, Array]:
        """The tables for `coverages` and `sizes`."""
        # At the top of its range a size prints alone, on the share of dots that gives that tone. Between two tops, one
        # size fades out as the next fades in, so the density stays equal to the tone.
        filled = np.append(0, np.divide(self.drops.tops[1:], self.drops.densities[1:]))
        steps = _fractional_steps(self.drops.tops)
        smaller = np.minimum(steps.astype(int), self.levels.steps - 1)
        larger_share = (steps - smaller) * filled[smaller + 1]
        coverage = (1 - steps + smaller) * filled[smaller] + larger_share
        size = smaller + np.divide(larger_share, coverage, out=np.ones_like(coverage), where=coverage > 0)
        return _even_amounts(coverage, Levels(1, self.levels.bits)), _even_amounts(size, self.levels)


level_map_for = functools.lru_cache(maxsize=64)(LevelMap)


def look_up_bytes(plate: Array, dots: Array, bits: int) -> Array:
    """Replaces each byte b of a packed plate by the dots in `dots[b]`, packed."""
    return look_up(plate[:, :, None], 0, pack(dots, bits).ravel())[:, :, 0]


def _fractional_steps(tones: tuple[float, ...]) -> Array:
    """Returns, for every amount, its place among these rising tones: 1.5 is halfway from `tones[1]` to `tones[2]`."""
    return np.interp(np.arange(SOLID + 1) / SOLID, tones, np.arange(len(tones)))


def _even_amounts(steps: Array, levels: Levels) -> Array:
    """Returns the least amounts that the kernels place at these steps: `amount * scale >> 16` undone, rounding up."""
    positions = np.rint(steps * 2**levels.fraction_bits).astype(np.int64)
    return (-(-positions * 65536 // levels.scale)).astype(np.uint16)
