"""Describes the print that lies outside a label, so that the finder can tell whether it belongs to the label."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from rip_workers.raster.labels.boxes import area, gaps, hull, part, profile, runs, sides
from rip_workers.raster.labels.detection import Detection
from rip_workers.raster.labels.marks import Marks, straight_lines

# In millimetres.
CLEAR_GAP = 6
_TYPE = 1.0, 6.5  # the least and the greatest height of a line of ordinary text
_SMALL_PRINT = 2.3
_PROSE_WIDTH, _RULE = 62, 40
_MOST_BLOCKS, _LEAST_BARS = 600, 14


class Neighbour(NamedTuple):
    """Blocks that lie close together."""

    box: np.ndarray
    blocks: np.ndarray
    codes: list[Detection]
    lines: int  # of text, if it has nothing else; otherwise 0
    is_prose: bool  # mostly sentences that fill their lines, as instructions do and addresses do not
    is_small_print: bool = False  # only text, of under 7 points


def neighbours(marks: Marks, blocks: np.ndarray) -> list[Neighbour]:
    """Returns the blocks in groups."""
    if not len(blocks):
        return []
    if len(blocks) > _MOST_BLOCKS:
        return [Neighbour(hull(blocks), blocks, marks.codes_in(hull(blocks)), 0, False)]
    is_near = np.array([gaps(blocks, block) < CLEAR_GAP * marks.per_mm for block in blocks])
    count, numbers = connected_components(is_near, directed=False)
    return [_described(marks, blocks[numbers == number]) for number in range(count)]


def _described(marks: Marks, blocks: np.ndarray) -> Neighbour:
    box = hull(blocks)
    codes = marks.codes_in(box)
    lines = [] if codes else _text_lines(marks, box)
    is_mostly_prose = is_prose(marks, box) or (
        len(blocks) > 1 and bool(sum(area(each) for each in blocks if is_prose(marks, each)) > area(blocks).sum() / 2)
    )
    is_small = bool(lines) and float(np.median([height for _, height in lines])) < _SMALL_PRINT
    return Neighbour(box, blocks, codes, len(lines), is_mostly_prose, is_small)


def is_prose(marks: Marks, box: np.ndarray) -> bool:
    """Whether a box holds only text, with several lines that are longer than those of an address."""
    if sides(box).max() < _PROSE_WIDTH * marks.per_mm:
        return False
    lengths = [length for length, _ in _text_lines(marks, box)]
    count = sum(length > _PROSE_WIDTH for length in lengths)
    return count >= max(2, len(lengths) / 2) or (len(lengths) == 1 and lengths[0] > 2 * _PROSE_WIDTH)


def has_rules(marks: Marks, box: np.ndarray) -> bool:
    """Whether a box has long straight lines, as a table has."""
    cells = part(marks.fine, box * marks.step)
    return any(straight_lines(cells, _RULE * marks.per_mm * marks.step, axis).any() for axis in (0, 1))


def has_bars(marks: Marks, box: np.ndarray, height: float) -> bool:
    """Whether a box has what looks like a linear barcode, with bars at least this many millimetres high."""
    cells, length = part(marks.fine, box * marks.step), height * marks.per_mm * marks.step
    if min(cells.shape) < length:
        return False
    changes = (np.diff(straight_lines(rows, length, 0), axis=1).sum(axis=1).max() for rows in (cells, cells.T))
    return any(count >= 2 * _LEAST_BARS for count in changes)


def _text_lines(marks: Marks, box: np.ndarray) -> list[tuple[float, float]]:
    """Returns each line's length and height in millimetres, upright or turned, or nothing if there is other print.

    A line's length is that of its longest part, so that two columns do not count as one long line.
    """
    cells, per_mm = part(marks.fine, box * marks.step), marks.per_mm * marks.step
    readings = []
    for rows in (cells, cells.T):
        bands = runs(profile(rows, 1))
        heights = np.diff(bands)[:, 0] / per_mm
        is_type = heights >= _TYPE[0]
        if not is_type.any() or heights.max() > _TYPE[1]:
            continue
        pieces = [runs(profile(rows[top:bottom], 0)) / per_mm for top, bottom in bands.tolist()]
        if all(np.diff(letters).max() < _RULE for letters in pieces):
            readings.append([(_longest_part(pieces[index]), heights[index]) for index in np.flatnonzero(is_type)])
    # Letters that stand in columns look like turned lines, but shorter ones, or lower.
    return max(readings, key=lambda lines: float(np.median([length * high**2 for length, high in lines])), default=[])


def _longest_part(letters: np.ndarray) -> float:
    breaks = (letters[1:, 0] - letters[:-1, 1] > CLEAR_GAP).nonzero()[0].tolist()
    parts = zip([0, *(last + 1 for last in breaks)], [*breaks, -1], strict=True)
    return max(float(letters[last, 1] - letters[first, 0]) for first, last in parts)
