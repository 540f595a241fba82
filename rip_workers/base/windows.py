"""Regroups a stream of rows, for stages that need spans of rows other than the bands they are given."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the drivers import this with every ticket
    from numpy import ndarray


def spans(height: int, rows: int, *, halo: int = 0) -> Iterator[range]:
    """Yields spans of `rows` rows that cover a page, each grown by `halo` rows and clipped to the page."""
    return (range(max(top - halo, 0), min(top + rows + halo, height)) for top in range(0, height, rows))


class Windows:
    """Takes rows from the top down, and gives each wanted span once it is whole. Spans ascend and may overlap."""

    def __init__(self, wanted: Iterable[range]) -> None:
        self._wanted = iter(wanted)
        self._next = next(self._wanted, None)
        self._held: deque[tuple[int, ndarray]] = deque()
        self._seen = 0

    def push(self, rows: "ndarray") -> list["ndarray"]:
        """Takes the next rows, and returns the wanted spans that they complete."""
        import numpy as np

        self._held.append((self._seen, rows))
        self._seen += len(rows)
        whole = []
        while (span := self._next) is not None and span.stop <= self._seen:
            pieces = [held[max(span.start - top, 0) : span.stop - top] for top, held in self._held if top < span.stop]
            pieces = [piece for piece in pieces if len(piece)]
            whole.append(pieces[0] if len(pieces) == 1 else np.concatenate(pieces))
            self._next = next(self._wanted, None)
        needed_from = self._seen if self._next is None else self._next.start
        while self._held and self._held[0][0] + len(self._held[0][1]) <= needed_from:
            self._held.popleft()
        return whole
