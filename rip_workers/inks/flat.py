"""Separation as flat areas: each of the artwork's plain colours goes to one solid ink, or to none."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.lab import Floats, delta_e, is_white, lab_of_srgb
from rip_workers.base.windows import Windows, spans
from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.model import WHITE
from rip_workers.kernels import flat_areas
from rip_workers.kernels.sizes import CORE_REACH, LONGEST_STEP, MOST_PLAIN_COLOURS, Array

BARE, CLEAR = -1, -2  # paint that gets no ink, and no paint at all
_STANDS_FOR_WHITE = 15  # delta E
_SAME_LEVELS = 20
_GUESS_COST = 8
_WINDOW_PIXELS = 1 << 21


def assigned(colours: Sequence[Rgb], medium: OnMedium, knockout: tuple[Rgb, float] | None) -> tuple[list[int], Floats]:
    """Returns the place of each colour's ink, or BARE or CLEAR, and the delta E by which it will then be off."""
    wanted, places, errors = lab_of_srgb(np.reshape(colours, (-1, 3))), [], []
    ground = medium.model.ground_lab if medium.has_ground else WHITE
    for colour in wanted:
        differences = delta_e(np.vstack([*(ink.lab for ink in medium.inks), ground]), colour)
        best = int(differences.argmin())
        # A white ground must not turn into the palest ink, where the garment is dark.
        is_bare = best == len(medium.inks) or (is_white(colour) and differences[best] > _STANDS_FOR_WHITE)
        is_clear = knockout and np.linalg.norm(colour - lab_of_srgb(knockout[0])) <= knockout[1]
        places.append(CLEAR if is_clear else BARE if is_bare else best)
        errors.append(0 if is_clear else differences[-1 if is_bare else best])
    return places, np.array(errors)


class FlatAreas:
    """Turns RGBA into the share of each pixel that each ink has. Enlarge those, and then `make_solid`."""

    def __init__(self, palette: Sequence[Rgb], medium: OnMedium, knockout: tuple[Rgb, float] | None) -> None:
        colours = list(palette)
        # Details that were too small to be found are likeliest to have one of these.
        for guess in (*medium.colours.values(), (255, 255, 255), (0, 0, 0)):
            if all(np.abs(np.subtract(guess, colour)).max() > _SAME_LEVELS for colour in colours):
                colours.append(guess)
        del colours[MOST_PLAIN_COLOURS - 1 :]
        self._palette = np.array([*((*colour, 255) for colour in colours), (0, 0, 0, 0)], np.uint8)
        self._costs = np.array([*(_GUESS_COST * (at >= len(palette)) for at in range(len(colours))), 0], np.float32)
        self._places = np.full(256, CLEAR, np.int8)
        self._places[: len(colours)] = assigned(colours, medium, knockout)[0]

    def shares(
        self, chunks: Iterable[Array], size: tuple[int, int], depth: int, *, is_enlarged: bool, is_drawn: bool = False
    ) -> Iterator[Array]:
        """Yields `depth` channels: the inks, and then blank ones. `is_drawn` says that edges are not anti-aliased."""
        return self._covered(chunks, size, self._places.clip(BARE), depth, is_enlarged, is_drawn)

    def opacity(self, chunks: Iterable[Array], size: tuple[int, int], *, is_enlarged: bool) -> Iterator[Array]:
        """Yields the share that is painted, whose edge is then just that of the inks."""
        return self._covered(chunks, size, -(self._places == CLEAR).view(np.int8), 1, is_enlarged, False)

    def _covered(
        self, chunks: Iterable[Array], size: tuple[int, int], channels: Array, depth: int, smooths: bool, is_drawn: bool
    ) -> Iterator[Array]:
        (width, height), halo = size, CORE_REACH + 1 + LONGEST_STEP * smooths
        rows = max(_WINDOW_PIXELS // width, 4 * halo)
        windows = Windows(spans(height, rows, halo=halo))
        for index, window in enumerate(window for chunk in chunks for window in windows.push(chunk)):
            mixes = flat_areas.mixes_of(np.ascontiguousarray(window), self._palette, self._costs, trusts_exact=is_drawn)
            if smooths:
                flat_areas.smooth_steps(mixes)
            covered = flat_areas.coverage(mixes, channels, depth)
            yield (flat_areas.softened(covered) if smooths else covered)[halo * bool(index) :][:rows]
