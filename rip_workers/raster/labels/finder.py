"""Finds the shipping label among the marks of a page.

The label holds the largest barcode. It is the frame around that code, or else the most ink that a label's size can
hold without cutting through anything. Boxes are left, top, right and bottom, and lengths are in millimetres.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rip_workers.raster.labels.barcodes import Sighting

_LABEL = (107, 155)  # holds 4 x 6 in and A6
_LARGEST = (150, 215)  # holds half a sheet
_FULL_FRAME = 0.65 * _LABEL[0] * _LABEL[1]  # a smaller frame may be only a part of the label
_SMALLEST = 0.3 * _LABEL[0] * _LABEL[1]
_LONGEST_PAGE = 360  # a longer one is taken for a scan of A4 that states the wrong resolution
_BLOCK_GAP, _DASH_GAP, _CLEAR_GAP = 3, 6, 6
_THIN, _SPECK = 1.5, 0.6
_MOST_BLOCKS = 100


class Found(NamedTuple):
    box: np.ndarray  # in cells
    turn: int  # degrees clockwise that make it upright
    doubt: str  # why it may be wrong; empty if it is sure


def find_label(marks: np.ndarray, codes: Sequence[Sighting], per_mm: float) -> Found:
    """`marks` has `per_mm` cells to the millimetre, and the codes' boxes are in those cells."""
    if max(marks.shape) > _LONGEST_PAGE * per_mm:
        per_mm = max(marks.shape) / 297
    everything = _hull(_blocks(marks, 0)[1])
    main = max(codes, key=lambda code: _sides(np.array(code.box)).sum(), default=None)
    anchor = np.tile(np.reshape(main.box, (2, 2)).mean(axis=0), 2) if main else None
    if _fits(np.array([0, 0, *marks.shape]) / per_mm, _LABEL):
        box, doubt = everything, ""  # the page is the label
    else:
        box, doubt = _search(marks, anchor, per_mm)
    if box is None:
        return Found(everything, 0, "no label was found, so all that is on the page is printed")
    if not main:
        return Found(box, 0, doubt and "no barcode reads on the page")
    if left_out := [code for code in codes if not _overlap(box, np.array(code.box))]:
        doubt = doubt or f"a {left_out[0].barcode.format} barcode lies outside it"
    turn, (width, height) = -round(main.angle / 90) * 90 % 360, _sides(box)
    return Found(box, 0 if turn % 180 and height > width else turn, doubt)  # a tall label's code may run down it


def _search(marks: np.ndarray, anchor: np.ndarray | None, per_mm: float) -> tuple[np.ndarray | None, str]:
    """Returns the label's box, and any reason to doubt it."""
    marks, folds = _without_folds(marks, per_mm)
    parts, blocks = _blocks(marks, 0)[1], _blocks(marks, _BLOCK_GAP * per_mm)[1]
    blocks = blocks[_sides(blocks).max(axis=1) > _SPECK * per_mm]
    frames = [
        box
        for boxes, least in ((parts, _FULL_FRAME), (blocks, _SMALLEST if anchor is None else _FULL_FRAME))
        for box in boxes[(_area(boxes / per_mm) >= least) & _fits(boxes / per_mm, _LARGEST)]
        if (anchor is None or _overlap(box, anchor)) and _is_frame(marks, box, per_mm)
    ]
    if anchor is None or frames:
        return min(frames, key=_area, default=None), "no barcode" if anchor is None else ""
    if not len(blocks):
        return None, ""
    box = _fullest(marks, blocks, folds, blocks[_gaps(blocks, anchor).argmin()], per_mm)
    others = blocks[~_within(blocks, box)]
    others = others[[not _overlap(folds, _hull(np.array([box, other]))).any() for other in others]]
    if not _fits(box / per_mm, _LABEL):
        return box, "it has no frame, and is larger than a usual label"
    if (_gaps(others, box) < _CLEAR_GAP * per_mm).any():
        return box, "it has no frame, and other print lies close to it"
    return box, "it is much smaller than a usual label" if _area(box / per_mm) < _SMALLEST else ""


