"""Floyd-Steinberg over stacks, in bands that hand on their error."""

import numpy as np

from rip_workers.kernels.jit import kernel
from rip_workers.relief.cells.nearest import OPAQUE, candidates, coordinates
from rip_workers.relief.colour.palette import EMPTY, Palette

_BAND_CELLS = 2**18


def dither_cells(rgba: np.ndarray, palette: Palette, space: str, band_rows: int | None = None) -> np.ndarray:
    """Returns a stack for each pixel, chosen by error diffusion. The result is the same for any `band_rows`."""
    stacks, points = candidates(palette, space)
    ranks = points[:, 0].argsort(kind="stable")
    points = points[ranks].astype(np.int64)
    stacks = np.append(stacks[ranks], EMPTY).astype(np.int32)
    rows = band_rows or max(1, _BAND_CELLS // rgba.shape[1])
    carry = np.zeros((rgba.shape[1] + 2, 3), np.int64)
    low, high = points.min(axis=0), points.max(axis=0)
    bands = []
    for top in range(0, len(rgba), rows):
        band = rgba[top : top + rows]
        wanted = coordinates(band[..., :3], space).clip(low, high).astype(np.int64)
        bands.append(stacks[_diffuse(wanted, band[..., 3] >= OPAQUE, points, ranks, (high - low) // 2, carry)])
    return np.concatenate(bands)


@kernel
def _nearest(colour: np.ndarray, points: np.ndarray, ranks: np.ndarray, guess: int) -> int:
    """Returns the index of the point nearest to `colour`, searching outward from `guess`.

    The lower rank wins a tie. `points` are sorted on their first axis, so the search ends where that axis alone is too
    far.
    """
    best, least = guess, 2**62
    for direction in (1, -1):
        index = guess
        while 0 <= index < len(points):
            gap = points[index, 0] - colour[0]
            if gap * direction > 0 and gap * gap > least:
                break
            distance = gap * gap + (points[index, 1] - colour[1]) ** 2 + (points[index, 2] - colour[2]) ** 2
            if distance < least or (distance == least and ranks[index] < ranks[best]):
                best, least = index, distance
            index += direction
    return best


@kernel
def _diffuse(
    wanted: np.ndarray, opaque: np.ndarray, points: np.ndarray, ranks: np.ndarray, bound: np.ndarray, carry: np.ndarray
) -> np.ndarray:
    """Dithers one band, and returns each cell's index in `points`, or -1 where it is not opaque.

    `carry` is the error for the next row in sixteenths, and is updated. The error is bounded, or a colour out of the
    palette's reach would pile it up and smear it over what follows.
    """
    chosen = np.full(opaque.shape, -1, np.int32)
    colour = np.empty(3, np.int64)
    best = 0
    for y in range(opaque.shape[0]):
        owed = carry.copy()
        carry[:] = 0
        for x in range(opaque.shape[1]):
            if not opaque[y, x]:
                continue
            for axis in range(3):
                colour[axis] = wanted[y, x, axis] + ((owed[x + 1, axis] + 8) >> 4)
            best = _nearest(colour, points, ranks, best)
            chosen[y, x] = best
            for axis in range(3):
                error = min(max(colour[axis] - points[best, axis], -bound[axis]), bound[axis])
                owed[x + 2, axis] += 7 * error
                carry[x, axis] += 3 * error
                carry[x + 1, axis] += 5 * error
                carry[x + 2, axis] += error
    return chosen
