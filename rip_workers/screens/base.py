"""What every screen is given, and what it gives back."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rip_workers.kernels.sizes import LEVEL, Array


class Ink(NamedTuple):
    """What sets one plate's pattern apart from the others'."""

    name: str = "K"
    key: int = 0  # picks the noise
    offset: tuple[int, int] = (0, 0)  # where in a matrix the page's first pixel falls, across and down
    parting: int = 0  # the span of the blue noise on a plain filter's threshold, which has no matrix to offset
    mirrored: bool = False  # the 3x3 magic square is alike along its diagonals, so offsets part only three inks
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
        """`amount * scale >> 16` is a position among the levels, exact wherever the amount is a level."""
        return (self.steps << self.fraction_bits) + 1


class Screen(Protocol):
    def error_shape(self, width: int) -> tuple[int, int]:
        """The rows and columns of error that one ink hands to the next band; no rows if there is none."""

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        """Packed rows for each ink, from samples of shape (rows, width, inks). `errors` is updated in place."""


def noise_span(percent: float) -> int:
    return round(percent * LEVEL / 100)