def _without_folds(marks: np.ndarray, per_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the marks less the page's borders and long lines, whole or dashed, and the boxes of those lines."""
    numbers, parts = _blocks(marks, 0)
    sides = _sides(parts) / per_mm
    kept, folds = marks & np.append(False, _fits(parts / per_mm, _LARGEST))[numbers], []
    for axis in (0, 1):
        dashes = np.append(False, sides[:, axis] < _THIN + sides[:, 1 - axis] / 50)[numbers]
        lines, boxes = _blocks(dashes, np.roll((_DASH_GAP * per_mm, 1), axis))
        across, along = np.roll(_sides(boxes), -axis, axis=1).T / per_mm
        # A line that a few words or a pair of scissors interrupt counts as one.
        for index in np.flatnonzero((along > 4 * _DASH_GAP) & (across < _THIN + along / 50)):
            in_line = (abs(boxes[:, axis] - boxes[index, axis]) < _THIN * per_mm) & (across < _THIN + along / 50)
            if along[in_line].sum() > _LABEL[1] + _DASH_GAP:
                kept &= ~np.append(False, in_line)[lines]
                folds.append(_hull(boxes[in_line]))
    return kept, np.reshape(folds, (-1, 4))


def _is_frame(marks: np.ndarray, box: np.ndarray, per_mm: float) -> bool:
    """Whether a line runs along each side of the box. It may be dashed, or a little askew."""
    inside, depth = marks[box[1] : box[3], box[0] : box[2]], round(_BLOCK_GAP * per_mm)
    edges = (inside[:depth], inside[-depth:], inside.T[:depth], inside.T[-depth:])
    return all(ndimage.maximum_filter1d(edge.any(axis=0), depth).mean() > 0.92 for edge in edges)


def _fullest(marks: np.ndarray, blocks: np.ndarray, folds: np.ndarray, seed: np.ndarray, per_mm: float) -> np.ndarray:
    """Returns the hull of the blocks around `seed` that have the most ink, fit a label, and cut through nothing."""
    near = blocks[[bool(_fits(_hull(np.array([seed, block])) / per_mm, _LABEL)) for block in blocks]]
    near = near[np.argsort(-_area(near), kind="stable")[:_MOST_BLOCKS]]
    ink = np.array([marks[top:bottom, left:right].sum() for left, top, right, bottom in near])
    best, most = seed, 0
    lefts, tops = (np.unique(near[near[:, axis] <= seed[axis], axis]) for axis in (0, 1))
    for left, top, (width, height) in itertools.product(lefts, tops, (_LABEL, _LABEL[::-1])):
        held = _within(near, np.array([left, top, left + width * per_mm, top + height * per_mm]))
        if ink[held].sum() > most and _within(seed, box := _hull(near[held])):
            cuts = _overlap(blocks, box) & ~_within(blocks, box)
            if not cuts.any() and not _overlap(folds, box).any():
                best, most = box, ink[held].sum()
    return best


def _blocks(marks: np.ndarray, gap: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Groups the marks that are less than `gap` cells apart. Returns each mark's group, from 1, and their boxes."""
    joined = ndimage.maximum_filter(marks, np.maximum(np.broadcast_to(gap, 2), 1).astype(int))
    numbers = ndimage.label(joined, np.ones((3, 3)))[0] * marks
    boxes = [(x.start, y.start, x.stop, y.stop) for y, x in ndimage.find_objects(numbers)]
    return numbers, np.array(boxes, int).reshape(-1, 4)


def _sides(boxes: np.ndarray) -> np.ndarray:
    return boxes[..., 2:] - boxes[..., :2]


def _area(boxes: np.ndarray) -> np.ndarray:
    return _sides(boxes).prod(axis=-1)


def _fits(boxes: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return (np.sort(_sides(boxes)) <= size).all(axis=-1)


def _hull(boxes: np.ndarray) -> np.ndarray:
    return np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))


def _gaps(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Returns the distance of each box from `box`, which is negative where they overlap."""
    return np.maximum(boxes[..., :2] - box[2:], box[:2] - boxes[..., 2:]).max(axis=-1)


def _overlap(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return _gaps(boxes, box) < 0


def _within(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return ((boxes[..., :2] >= box[:2]) & (boxes[..., 2:] <= box[2:])).all(axis=-1)
