"""Finds the frames of a label's size on a page, whole or dashed."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from rip_workers.kernels.pictures import greatest, smallest
from rip_workers.raster.labels.boxes import area, around, fits, part, runs, tightened
from rip_workers.raster.labels.marks import BLOCK_GAP, Marks, grouped, straight_lines
from rip_workers.raster.labels.sizes import LARGEST, USUAL_AREA

_LEAST_AREA = 0.55 * USUAL_AREA  # a smaller frame may be only a part of the label
_SHORTEST_SIDE, _THICKEST_LINE = 80, 1.5  # mm
_COVERED, _DASHED = 0.92, 0.3  # how much of a side has a mark near it, and how much of a dashed line is marked


def find_frames(marks: Marks, region: np.ndarray) -> list[np.ndarray]:
    """Returns the frames in a region, in fine cells, the smallest first."""
    frames: list[np.ndarray] = []
    for frame in _frames(marks, region):
        if all(abs(frame - other).max() > marks.per_mm * marks.step for other in frames):  # not the same within 1 mm
            frames.append(frame)
    return sorted(frames, key=lambda frame: int(area(frame)))


def _frames(marks: Marks, region: np.ndarray) -> Iterator[np.ndarray]:
    per_mm, origin = marks.per_mm, np.tile(region[:2], 2)
    searches = [(marks.cells, 0), (marks.cells, BLOCK_GAP)]
    if len(marks.folds):  # a dashed frame may lie close to one
        searches.append((marks.content, BLOCK_GAP))
    for cells, gap in searches:
        numbers, blocks = grouped(part(cells, region), gap * per_mm)
        for index in np.flatnonzero(area(blocks / per_mm) >= _LEAST_AREA):
            box = blocks[index] + origin
            exact = tightened(marks.fine, box * marks.step)
            if _is_frame(marks, exact):
                yield exact
                continue
            if cells is marks.content:
                continue
            own = part(numbers, blocks[index]) == index + 1
            fine = part(marks.fine, box * marks.step)
            fine = fine & own.repeat(marks.step, 0).repeat(marks.step, 1)[: fine.shape[0], : fine.shape[1]]
            for outline in _outlines(fine, per_mm * marks.step):
                frame = outline + np.tile(box[:2], 2) * marks.step
                if _is_frame(marks, frame) and not _is_compartment(marks, frame):
                    yield frame
                    break


def _outlines(cells: np.ndarray, per_mm: float) -> Iterator[np.ndarray]:
    """Yields the boxes that may be a frame which something touches: a fold line, a caption or a pair of scissors."""
    for axis in (0, 1):
        lines = straight_lines(cells, _SHORTEST_SIDE * per_mm, axis)
        if lines.any():
            yield around(lines)
    left_and_right, top_and_bottom = _outer_lines(cells.T, per_mm), _outer_lines(cells, per_mm)
    if left_and_right and top_and_bottom:
        yield np.array([left_and_right[0], top_and_bottom[0], left_and_right[1], top_and_bottom[1]])


def _outer_lines(cells: np.ndarray, per_mm: float) -> tuple[int, int] | None:
    """Returns the first row of the first long line, whole or dashed, and the row after the last one."""
    reach, depth = round(BLOCK_GAP * per_mm / 2), max(round(_THICKEST_LINE * per_mm), 1)
    joined = smallest(greatest(cells, 0, reach), 0, reach).sum(axis=1)
    marked = cells.sum(axis=1)
    candidates = runs((joined > _SHORTEST_SIDE * per_mm) & (marked > _DASHED * joined))
    # A line of text is thicker than a frame's line, and has more marks beside it.
    beside = np.pad(marked, 2)
    lines = [
        (start, end)
        for start, end in candidates
        if end - start <= depth and min(beside[start], beside[end + 3]) < marked[start:end].max() / 2
    ]
    return (lines[0][0], lines[-1][1]) if len(lines) > 1 else None


def _is_compartment(marks: Marks, box: np.ndarray) -> bool:
    """Whether two opposite sides of a box of fine cells run on beyond it, so that it is a part of a larger frame."""
    length, depth = (max(round(mm * marks.per_mm * marks.step), 1) for mm in (BLOCK_GAP, _THICKEST_LINE))
    for cells, (left, top, right, bottom) in ((marks.fine, box), (marks.fine.T, box[[1, 0, 3, 2]])):
        for start in (top - length, bottom):
            beyond = cells[max(start, 0) : max(start + length, 0)]
            ends = beyond[:, left : left + depth], beyond[:, right - depth : right]
            if len(beyond) == length and all(end.any(axis=1).all() for end in ends):
                return True
    return False


def _is_frame(marks: Marks, box: np.ndarray) -> bool:
    """Whether a line runs along each side of a box of fine cells. It may be dashed, or a little askew."""
    per_mm = marks.per_mm * marks.step
    if area(box / per_mm) < _LEAST_AREA or not fits(box / per_mm, LARGEST):
        return False
    inside, depth = part(marks.fine, box), max(round(BLOCK_GAP * per_mm), 1)
    edges = (inside[:depth], inside[-depth:], inside.T[:depth], inside.T[-depth:])
    return all(ndimage.maximum_filter1d(edge.any(axis=0), depth).mean() > _COVERED for edge in edges)
