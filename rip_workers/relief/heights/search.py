"""Searches for the filament of each layer, so that the tops of the layers come nearest to a picture's colours.

A column is one filament's index for each layer, from the bed up. The search allows one swap more at a time. It keeps
the best few columns that differ in their order of filaments, and edits each until no single edit improves it.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from rip_workers.relief.colour.filaments import Filament
from rip_workers.relief.colour.spaces import in_space
from rip_workers.relief.colour.translucence import colours_by_height

_KEPT = 6
_LENGTHS = (0, 1, 2, 4)  # layers that one edit takes out, and puts in
_LEAST_GAIN, _LEAST_SHARE = 0.2, 0.02  # by which one more swap must lower the error
_GLARING = 30  # an error of this size counts double, so that a face does not lose its eyes
_LAYER_COST = 0.01  # for each layer below the last swap, so that none is printed for nothing
_BATCH = 256


def swap_counts(columns: np.ndarray) -> np.ndarray:
    return np.count_nonzero(np.diff(columns), axis=-1)


class SwapSearch:
    """`levels` are the heights of the layers' tops, and `colours` a sample of the picture, matched in `space`."""

    def __init__(self, filaments: Sequence[Filament], levels: np.ndarray, colours: np.ndarray, space: str) -> None:
        self._filaments, self._levels, self._space = filaments, levels, space
        wanted, counts = np.unique(colours, axis=0, return_counts=True)
        self._wanted, self._shares = in_space(wanted, space), counts / counts.sum()
        self._errors: dict[bytes, float] = {}

    def errors(self, columns: np.ndarray) -> np.ndarray:
        """Returns how far, for each column, the picture's colours are from the nearest of its layers."""
        fresh = list({column.tobytes(): column for column in columns if column.tobytes() not in self._errors}.values())
        for start in range(0, len(fresh), _BATCH):
            batch = np.array(fresh[start : start + _BATCH])
            made = in_space(colours_by_height(self._filaments, batch, self._levels), self._space)
            squares = np.full((len(batch), len(self._wanted)), np.inf)
            for layer in made.transpose(1, 0, 2):
                np.minimum(squares, (layer**2).sum(axis=1, keepdims=True) - 2 * layer @ self._wanted.T, out=squares)
            squares = (squares + (self._wanted**2).sum(axis=1)).clip(0)
            waste = _LAYER_COST * np.where(np.diff(batch) != 0, np.arange(1, batch.shape[1]), 0).max(axis=1, initial=0)
            # Rounding keeps the last digits, which differ between processors, out of the choice.
            errors = ((np.sqrt(squares) + squares / _GLARING) @ self._shares + waste).round(4)
            self._errors.update(zip((column.tobytes() for column in batch), errors, strict=True))
        return np.array([self._errors[column.tobytes()] for column in columns])

    def best(self, most_swaps: int, first: int | None = None) -> np.ndarray:
        """Returns the best column that was found. `first` fixes the filament on the bed."""
        every, layers = range(len(self._filaments)), len(self._levels)
        starts = [[low] + [high] * (layers - 1) for low in (every if first is None else [first]) for high in every]
        columns = np.array(starts, np.int16)
        best = self._fittest(columns[swap_counts(columns) == 0])[0]
        for swaps in range(1, min(most_swaps, layers - 1) + 1):
            kept = [self._improved(column, swaps, first) for column in self._fittest(columns)]
            # A run that was right for fewer swaps may be wrong now, so each is dropped in turn and chosen anew.
            anew = [self._edits(column, swaps, first) for column in _without_each_run(self._fittest(np.array(kept))[0])]
            kept += [self._improved(column, swaps, first) for column in self._fittest(np.vstack([kept, *anew]))[:2]]
            fittest = self._fittest(np.array(kept))
            error, before = self.errors(np.array([fittest[0], best]))
            best = fittest[0] if before - error > max(_LEAST_GAIN, _LEAST_SHARE * before) else best
            if swaps < most_swaps:
                columns = np.vstack([self._edits(column, swaps + 1, first) for column in fittest])
        return best

    def _fittest(self, columns: np.ndarray) -> list[np.ndarray]:
        """Returns the best column of each of the best few orders of filaments, best first."""
        found: dict[tuple[int, ...], np.ndarray] = {}
        for column in columns[np.lexsort((swap_counts(columns), self.errors(columns)))]:
            found.setdefault(tuple(filament for filament, _ in itertools.groupby(column.tolist())), column)
            if len(found) == _KEPT:
                break
        return list(found.values())

    def _improved(self, column: np.ndarray, swaps: int, first: int | None) -> np.ndarray:
        while True:
            edits = np.vstack([column, self._edits(column, swaps, first)])
            best = self.errors(edits).argmin()
            if not best:
                return column
            column = edits[best]

    def _edits(self, column: np.ndarray, swaps: int, first: int | None) -> np.ndarray:
        """Returns the columns in which some layers give way to some of one filament, and those above move to fit."""
        places, every = np.arange(len(column)), np.arange(len(self._filaments), dtype=np.int16)
        runs = [(start, end - start, end - start) for start, end in _runs(column)]
        start, out, put = np.array([*itertools.product(places, _LENGTHS, _LENGTHS), *runs]).T[..., None]
        moved = column[np.where(places < start, places, places + out - put).clip(0, len(column) - 1)]
        edits = np.where((start <= places) & (places < start + put), every[:, None, None], moved)
        edits = edits.reshape(-1, len(column))
        return edits[(swap_counts(edits) <= swaps) & (first is None or edits[:, 0] == first)]


def _runs(column: np.ndarray) -> list[tuple[int, int]]:
    return list(itertools.pairwise([0, *(np.flatnonzero(np.diff(column)) + 1), len(column)]))


def _without_each_run(column: np.ndarray) -> list[np.ndarray]:
    rests = (np.delete(column, slice(*run)) for run in _runs(column))
    return [np.pad(rest, (0, len(column) - len(rest)), "edge") for rest in rests if len(rest)]
