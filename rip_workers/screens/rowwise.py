"""Matrix screens, and diffusion in serpentine order or with random weights: the caller's side of the row kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rip_workers.base.packing import row_bytes
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import LANES, LEVEL, REACH, SERIAL_REACH, Array
from rip_workers.screens.base import Ink, Levels, noise_span
from rip_workers.screens.filters import ErrorFilter
from rip_workers.screens.matrices import Matrix

_RING = REACH + 1


@dataclass(frozen=True)
class RowScreen:
    """`filters` has one filter for each equal span of tones, palest first; a matrix screen has none."""

    matrix: Callable[[Ink], Matrix]
    noise: float = 0
    filters: Sequence[ErrorFilter] = ()
    strength: Callable[[Ink], int] = lambda _ink: LEVEL  # the span of the matrix's thresholds
    serpentine: bool = False
    random_weights: float = 0

    def error_shape(self, width: int) -> tuple[int, int]:
        return self.filters[0].depth if self.filters else 0, width

    def screen(self, samples: Array, inks: Sequence[Ink], levels: Levels, top: int, errors: Array) -> Array:
        height, width, count = samples.shape
        plates = np.empty((count, height, row_bytes(width, levels.bits)), np.uint8)
        pitch = (width // LANES + 2) * LANES
        taps = self._taps(width + 2 * SERIAL_REACH)
        on_page = np.s_[SERIAL_REACH : SERIAL_REACH + width]
        ring_rows = np.arange(top, top + errors.shape[1])
        for channel, ink in enumerate(inks):
            ring = np.zeros((_RING, width + 2 * SERIAL_REACH), np.int32)
            ring[ring_rows % _RING, on_page] = errors[channel]
            work = np.zeros((4, pitch), np.uint16)
            work[-1] = np.arange(pitch)
            Native("rows.row_screen", taps.shape[2])(
                np.ascontiguousarray(samples[:, :, channel]).view(np.uint8),
                plates[channel],
                *self.matrix(ink),
                taps,
                ring,
                work.view(np.int16),
                np.zeros(2 * pitch, np.uint8),
                np.zeros(pitch, np.uint8),
                width,
                top,
                levels.bits,
                levels.scale,
                levels.fraction_bits,
                *ink.offset,
                self.strength(ink),
                ink.key,
                noise_span(self.noise),
                self.filters[0].lost if self.filters else 0,
                round(self.random_weights * 65536 / 100),
                self.serpentine,
            )
            errors[channel] = ring[(ring_rows + height) % _RING, on_page]
        return plates

    def _taps(self, pitch: int) -> Array:
        """Offsets into the ring of error rows, which repeat after 6 rows: 3 for the ring, times 2 for the direction."""
        shares = np.array([each.shares for each in self.filters], np.int64).reshape(len(self.filters) or 1, -1, 3)
        right, down, weight = np.moveaxis(shares, 2, 0)
        y = np.arange(2 * _RING)[:, None, None]
        direction = 1 - 2 * (y & self.serpentine)
        offsets = (y + down) % _RING * pitch + SERIAL_REACH + direction * right
        return np.stack(np.broadcast_arrays(offsets, weight), axis=-1)
