"""The interface of a screen, and the types of its arguments."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rip_workers.kernels.sizes import LEVEL, Array


class Ink(NamedTuple):
    """The settings that make one plate's pattern differ from the others'."""

    name: str = "K"
    key: int = 0  # picks the noise
    offset: tuple[int, int] = (0, 0)  # where in a matrix the page's first pixel falls, across and down
    blue_noise_span: int = 0  # on a classic filter's threshold; it keeps the dots of equal inks apart
    mirrored: bool = False  # whether to flip the 3x3 magic square, whose offsets can keep only three inks apart
    spot: int = 0  # its place among the spots


class Levels(NamedTuple):
    """Evenly spaced levels from 0 to `steps`, stored in `bits` each."""

    steps: int
    bits: int

    @property
    def fraction_bits(self) -> int:
        """The bits of a 16-bit position that are left for the part of a step."""
        return 12 if self.steps < 16 else 8

    @property
    def scale(self) -> int:
        """The factor that makes `amount * scale >> 16` a position among the levels.

        A solid is 65535 and not 65536. The added 1 makes up for that, so an amount that is a level lands exactly on it.
        """
        return (self.steps << self.fraction_bits) + 1


class Screen(Protocol):
    """Turns bands of amounts into packed levels. It keeps no state: a band hands on only its `errors`."""

    def error_shape(self, width: int) -> tuple[int, int]:
        """Returns the rows and columns of error that one ink hands to the next band; no rows if there is none."""

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        """Returns packed rows for each ink, from samples of shape (rows, width, inks). Updates `errors` in place."""


def noise_span(percent: float) -> int:
    """Converts a percentage of the step between two levels to the units of thresholds."""
    return round(percent * LEVEL / 100)
