"""Finds the shipping label among the marks of a page.

The label holds the largest barcode. It is the frame around that code, or else the most barcodes and ink that a label's
size can hold without cutting through anything. Boxes are in cells, and the constants in millimetres.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rip_workers.color.morphology import greatest, smallest
from rip_workers.raster.labels.barcodes import Detection
from rip_workers.raster.labels.boxes import area, around, fits, gaps, hull, overlap, sides, within

_LABEL = (107, 155)  # holds 4 x 6 in and A6
_LARGEST = (150, 215)  # holds half a sheet
_FULL_FRAME = 0.55 * _LABEL[0] * _LABEL[1]  # a smaller frame may be only a part of the label
_SMALLEST = 0.3 * _LABEL[0] * _LABEL[1]
_LONGEST_PAGE = 360  # a longer one is taken for a scan of A4 that states the wrong resolution
_BLOCK_GAP, _DASH_GAP, _CLEAR_GAP, _WIDEST_GAP = 3, 6, 6, 30
_FULL = 0.78  # how much of each side the print on a label takes at least
_THIN, _SPECK = 1.5, 0.6
_PIECE, _FRAME_SIDE = 45, 80  # the shortest piece of a fold line, and side of a frame
_MOST_BLOCKS = 100
_UNUSUAL, _RIVAL = 0.5, 0.75  # factors on the ink: if the barcode runs lengthwise; for a rival candidate


class FoundLabel(NamedTuple):
    box: np.ndarray
    doubt: str = ""  # why it may be wrong
    turn: int = 0  # degrees clockwise that make it upright


def find_label(marks: np.ndarray, codes: Sequence[Detection], per_mm: float) -> FoundLabel:
    """Returns the label's box. `marks` has `per_mm` cells per millimetre, and the codes' boxes are in those cells."""
    if max(marks.shape) > _LONGEST_PAGE * per_mm:
        per_mm = max(marks.shape) / 297
    codes = sorted(codes, key=lambda code: -sides(code.box).sum())
    places = np.reshape([code.box for code in codes], (-1, 4))
    if fits(np.array([0, 0, *marks.shape]) / per_mm, _LABEL):  # the page is the label
        box, doubt = around(marks), ""
    else:
        frames = [frame for frame in _frames(marks, per_mm) if overlap(places[:1], frame).all()]
        if frames:
            box, doubt = min(frames, key=area), "" if codes else "no barcode reads on the page"
        elif codes:
            box, doubt, _ = _unframed(marks, places, codes[0].angle, per_mm)
        else:
            box, doubt = around(marks), "no label was found, and so all that is on the page is printed"
    if not codes:
        return FoundLabel(box, doubt)
    if not overlap(places, box).all():
        doubt = doubt or "a barcode lies outside the label"
    turn, (width, height) = -round(codes[0].angle / 90) * 90 % 360, sides(box)
    return FoundLabel(box, doubt, 0 if turn % 180 and height > width else turn)  # a tall label's code may run down it


def _frames(marks: np.ndarray, per_mm: float) -> Iterator[np.ndarray]:
    """Yields the frames of a label's size, whole or dashed."""
    for gap in (0, _BLOCK_GAP):
        numbers, blocks = _blocks(marks, gap * per_mm)
        for index in np.flatnonzero(area(blocks / per_mm) >= _FULL_FRAME):
            if _is_frame(marks, blocks[index], per_mm):
                yield blocks[index]
                continue
            for reach in np.eye(2, dtype=int) * round(_FRAME_SIDE * per_mm / 2):  # a fold line may run along one side
                lines = greatest(smallest(numbers == index + 1, *reach), *reach)
                if lines.any() and _is_frame(marks, around(lines), per_mm):
                    yield around(lines)


def _is_frame(marks: np.ndarray, box: np.ndarray, per_mm: float) -> bool:
    """Whether a line runs along each side of the box. It may be dashed, or a little askew."""
    if area(box / per_mm) < _FULL_FRAME or not fits(box / per_mm, _LARGEST):
        return False
    inside, depth = marks[box[1] : box[3], box[0] : box[2]], max(round(_BLOCK_GAP * per_mm), 1)
    edges = (inside[:depth], inside[-depth:], inside.T[:depth], inside.T[-depth:])
    return all(ndimage.maximum_filter1d(edge.any(axis=0), depth).mean() > 0.92 for edge in edges)


