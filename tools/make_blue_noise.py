"""Make the blue-noise mask by void and cluster: python tools/make_blue_noise.py

Dots are ranked by taking the tightest cluster out of a relaxed half-tone, and by filling its largest void. The filter
that measures tightness widens as the dots thin out, which keeps the palest and darkest tints evenly spaced too.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from rip_workers.kernels.sizes import MASK_SIDE, Array
from rip_workers.screens.matrices import BLUE_NOISE_FILE

CELLS = MASK_SIDE**2
START_SHARE = 0.06


class Field:
    """A pattern of dots on a torus, and how crowded each cell is."""

    def __init__(self, dots: Array) -> None:
        self.dots = dots.copy()
        self.refilter()

    def refilter(self) -> None:
        rarer = max(min(self.dots.mean(), 1 - self.dots.mean()), 16 / CELLS)
        sigma = max(1.35, 0.5 / np.sqrt(rarer))
        reach = min(int(5 * sigma), MASK_SIDE // 2 - 1)
        self._span = np.arange(-reach, reach + 1)
        bell = np.exp(-(self._span**2) / (2 * sigma**2))
        self._bump = np.outer(bell, bell) / bell.sum() ** 2
        # A dot scores 2 more than any gap, so one argmax finds a cluster and one argmin a void.
        self._crowding = gaussian_filter(self.dots.astype(float), sigma, mode="wrap", radius=reach) + 2 * self.dots

    def flip(self, cell: int) -> int:
        y, x = divmod(cell, MASK_SIDE)
        sign = -1 if self.dots[y, x] else 1
        self.dots[y, x] ^= True
        self._crowding[np.ix_((y + self._span) % MASK_SIDE, (x + self._span) % MASK_SIDE)] += sign * self._bump
        self._crowding[y, x] += 2 * sign
        return cell

    def remove_cluster(self) -> int:
        return self.flip(int(self._crowding.argmax()))

    def fill_void(self) -> int:
        return self.flip(int(self._crowding.argmin()))


def ranks() -> Array:
    start = Field(np.random.default_rng(1).random((MASK_SIDE, MASK_SIDE)) < START_SHARE)
    while start.remove_cluster() != start.fill_void():
        pass
    count = int(start.dots.sum())
    order = np.empty(CELLS, np.uint16)
    for step, span in ((Field.remove_cluster, range(count - 1, -1, -1)), (Field.fill_void, range(count, CELLS))):
        field = Field(start.dots)
        for rank in span:
            if rank % 32 == 0 and min(rank, CELLS - rank) < CELLS // 6:
                field.refilter()
            order[step(field)] = rank
    return order.reshape(MASK_SIDE, MASK_SIDE)


if __name__ == "__main__":
    np.save(BLUE_NOISE_FILE, ranks())
