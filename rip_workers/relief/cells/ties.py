"""Choosing among stacks that hold the same layers in another order, where the palette cannot tell them apart."""

import numpy as np

from rip_workers.relief.colour.palette import Palette

_PASSES = 3


def align_ties(cells: np.ndarray, palette: Palette) -> np.ndarray:
    """Swaps each stack for the equally good one that shares most layers with its neighbours.

    A layer that continues across a border needs no wall there, which saves triangles and the printer's travel.
    """
    traits = np.column_stack([palette.colours, palette.heights, palette.changes])
    group = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    count = len(group)
    if group.max() == count - 1:
        return cells
    pairs = []
    for first, second in ((cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])):
        differs = first != second
        first, second = first[differs].astype(np.int64), second[differs].astype(np.int64)
        pairs += [first * count + second, second * count + first]
    borders, lengths = np.unique(np.concatenate(pairs), return_counts=True)
    own, other = np.divmod(borders, count)
    spans = np.searchsorted(own, np.arange(count + 1))
    perimeters = np.bincount(own, lengths, count)
    busiest = np.argsort(-perimeters, kind="stable")[: np.count_nonzero(perimeters)]
    swaps = np.arange(count, dtype=np.int32)
    settled = np.zeros(count, bool)
    for stack in np.tile(busiest, _PASSES):
        span = slice(spans[stack], spans[stack + 1])
        choices = np.flatnonzero(group == group[stack])
        walls = (palette.stacks[choices, None] != palette.stacks[swaps[other[span]]]).sum(axis=2)
        swaps[stack] = choices[(walls @ (lengths[span] * settled[other[span]])).argmin()]
        settled[stack] = True
    return swaps[cells]