def _unframed(marks: np.ndarray, codes: np.ndarray, angle: int, per_mm: float) -> FoundLabel:
    kept, folds = _without_folds(marks, per_mm)
    blocks = _blocks(kept, _BLOCK_GAP * per_mm)[1]
    blocks = blocks[sides(blocks).max(axis=1) > _SPECK * per_mm]
    seed = hull(codes[0], blocks[overlap(blocks, codes[0])])
    if not fits(seed / per_mm, _LABEL):
        return FoundLabel(seed, "the label has no frame, and is larger than usual")
    beyond = np.array([overlap(folds, hull(seed, block)).any() for block in blocks], bool)
    blocks = blocks[~beyond]
    usual = _LABEL[::-1] if round(angle / 90) % 2 else _LABEL
    choices = [
        (overlap(codes, box).sum(), ink * (1 if size == usual else _UNUSUAL), box)
        for size in (usual, usual[::-1])
        for ink, box in _hulls(kept, blocks, seed, np.multiply(size, per_mm))
    ]
    most_codes, most_ink, box = max(choices, key=lambda choice: choice[:2], default=(0, 0, seed))
    rivals = [other for count, ink, other in choices if count == most_codes and ink > _RIVAL * most_ink]
    clearance = gaps(blocks[~within(blocks, box)], box).min(initial=max(marks.shape)) / per_mm
    if clearance < _WIDEST_GAP and (np.sort(sides(box)) / per_mm < np.multiply(_LABEL, _FULL)).any():
        whole = hull(seed, blocks)  # it may be part of a larger label, and shrinking is better than losing content
        return FoundLabel(
            whole if fits(whole / per_mm, _LARGEST) else box, "the label has no frame, and an unusual size"
        )
    if clearance < _CLEAR_GAP or not all(within(rival, box) for rival in rivals):
        return FoundLabel(box, "the label has no frame, and other print lies close to it")
    return FoundLabel(box, "the label is much smaller than usual" if area(box / per_mm) < _SMALLEST else "")


def _hulls(
    marks: np.ndarray, blocks: np.ndarray, seed: np.ndarray, size: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """Yields the ink and the hull of each set of blocks around `seed` that fits this size and cuts no other block."""
    near = blocks[[(sides(hull(seed, block)) <= size).all() for block in blocks]]
    near = near[np.argsort(-area(near), kind="stable")[:_MOST_BLOCKS]]
    # The square root keeps one paragraph of instructions from outweighing the many small blocks of a label.
    ink = np.sqrt([marks[top:bottom, left:right].sum() for left, top, right, bottom in near])
    for corner in itertools.product(*({seed[axis], *near[near[:, axis] < seed[axis], axis]} for axis in (0, 1))):
        held = within(near, np.append(corner, corner + size))
        box = hull(seed, near[held])
        if not (overlap(blocks, box) & ~within(blocks, box)).any():
            yield ink[held].sum(), box


def _without_folds(marks: np.ndarray, per_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the marks less the page's borders and long lines, whole or dashed, and the boxes of those lines."""
    numbers, parts = _blocks(marks, 0)
    kept, folds = marks & np.append(False, fits(parts / per_mm, _LARGEST))[numbers], []
    for axis in (0, 1):
        dashes = np.append(False, _lengths(parts / per_mm, axis) > 0)[numbers]
        lines, boxes = _blocks(dashes, np.roll((0, _DASH_GAP * per_mm), axis))
        is_long = _lengths(boxes / per_mm, axis) > _PIECE
        for box in boxes[is_long]:  # a line that words or a pair of scissors interrupt counts as one
            in_line = is_long & (abs(boxes[:, axis] - box[axis]) < _THIN * per_mm)
            covered = set().union(*(range(*piece[1 - axis :: 2]) for piece in boxes[in_line]))
            if len(covered) > (_LABEL[1] + _DASH_GAP) * per_mm:
                kept &= ~np.append(False, in_line)[lines]
                folds.append(hull(boxes[in_line]))
    return kept, np.reshape(folds, (-1, 4))


def _lengths(boxes: np.ndarray, axis: int) -> np.ndarray:
    """Returns the length of each box that is thin along this axis (0 is across), and 0 for the others."""
    thickness, length = sides(boxes)[:, axis], sides(boxes)[:, 1 - axis]
    return length * (thickness < _THIN + length / 50)


def _blocks(marks: np.ndarray, gap: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Groups the marks that are less than `gap` cells apart, which may be one figure across and one down.

    Returns each mark's group, counted from 1, and the groups' boxes.
    """
    joined = greatest(marks, *(np.broadcast_to(gap, 2)[::-1] / 2).astype(int))
    numbers = ndimage.label(joined, np.ones((3, 3)))[0] * marks
    boxes = [(x.start, y.start, x.stop, y.stop) for y, x in ndimage.find_objects(numbers)]
    return numbers, np.array(boxes, int).reshape(-1, 4)
