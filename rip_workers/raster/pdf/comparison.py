"""Compares a page's ink with a second renderer's small picture of it, cell by cell.

Only gross faults count, since the two differ in every detail: Ghostscript inks each dot that a shape touches, PDFium
makes a hairline a whole pixel wide, and each has its own fonts and its own idea of CMYK.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rip_workers.base.colours import GREY_WEIGHTS, Rgb
from rip_workers.color.morphology import greatest
from rip_workers.color.swatches import PROCESS_COLOURS
from rip_workers.raster.page import Page

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 6, 16  # of each cell, for its mean
_LUMA = np.array(GREY_WEIGHTS, np.float32)
_LUMA_OF_BGRX = np.array([*_LUMA[::-1], 0], np.float32)
# Darkness runs from 0 to 1.
_MARKED = 0.04  # a cell this dark must not be bare paper for the other renderer
_GROSS = 0.4  # a difference in tone
_EDGE_GAIN = 14  # divided by the dpi: how much darker small type may be, since each dot that it touches is inked
_LEAST_CELLS = 3


class Cells:
    """Takes a page's bands, and keeps for each cell its mean ink and whether it has any."""

    def __init__(self, page: Page, shape: tuple[int, int]) -> None:
        self._colours: Sequence[Rgb] = [
            PROCESS_COLOURS.get(ink) or page.spot_colours.get(ink, (255,) * 3) for ink in page.channels
        ]
        self._ys = np.arange(shape[0] + 1) * page.height // shape[0]
        self._xs = np.arange(shape[1] + 1) * page.width // shape[1]
        self._top = 0
        self._inked = np.zeros(shape, bool)
        self._sums = np.zeros((*shape, len(page.channels)), np.uint32)
        self._rows, self._columns = _samples(self._ys, _SAMPLED_ROWS), _samples(self._xs, _SAMPLED_COLUMNS)

    def add(self, band: np.ndarray) -> None:
        top, depth = self._top, band.shape[2]
        self._top += len(band)
        first, last = np.searchsorted(self._ys, (top, self._top - 1), "right") - 1
        rows = band.reshape(len(band), -1)
        edges = (self._ys[first : last + 2] - top).clip(0, len(band)).tolist()
        most = np.stack([rows[upper:lower].max(axis=0) for upper, lower in pairwise(edges)])
        self._inked[first : last + 1] |= np.maximum.reduceat(most, self._xs[:-1] * depth, axis=1) > 0
        samples = self._rows[first : last + 1] - top
        taken = band[samples.clip(0, len(band) - 1)].take(self._columns.T, axis=2)
        taken[(samples < 0) | (samples >= len(band))] = 0
        self._sums[first : last + 1] += taken.sum(axis=(1, 2), dtype=np.uint16)

    def differences(
        self, pixels: bytes, ignored: Sequence[tuple[int, int, int, int]], *, side: int, dpi: float, darker: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the cells that have grossly less ink than in PDFium's `pixels`, and those with grossly more.

        A cell is `side` pixels each way. Boxes of pixels may be `ignored`. With `darker`, more ink is no fault.
        """
        rows, columns = self._inked.shape
        by_rows = np.frombuffer(pixels, np.uint8).reshape(rows, side, -1).sum(axis=1, dtype=np.uint16)
        theirs = 1 - by_rows.reshape(rows, columns, -1) @ np.tile(_LUMA_OF_BGRX, side) / (255 * side * side)
        amounts = self._sums / np.float32(255 * _SAMPLED_ROWS * _SAMPLED_COLUMNS)
        ours = 1 - (1 - amounts[..., None] * (1 - np.array(self._colours) / 255)).prod(axis=2) @ _LUMA
        excess, edge_gain = _smoothed(ours - theirs), _EDGE_GAIN / dpi
        thin_line = 1 / min(self._ys[1], self._xs[1])  # in an image, one that is under a dot wide may fall between dots
        less = ((theirs > max(_MARKED, thin_line)) & ~greatest(self._inked, 1, 1)) | (excess < -_GROSS)
        more = ((ours > _MARKED + edge_gain) & ~greatest(theirs > 0.002, 1, 1)) | (excess > _GROSS + edge_gain)
        for left, top, right, bottom in ignored:
            place = np.s_[
                max(top // side - 1, 0) : max(bottom // side + 2, 0),
                max(left // side - 1, 0) : max(right // side + 2, 0),
            ]
            less[place] = more[place] = False
        return less & (less.sum() >= _LEAST_CELLS), more & (more.sum() >= _LEAST_CELLS and not darker)


def _samples(edges: np.ndarray, count: int) -> np.ndarray:
    """Returns `count` sample positions between each two edges. Golden-ratio steps avoid aliasing with any pattern."""
    places = np.arange((len(edges) - 1) * count).reshape(-1, count) * 0.618034 % 1 + np.arange(count)
    return edges[:-1, None] + (places / count * np.diff(edges)[:, None]).astype(int)


def _smoothed(values: np.ndarray) -> np.ndarray:
    padded, (rows, columns) = np.pad(values, 1, "edge"), values.shape
    return np.mean([padded[y : y + rows, x : x + columns] for y in range(3) for x in range(3)], axis=0)
